"""The HTTP routes of the live page. They are internal, and change together with the page."""

import json
import socket
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import uvicorn
from anyio import to_thread
from matplotlib import colormaps
from matplotlib.colors import to_hex
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from gridsim.base.limits import Options
from gridsim.errors import DesignError
from gridsim.simulation.analysis.maps import Maps
from gridsim.ui.live.answers import DOWNLOADS, Download, Message, Solve
from gridsim.ui.live.controls import controls_of
from gridsim.ui.live.design_file import DesignFile, apply_valid_changes
from gridsim.ui.live.guard import guarded
from gridsim.ui.live.jobs import Jobs, failure
from gridsim.ui.live.pictures import picture
from gridsim.ui.report.results import title_of

_STATIC = Path(__file__).parent / "static"
# The system's own table is not used: Windows may call a script text/plain, and a browser then refuses to run it.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_MAX_PAGES = 6
_MAX_CHANGES = 300


class _Routes:
    def __init__(self, design_file: DesignFile, options: Options) -> None:
        self.design_file, self.options, self.jobs = design_file, options, Jobs()
        self.maps: dict[str, Maps] = {}
        """The latest maps of each open page, which are kept so that it can zoom."""

    async def solve(self, request: Request) -> Response:
        body = await _body(request)

        async def lines() -> AsyncIterator[str]:
            async with aclosing(self._answers(body)) as messages:
                async for message in messages:
                    yield json.dumps(message) + "\n"

        return StreamingResponse(lines(), media_type="application/x-ndjson")

    async def _answers(self, body: dict[str, Any]) -> AsyncGenerator[Message, None]:
        page = str(body.get("page"))
        self.jobs.cancel(page)
        try:
            base = self.design_file.base()
        except DesignError as error:
            yield {"stage": "error", "problems": [{"path": "", "text": str(error)}]}
            return
        design, errors = apply_valid_changes(base, body["changes"])
        yield {"stage": "design", "title": title_of(design), "controls": controls_of(design, base)}
        if errors:
            yield failure(*errors)
            return
        async with aclosing(self.jobs.run(page, Solve(design, self.options, str(body.get("quantity"))))) as messages:
            async for message in messages:
                if "maps" in message:
                    self.maps.pop(page, None)
                    self.maps = dict([*self.maps.items(), (page, message.pop("maps"))][-_MAX_PAGES:])
                yield message

    async def picture(self, request: Request) -> Response:
        body = await _body(request)
        maps, window = self.maps.get(str(body.get("page"))), body.get("window")
        if maps is None:
            raise HTTPException(404, "nothing is solved for this page")
        if window is not None and not (
            isinstance(window, list) and [type(v) in (int, float) for v in window] == [True] * 4
        ):
            raise HTTPException(400, "a window is four numbers")
        edges = (window[0], window[1], window[2], window[3]) if window else None
        return JSONResponse(await to_thread.run_sync(picture, maps, str(body.get("quantity")), edges))

    async def download(self, request: Request) -> Response:
        body, suffix = await _body(request), request.path_params["suffix"]
        if suffix not in DOWNLOADS:
            raise HTTPException(404)
        try:
            work = Download(self.design_file.design(body["changes"]), self.options, suffix)
        except DesignError as error:
            return JSONResponse(failure(error), 422)
        messages = [message async for message in self.jobs.run(f"{body.get('page')} {suffix}", work)]
        if not messages or messages[0]["stage"] != "file":
            return JSONResponse(messages[0] if messages else failure(RuntimeError("it was cancelled")), 422)
        about = {
            "name": f"{self.design_file.path.stem}-changed.yaml"
            if suffix == "yaml"
            else f"{self.design_file.path.stem}.{suffix}"
        }
        headers = {"X-Gridsim": json.dumps({**about, "warnings": messages[0]["warnings"]})}
        return Response(messages[0]["content"], headers=headers, media_type="application/octet-stream")

    def state(self, request: Request) -> Response:
        return JSONResponse(self.design_file.state())


async def _body(request: Request) -> dict[str, Any]:
    try:
        body = await request.json()
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise HTTPException(400, "the request must be a JSON object")
    changes = body.setdefault("changes", {})
    if (
        not isinstance(changes, dict)
        or len(changes) > _MAX_CHANGES
        or not all(isinstance(t, str) for t in changes.values())
    ):
        raise HTTPException(400, f"the changes must be up to {_MAX_CHANGES} texts, by dotted path")
    return body


def _colour_scales(request: Request) -> Response:
    steps = np.linspace(0, 1, 17).tolist()
    names = ("viridis", "cividis", "inferno")
    return JSONResponse({name: [(step, to_hex(colormaps[name](step))) for step in steps] for name in names})


def _file(path: Path) -> Callable[[Request], Response]:
    return lambda request: FileResponse(path, media_type=_MEDIA_TYPES[path.suffix])


def serve_page(
    design_file: DesignFile, options: Options, listener: socket.socket, on_ready: Callable[[], None]
) -> None:
    """Serve the page until Ctrl-C."""
    routes = _Routes(design_file, options)
    app = Starlette(
        routes=[
            Route("/", _file(_STATIC / "index.html")),
            Route("/plotly.js", _file(Path(str(files("plotly"))) / "package_data" / "plotly.min.js")),
            Route("/colours", _colour_scales),
            Route("/state", routes.state),
            Route("/solve", routes.solve, methods=["POST"]),
            Route("/picture", routes.picture, methods=["POST"]),
            Route("/download/{suffix}", routes.download, methods=["POST"]),
            *(Route(f"/static/{path.name}", _file(path)) for path in _STATIC.iterdir() if path.suffix in _MEDIA_TYPES),
        ]
    )

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            routes.jobs.close()  # or else a long solve would hold its connection open
            await super().shutdown(sockets)

    config = uvicorn.Config(guarded(app), log_level="error", lifespan="off", ws="none", proxy_headers=False)
    on_ready()
    Server(config).run([listener])

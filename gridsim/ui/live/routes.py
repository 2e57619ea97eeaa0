"""The HTTP routes of the live page. They are internal, and change together with the page."""

import base64
import json
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from contextlib import aclosing
from dataclasses import dataclass
from typing import Any

from anyio import to_thread
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response, StreamingResponse

from gridsim.base.limits import Options
from gridsim.design.design import Design
from gridsim.errors import DesignError, excerpt
from gridsim.simulation.api import read_voltage
from gridsim.ui.live.answers import Solve, View
from gridsim.ui.live.controls import controls_of, slider_at
from gridsim.ui.live.defects import placeable_defects
from gridsim.ui.live.design_file import DesignFile, Variation, apply_valid_changes, changed, stamp_of
from gridsim.ui.live.downloads import DOWNLOADS, Download
from gridsim.ui.live.jobs import Jobs
from gridsim.ui.live.measured import ReadCurve
from gridsim.ui.live.memory import Memory
from gridsim.ui.live.messages import Job, Message, failure
from gridsim.ui.live.pictures import Scene, picture
from gridsim.ui.live.shading import shadeable_stripes
from gridsim.ui.live.slider_limits import SliderLimits
from gridsim.ui.live.sweeping import Sweep, swept_numbers
from gridsim.ui.live.tuning import Tune
from gridsim.ui.live.wording import in_page_terms
from gridsim.ui.report.results import title_of

Body = dict[str, Any]

_MAX_PAGES = 6
_MAX_CHANGES = 300


@dataclass(frozen=True)
class _Kept:
    """The latest converged result, pickled, with the stamp of its design."""

    stamp: str
    result: bytes


class Routes:
    def __init__(self, design_file: DesignFile, options: Options) -> None:
        self.design_file, self.options, self.jobs = design_file, options, Jobs()
        self._scenes: dict[str, Scene] = {}
        self._kept: _Kept | None = None
        self._memory = Memory()

    async def solve(self, request: Request) -> Response:
        return _streamed(self._answers(await _body(request)))

    async def _answers(self, body: Body) -> AsyncGenerator[Message, None]:
        page = str(body.get("page"))
        self.jobs.cancel(page)
        try:
            base = self.design_file.base()
        except DesignError as error:
            yield {"stage": "error", "problems": [{"path": "", "text": str(error)}]}
            return
        design, errors = apply_valid_changes(base, body["changes"])
        yield {
            "stage": "design",
            "title": title_of(design),
            "controls": controls_of(design, base),
            "cells": design.receiver.count if design.receiver else 0,
            "defects": placeable_defects(design, base, _cell(body, design)),
            "shading": shadeable_stripes(design, base),
        }
        try:
            view = _view(body, design)
        except DesignError as error:
            errors.append(error)
        if errors:
            yield failure(*errors)
            return
        stamp = stamp_of(design)
        async with aclosing(
            self.jobs.run(page, Solve(design, self.options, view, self._result_of(design)))
        ) as messages:
            async for message in messages:
                if message["stage"] == "kept":
                    self._kept = _Kept(stamp, message["result"])
                    continue
                if "scene" in message:
                    self._scenes.pop(page, None)
                    self._scenes = dict([*self._scenes.items(), (page, message.pop("scene"))][-_MAX_PAGES:])
                yield message

    def _result_of(self, design: Design) -> bytes | None:
        kept = self._kept
        return kept.result if kept and kept.stamp == stamp_of(design) else None

    async def picture(self, request: Request) -> Response:
        body = await _body(request)
        scene, window = self._scenes.get(str(body.get("page"))), body.get("window")
        if scene is None:
            raise HTTPException(404, "nothing is solved for this page")
        if window is not None and not (
            isinstance(window, list) and [type(v) in (int, float) for v in window] == [True] * 4
        ):
            raise HTTPException(400, "a window is four numbers")
        edges = (window[0], window[1], window[2], window[3]) if window else None
        return JSONResponse(await to_thread.run_sync(picture, scene, str(body.get("quantity")), edges))

    async def download(self, request: Request) -> Response:
        body, suffix = await _body(request), request.path_params["suffix"]
        if suffix not in DOWNLOADS:
            raise HTTPException(404)

        def job() -> Job:
            design = self.design_file.design(body["changes"])
            if suffix == "html":
                return Download(design, self.options, suffix, _view(body, design), self._result_of(design))
            return Download(design, self.options, suffix, View())

        messages = [in_page_terms(message) async for message in self._run(body, suffix, job)]
        if not messages or messages[0]["stage"] != "file":
            return JSONResponse(messages[0] if messages else failure(RuntimeError("it was cancelled")), 422)
        name = f"{self.design_file.path.stem}{DOWNLOADS[suffix]}.{suffix}"
        headers = {"X-Gridsim": json.dumps({"name": name, "warnings": messages[0]["warnings"]})}
        return Response(messages[0]["content"], headers=headers, media_type="application/octet-stream")

    async def study(self, request: Request) -> Response:
        """Run one of the jobs beside the solve. Each kind cancels only the page's earlier job of that kind."""
        body, kind = await _body(request), request.path_params["kind"]
        makers = {"tune": self._tune, "sweep": self._sweep, "limits": self._limits, "curve": _read_curve}
        if kind not in makers:
            raise HTTPException(404)
        return _streamed(self._run(body, kind, lambda: makers[kind](body)))

    async def _run(self, body: Body, kind: str, make: Callable[[], Job]) -> AsyncGenerator[Message, None]:
        try:
            job = make()
        except DesignError as error:
            yield failure(error)
            return
        async with aclosing(self.jobs.run(f"{body.get('page')} {kind}", job)) as messages:
            async for message in messages:
                yield message

    def _tune(self, body: Body) -> Job:
        return Tune(self.design_file.base(), body["changes"], self.options)

    def _variation(self, body: Body) -> tuple[Variation, dict[str, Any]]:
        """Return the design with the requested control left open, and that control's slider."""
        variation = Variation(self.design_file.base(), body["changes"], str(body.get("path")))
        return variation, slider_at(changed(variation.base, variation.texts), variation.path)

    def _sweep(self, body: Body) -> Job:
        variation, slider = self._variation(body)
        numbers = swept_numbers(slider, *(str(body.get(key, "")) for key in ("from", "to", "points")))
        return Sweep(variation, self.options, slider["unit"], *numbers)

    def _limits(self, body: Body) -> Job:
        variation, slider = self._variation(body)
        span = body.get("span")
        # The slider keeps the range that it has on the page, so that it does not jump under the pointer.
        if isinstance(span, dict) and span.get("unit") == slider["unit"]:
            low, high = ends = [span.get("low"), span.get("high")]
            are_numbers = all(isinstance(end, int | float) and abs(end) < 1e308 for end in ends)
            if are_numbers and low <= slider["value"] <= high:
                slider |= {"low": low, "high": high, "is_log": bool(span.get("is_log"))}
        return SliderLimits(variation, self.options, slider)

    async def state(self, request: Request) -> Response:
        """Store a tab's changes and pins if it sends them, and tell it of those that it has not seen."""
        body = await _body(request)
        stamp, data = await to_thread.run_sync(self.design_file.state)
        memory = self._memory
        seen = body.get("revision")
        if isinstance(body.get("pins"), list):
            memory.write(body["changes"], body["pins"])
            seen = memory.revision
        if data is not None:
            memory.follow_file(data)
        state = {"identity": self.design_file.identity, "stamp": stamp, "revision": memory.revision}
        return JSONResponse(state if seen == memory.revision else state | {"memory": memory.to_dict()})


def _read_curve(body: Body) -> Job:
    name, options = excerpt(str(body.get("name", "the file")), 100)[1:-1], body.get("options", {})
    if not (isinstance(options, dict) and all(isinstance(text, str) for text in options.values())):
        raise DesignError("must be texts, by name", ("options",))
    try:
        return ReadCurve(name, base64.b64decode(body.get("content", ""), validate=True), options)
    except (ValueError, TypeError):
        raise DesignError("did not arrive as base64", file=name) from None


def _view(body: Body, design: Design) -> View:
    text = str(body.get("voltage") or "").strip()
    return View(str(body.get("quantity")), read_voltage(text) if text else None, _cell(body, design))


def _cell(body: Body, design: Design) -> int | None:
    """Return the chosen cell of a receiver. If a change has removed that cell, all cells are shown."""
    cell = body.get("cell")
    return cell if design.receiver and type(cell) is int and 0 <= cell < design.receiver.count else None


def _streamed(messages: AsyncGenerator[Message, None]) -> Response:
    async def lines() -> AsyncIterator[str]:
        async with aclosing(messages):
            async for message in messages:
                yield json.dumps(in_page_terms(message)) + "\n"

    return StreamingResponse(lines(), media_type="application/x-ndjson")


async def _body(request: Request) -> Body:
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

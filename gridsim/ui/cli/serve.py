"""`gridsim serve`."""

import secrets
import socket
import sys
from contextlib import ExitStack, suppress
from importlib.util import find_spec
from pathlib import Path

import click

from gridsim.base.limits import Method, Options
from gridsim.errors import DesignError
from gridsim.ui.cli.common import (
    design_argument,
    limit_options,
    load_design,
    method_option,
    parse_settings,
    tolerance_option,
)

_USUAL_PORT = 8050


@click.command()
@design_argument
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    help=f"The port to listen on; 0 selects any free port.  [default: {_USUAL_PORT}, if it is free]",
)
@click.option(
    "--browser/--no-browser",
    default=None,
    help="Whether to open the page in a browser.  [default: only when run from a terminal]",
)
@tolerance_option
@method_option
@limit_options
def serve(
    design_file: Path,
    settings: tuple[str, ...],
    port: int | None,
    browser: bool | None,
    tolerance: float,
    method: Method,
    max_unknowns: int,
    max_shapes: int,
) -> None:
    """Edit a design on a live page in your browser."""
    load_design(design_file, settings)
    if not all(map(find_spec, ("plotly", "starlette", "uvicorn"))):
        raise DesignError('the live page needs the extra `serve`; in a clone of gridsim, run: pip install ".[serve]"')
    from gridsim.base.limits import require_tolerance
    from gridsim.ui.live.design_file import DesignFile
    from gridsim.ui.live.launch import opened_in_browser
    from gridsim.ui.live.server import serve_page

    require_tolerance(tolerance)
    with _listen(port) as listener, ExitStack() as until_the_end, suppress(KeyboardInterrupt):
        token = secrets.token_hex(24)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"

        def announce() -> None:
            click.echo(f"The page is at {address} until Ctrl-C")
            if sys.stdout.isatty() if browser is None else browser:
                until_the_end.enter_context(opened_in_browser(address))

        serve_page(
            DesignFile(design_file, parse_settings(settings)),
            Options(tolerance, max_unknowns, max_shapes, method),
            listener,
            token,
            announce,
        )


def _listen(port: int | None) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listen(0)
        reason = str(error.strerror).partition(" (while")[0]
        raise DesignError(
            f"{port} cannot be used: {reason}; give another port, or 0 for any free one", ("--port",)
        ) from None
    # Each answer is several small writes, which would otherwise wait for each other's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener

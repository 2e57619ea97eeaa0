"""Only the page itself, on this machine, may talk to the server."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_REQUEST_BYTES = 200_000

# Any port is accepted, since a tunnel may forward another. The aim is to refuse foreign names that resolve to loopback.
_LOOPBACK = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    # Plotly styles its elements inline, and draws maps as images.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def guarded(app: ASGIApp) -> ASGIApp:
    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = _refusal(Headers(scope=scope), scope["method"]) if scope["type"] == "http" else None
        await (PlainTextResponse(*refusal) if refusal else app)(scope, receive, send_with_headers)

    return guard


def _refusal(headers: Headers, method: str) -> tuple[str, int] | None:
    host, length = headers.get("host", ""), headers.get("content-length", "")
    if not _LOOPBACK.fullmatch(host):
        return "gridsim answers only as 127.0.0.1 or localhost", 403
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return "gridsim answers only its own page", 403
    if method == "POST" and headers.get("content-type", "").partition(";")[0] != "application/json":
        return "the request must be JSON", 415
    if method == "POST" and not (
        length.isdecimal() and int(length) <= MAX_REQUEST_BYTES and "transfer-encoding" not in headers
    ):
        return f"the request must state its length, of at most {MAX_REQUEST_BYTES:,} bytes", 413
    return None

"""What every request must pass before any page sees it: host, origin, size and login."""

import re
from collections.abc import Collection
from urllib.parse import quote, unquote, urlsplit

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ingest.accounts import Logins, User
from ingest.video.uploads import LARGEST_VIDEO_BYTES

LARGEST_UPLOAD_BYTES = 100_000_000
LARGEST_LOGIN_BYTES = 10_000
SESSION_COOKIE = "smoltwatch_session"
NAME_COOKIE = "smoltwatch_name"
UNNAMED = "office"  # who decides, on loopback, until they give a name
LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")

_READS = ("GET", "HEAD")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; media-src 'self' blob:; object-src 'none'; base-uri 'none';"
        " form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}


class Guard:
    """`logins` is None on loopback, where whoever is at the machine may do everything."""

    def __init__(self, app: ASGIApp, host_names: Collection[str], logins: Logins | None) -> None:
        self._app = app
        self._host_names = {name.lower() for name in (*LOOPBACK_NAMES, *host_names)}
        self._logins = logins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        request = Request(scope)
        limit = _largest_body(request)
        size = f"{limit / 1e9:g} GB" if limit >= 1e9 else f"{limit / 1e6:g} MB"
        too_large = f"That is too large: the limit is {size}."
        received = 0

        async def limited_receive() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._foreign_host(request) or _cross_site_write(request)
        if not refusal and int(request.headers.get("content-length", 0)) > limit:
            refusal = PlainTextResponse(too_large, 413)
        refusal = refusal or await self._identify(request)
        return await (refusal or self._app)(scope, limited_receive, send_with_headers)

    def _foreign_host(self, request: Request) -> Response | None:
        """Stops a page elsewhere from reading this one by pointing its own name here."""
        host = request.headers.get("host", "")
        name = (host[1:].partition("]") if host.startswith("[") else host.partition(":"))[0]
        own_address = (request.scope.get("server") or (None,))[0]
        if name.lower() in self._host_names or name == own_address:
            return None
        return PlainTextResponse("The office does not go by that name: see --host-name.", 400)

    async def _identify(self, request: Request) -> Response | None:
        path = request.scope["path"]
        if self._logins is None:
            name = unquote(request.cookies.get(NAME_COOKIE, ""))[:64] or UNNAMED
            request.state.user = User(name, "admin")
            return None
        token = request.cookies.get(SESSION_COOKIE, "")
        request.state.user = user = await run_in_threadpool(self._logins.user, token)
        if user is None and not _is_public(path):
            if request.method in _READS and not path.startswith(("/api/", "/changes")):
                return RedirectResponse(f"/login?then={quote(path)}", 303)
            return JSONResponse({"detail": "Log in first."}, 401)
        writes = request.method not in _READS and path not in ("/login", "/logout")
        if writes and not (user and user.may("reviewer")):
            return PlainTextResponse("A viewer's account cannot change anything.", 403)
        return None


def _largest_body(request: Request) -> int:
    path = request.scope["path"]
    # That page reads nothing until it knows that an admin is asking, and holds none in memory.
    if request.method == "PUT" and re.fullmatch(r"/video/\w+/upload", path):
        return LARGEST_VIDEO_BYTES
    return LARGEST_LOGIN_BYTES if _is_public(path) else LARGEST_UPLOAD_BYTES


def _is_public(path: str) -> bool:
    return path in ("/login", "/healthz") or path.startswith("/static/")


def _cross_site_write(request: Request) -> Response | None:
    """Browsers say where a write comes from. A script that says nothing is no browser."""
    if request.method in _READS:
        return None
    fetched_from, origin = request.headers.get("sec-fetch-site"), request.headers.get("origin")
    if fetched_from is not None:
        is_ours = fetched_from in ("same-origin", "none")
    else:
        page = origin or request.headers.get("referer")
        is_ours = page is None or _netloc(page) == request.headers.get("host")
    return None if is_ours else PlainTextResponse("Another site cannot write to the office.", 403)


def _netloc(url: str) -> str | None:
    try:
        return urlsplit(url).netloc
    except ValueError:
        return None

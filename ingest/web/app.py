"""The web application: every module here that has a `router`, behind the guard."""

import importlib
import pkgutil
import secrets
import sqlite3
from collections.abc import Callable, Collection, Sequence
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.exceptions import HTTPException

import ingest.web
from estimators.errors import EstimateError
from fieldrecords.errors import InputError
from ingest.accounts import Logins
from ingest.store import Store
from ingest.store.damage import DamageWatch, what_to_do
from ingest.video.background import VideoWork
from ingest.video.folders import Folders
from ingest.web.guard import Guard
from ingest.web.pages import Tab, in_groups, render


def create_app(
    store: Store,
    *,
    is_up: Callable[[], bool] = lambda: True,
    damage: DamageWatch | None = None,
    needs_login: bool = False,
    host_names: Collection[str] = (),
    folders: Sequence[Path] = (),
) -> FastAPI:
    """`folders` limit where pages may read video from. With none, only loopback may read any."""
    app = FastAPI(
        title="smoltwatch",
        summary="A read-only view of an office's seasons, estimates and records.",
        version=version("smoltwatch"),
        openapi_url="/api/v1/openapi.json",
        docs_url=None,  # both of FastAPI's viewers load from a CDN
        redoc_url=None,
    )
    app.state.store = store
    app.state.needs_login = needs_login
    app.state.logins = Logins(store) if needs_login else None
    app.state.video_work = VideoWork(store, Folders(folders if folders or needs_login else None))
    app.add_middleware(Guard, host_names=host_names, logins=app.state.logins)
    app.mount("/static", StaticFiles(packages=[("ingest.web", "static")]))

    tabs: list[Tab] = []
    for found in pkgutil.iter_modules(ingest.web.__path__):
        module = importlib.import_module(f"ingest.web.{found.name}")
        if hasattr(module, "router"):
            app.include_router(module.router)
        tabs += getattr(module, "TABS", [])
    app.state.tabs = in_groups(tabs)

    for kind in (HTTPException, RequestValidationError, InputError, EstimateError):
        app.add_exception_handler(kind, _explain)

    app.add_exception_handler(Exception, _own_fault)

    watch = damage or DamageWatch(store.path)

    @app.exception_handler(sqlite3.DatabaseError)
    def explain_damage(_request: Request, error: sqlite3.DatabaseError) -> Response:
        if not (found := watch.check()):
            raise error
        return PlainTextResponse(what_to_do(None, found), 503)  # a page would need the store

    @app.get("/healthz", include_in_schema=False)
    def health() -> Response:
        if found := watch.check(whole=False):
            return PlainTextResponse(what_to_do(None, found), 503)
        if is_up():
            return PlainTextResponse("ok")
        return PlainTextResponse("records cannot come in; the office's log says why", 503)

    # SQLite changes this number whenever another connection commits, in any process.
    watcher, run = sqlite3.connect(store.path, check_same_thread=False), secrets.token_hex(4)

    @app.get("/changes", include_in_schema=False)
    async def changes() -> Response:
        return PlainTextResponse(f"{run}-{watcher.execute('PRAGMA data_version').fetchone()[0]}")

    return app


def _own_fault(request: Request, _error: Exception) -> Response:
    """The error itself goes on to the log. It is not shown, since it may name paths."""
    cause = "This is a fault in smoltwatch, not in what you did. The office's log has the details."
    return _explain(request, HTTPException(500, cause))


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, cause = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        status = 422
        cause = "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())
    else:
        status, cause = 400, str(error)
    if request.url.path.startswith("/api/") or "html" not in request.headers.get("accept", ""):
        return JSONResponse({"detail": cause}, status)
    return render(
        request, "error.html", status=status, title=HTTPStatus(status).phrase, cause=cause
    )

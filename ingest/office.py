"""The running office: broker and receiver, store, pages, and the background work between them."""

import errno
import ipaddress
import logging
import socket
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import uvicorn
from fastapi import FastAPI

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.systemd import notify
from ingest.accounts import list_accounts
from ingest.refresh import keep_up
from ingest.settings import bring_in, user_name, weigh
from ingest.settings.site_files import SiteFiles, log_outcome
from ingest.store import Store
from ingest.store.damage import DamageWatch, what_to_do
from ingest.units.connections import Connections
from ingest.units.own_video import OwnVideo, VideoMaker
from ingest.web.app import create_app

log = logging.getLogger(__name__)

_SETTINGS_EVERY_S = 0.5


@dataclass(frozen=True)
class WebSettings:
    host: str = "127.0.0.1"
    port: int = 8000
    host_names: Sequence[str] = ()  # by which others reach it, as through a proxy
    certificate: Path | None = None  # a PEM file with the key and the chain
    folders: Sequence[Path] = ()  # those that pages may read video from

    @property
    def needs_login(self) -> bool:
        return not all(_is_loopback(name) for name in (self.host, *self.host_names))


@dataclass(frozen=True)
class Office:
    store: Store
    url: str
    _connections: Connections
    _threads: Sequence[threading.Thread]

    def serve_until(self, stop: threading.Event) -> None:
        """Raises if a part dies, so that the service manager starts the whole again."""
        notify("READY=1")
        while not stop.wait(1):
            if not (self._connections.alive and all(t.is_alive() for t in self._threads)):
                if found := DamageWatch(self.store.path).check():
                    raise InputError(what_to_do(self.store.path, found))
                raise RuntimeError("a part of the office has stopped; the log above says why")
            notify("WATCHDOG=1")


@contextmanager
def open_office(
    sites: Sequence[Site], data: Path, web: WebSettings, *, make_video: VideoMaker | None = None
) -> Iterator[Office]:
    """`sites` are the site files that it was started with; the store may have more."""
    _refuse_overlaps(sites)
    store = Store(data)
    damage = DamageWatch(store.path)
    if found := damage.check():
        raise InputError(what_to_do(store.path, found))
    if web.needs_login and not list_accounts(store):
        raise InputError(
            "beyond loopback the office needs accounts, and has none; add the first with: "
            f"smoltwatch account add NAME --role admin --data {data}"
        )
    with ExitStack() as running:
        listener = running.enter_context(_listen(web))
        connections = Connections(store, sites, OwnVideo(store, make_video))
        app = _app(store, connections, web, damage)
        server = _server(app, web)
        running.callback(connections.close)
        # Settings that the link refuses are not stored.
        connections.open([weigh(store, site).site for site in sites])
        for site in sites:
            log_outcome(bring_in(store, site, user_name(), "by starting the office"))
        connections.follow()

        stop = threading.Event()
        is_busy = lambda: bool(server.server_state.tasks)  # noqa: E731
        work = {
            "pages": partial(server.run, [listener]),
            "damage": partial(damage.keep_checking, stop),
            "refresher": partial(keep_up, store, stop, is_busy),
            "video": partial(app.state.video_work.run, stop),
            "settings": partial(_follow_settings, store, sites, connections, stop),
        }
        threads = [threading.Thread(target=do, name=name, daemon=True) for name, do in work.items()]
        for thread in threads:
            thread.start()
        try:
            yield Office(store, _url(web, listener), connections, threads)
        finally:
            stop.set()
            server.should_exit = True
            for thread in threads:
                thread.join()


def _follow_settings(
    store: Store, named: Sequence[Site], connections: Connections, stop: threading.Event
) -> None:
    files = SiteFiles(store, [site.path for site in named])
    while not stop.wait(_SETTINGS_EVERY_S):
        try:
            files.look()
            connections.follow()
        except sqlite3.Error as error:  # such as a store that an import has locked
            log.warning("cannot follow the settings just now: %s", error)


def _refuse_overlaps(sites: Sequence[Site]) -> None:
    for one, other in combinations(sites, 2):
        (first, last), (other_first, other_last) = one.place.season, other.place.season
        overlap = one.name == other.name and first <= other_last and other_first <= last
        if overlap and one.text != other.text:
            raise InputError(f"{one.path} and {other.path} give {one.name} overlapping seasons")


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _listen(web: WebSettings) -> socket.socket:
    family = socket.AF_INET6 if ":" in web.host else socket.AF_INET
    try:
        listener = socket.create_server((web.host, web.port), family=family)
    except OSError as error:
        in_use = error.errno == errno.EADDRINUSE
        cause = "the port is in use; choose another with --http" if in_use else error.strerror
        raise InputError(f"cannot serve pages on {web.host}:{web.port}: {cause}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(web: WebSettings, listener: socket.socket) -> str:
    host = socket.gethostname() if web.host in ("0.0.0.0", "::") else web.host
    host = f"[{host}]" if ":" in host else host
    return f"{'https' if web.certificate else 'http'}://{host}:{listener.getsockname()[1]}"


def _app(store: Store, connections: Connections, web: WebSettings, damage: DamageWatch) -> FastAPI:
    own_names = [socket.gethostname(), f"{socket.gethostname()}.local"] if web.needs_login else []
    app = create_app(
        store,
        is_up=lambda: connections.up,
        damage=damage,
        needs_login=web.needs_login,
        host_names=[web.host, *web.host_names, *own_names],
        folders=web.folders,
    )
    app.state.connections = connections
    return app


def _server(app: FastAPI, web: WebSettings) -> uvicorn.Server:
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        server_header=False,
        ws="none",
        timeout_graceful_shutdown=3,
        ssl_certfile=web.certificate,
    )
    try:
        config.load()
    except OSError as error:
        raise InputError(f"{web.certificate}: not a PEM key and certificate: {error}") from None
    if web.needs_login and not web.certificate and not _is_loopback(web.host):
        log.warning("without --certificate, passwords cross the network unencrypted")
    return uvicorn.Server(config)

"""The running office: broker and receiver, store, pages, and the background work between them."""

import errno
import ipaddress
import logging
import socket
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from pathlib import Path

import uvicorn

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.systemd import notify
from ingest.accounts import list_accounts
from ingest.link import Link
from ingest.refresh import keep_up
from ingest.store import Store
from ingest.units.messaging import Messenger
from ingest.web.app import create_app

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class WebSettings:
    host: str = "127.0.0.1"
    port: int = 8000
    host_names: Sequence[str] = ()  # by which others reach it, as through a proxy
    certificate: Path | None = None  # a PEM file with the key and the chain

    @property
    def needs_login(self) -> bool:
        return not all(_is_loopback(name) for name in (self.host, *self.host_names))


@dataclass(frozen=True)
class Office:
    store: Store
    url: str
    _link: Link
    _threads: Sequence[threading.Thread]

    def serve_until(self, stop: threading.Event) -> None:
        """Raises if a part dies, so that the service manager starts the whole again."""
        notify("READY=1")
        while not stop.wait(1):
            if not (self._link.alive and all(thread.is_alive() for thread in self._threads)):
                raise RuntimeError("a part of the office has stopped; the log above says why")
            notify("WATCHDOG=1")


@contextmanager
def open_office(sites: Sequence[Site], data: Path, web: WebSettings) -> Iterator[Office]:
    _refuse_overlaps(sites)
    store = Store(data)
    if web.needs_login and not list_accounts(store):
        raise InputError(
            "beyond loopback the office needs accounts, and has none; add the first with: "
            f"smoltwatch account add NAME --role admin --data {data}"
        )
    with ExitStack() as running:
        listener = running.enter_context(_listen(web))
        link = Link(store, sites)
        messenger = Messenger(store, sites, link)
        server = _server(store, link, web)
        running.enter_context(link)
        for site in sites:
            store.keep_site(site)
        running.enter_context(messenger)

        stop = threading.Event()
        pages = threading.Thread(target=server.run, args=([listener],), name="pages", daemon=True)
        keep = partial(keep_up, store, stop, lambda: bool(server.server_state.tasks))
        refresher = threading.Thread(target=keep, name="refresher", daemon=True)
        pages.start()
        refresher.start()
        try:
            yield Office(store, _url(web, listener), link, (pages, refresher, *messenger.threads))
        finally:
            stop.set()
            server.should_exit = True
            pages.join()
            refresher.join()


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


def _server(store: Store, link: Link, web: WebSettings) -> uvicorn.Server:
    own_names = [socket.gethostname(), f"{socket.gethostname()}.local"] if web.needs_login else []
    app = create_app(
        store,
        is_up=lambda: link.up,
        needs_login=web.needs_login,
        host_names=[web.host, *web.host_names, *own_names],
    )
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

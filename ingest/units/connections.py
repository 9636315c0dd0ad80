"""Keeps the office's link to its units in step with the settings, as they change."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack

from fieldrecords.errors import InputError
from fieldrecords.site import Site, parse_site
from ingest.link import Link
from ingest.settings import OWN_FILES
from ingest.store import Store
from ingest.units.messaging import Messenger
from ingest.units.own_video import OwnVideo
from ingest.units.webhook import webhook_address

log = logging.getLogger(__name__)

_RETRY_S = 30.0  # a port that was in use may have come free


class Connections:
    """The link and its messenger, which are started again when a broker or a unit changes."""

    def __init__(self, store: Store, named: Sequence[Site], own_video: OwnVideo) -> None:
        """`named` are the site files that the office was started with."""
        self._store, self._named, self._own_video = store, named, own_video
        self.problem: str | None = None  # why the newest settings are not in use
        self._linked: list[Site] = []
        self._refused: tuple[object, float] | None = None  # the terms, and when
        self._parts: tuple[Link, Messenger] | None = None
        self._running = ExitStack()
        self._changing = threading.Lock()
        self._must_restart = False

    def open(self, sites: Sequence[Site]) -> None:
        """Raises InputError if these sites' brokers cannot be used."""
        sites = [self._beside_named_file(site) for site in sites]
        for site in sites:
            webhook_address(site)  # a bad one is refused now, not at the first alert
        self._start(sites)

    def follow(self) -> None:
        """If the stored settings cannot be used, the link goes on with the last that could."""
        sites, wanted = self._store.sites(), self._wanted()
        terms = _terms(wanted)
        if self._must_restart:
            self._must_restart = False
            self._restart(wanted)
        elif terms == _terms(self._linked):
            self.problem = self._refused = None
        elif not self._was_just_refused(terms):
            self._restart(wanted)
        if self._parts:
            self._parts[1].follow(sites)

    def start_again(self) -> None:
        """At the next `follow`, as a broker must to load a new certificate."""
        self._must_restart = True

    def close(self) -> None:
        self._running.close()
        self._parts = None

    @property
    def up(self) -> bool:
        parts = self._parts
        return bool(parts and parts[0].up and not self.problem)

    @property
    def alive(self) -> bool:
        with self._changing:
            parts = self._parts
            return bool(parts and parts[0].alive and all(t.is_alive() for t in parts[1].threads))

    def _was_just_refused(self, terms: object) -> bool:
        """Trying again would cut off the units that are being heard, so it waits on those."""
        if not self._refused or self._refused[0] != terms:
            return False
        return bool(self._linked) or time.monotonic() - self._refused[1] < _RETRY_S

    def _restart(self, wanted: list[Site]) -> None:
        with self._changing:
            earlier = self._linked
            self.close()
            try:
                self._start(wanted)
                self.problem = self._refused = None
            except InputError as error:
                if str(error) != self.problem:
                    log.warning("the link to units cannot take the new settings: %s", error)
                self.problem, self._refused = str(error), (_terms(wanted), time.monotonic())
                self._start(earlier)

    def _start(self, sites: list[Site]) -> None:
        link = Link(self._store, sites)
        messenger = Messenger(self._store, sites, link, self._own_video)
        with ExitStack() as running:
            running.enter_context(link)
            running.enter_context(messenger)
            self._running = running.pop_all()
        self._linked, self._parts = sites, (link, messenger)

    def _wanted(self) -> list[Site]:
        """Those named at the start, and each other site's newest season if it has units.

        An office that was given site files serves no units of sites whose files it was not given.
        """
        sites, own = self._store.sites(), self._store.data.absolute() / OWN_FILES
        names = {site.name for site in self._named}
        newest = {site.name: site for site in sites}.values()
        return [self._beside_named_file(site) for site in sites if self._named_file(site)] + [
            site
            for site in newest
            if not self._named_file(site) and any(map(site.expects_unit, site.units))
            if not names or site.name in names or site.path.parent == own
        ]

    def _named_file(self, site: Site) -> Site | None:
        first, last = site.place.season
        for named in self._named:
            overlap = named.place.season[0] <= last and first <= named.place.season[1]
            if named.name == site.name and (overlap or named.path == site.path):
                return named
        return None

    def _beside_named_file(self, site: Site) -> Site:
        """Its credentials stay where they are, though a command has brought another copy."""
        named = self._named_file(site)
        return parse_site(site.text, named.path) if named and named.path != site.path else site


def _terms(sites: Sequence[Site]) -> object:
    """All of the settings that a link depends on."""
    return {(site.name, site.broker, unit) for site in sites for unit in ("", *site.units)}

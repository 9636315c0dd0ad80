"""Answers requests for video from files that the office can read itself, before asking a unit."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from functools import cache, partial

from fieldrecords.footage import Reel, Request
from fieldrecords.records.base import from_us
from ingest.footage.originals import cut_at_office, originals_of
from ingest.footage.requests import close_request, open_requests, span_state
from ingest.footage.source_files import SourceFiles
from ingest.store import Store
from ingest.store.calendar import seasons_of
from ingest.store.contacts import contacts
from ingest.units.heartbeats import last_heartbeats

# Given a site, a unit and a request, keeps clips of that span and says whether it could.
VideoMaker = Callable[[Store, str, str, Request], bool]
_Asked = tuple[str, Request]  # the unit, and what is asked of it

_TURN_S = 3.0  # then the requests are read again, since a person may be waiting on a new one


class OwnVideo:
    def __init__(self, store: Store, make_video: VideoMaker | None = None) -> None:
        self._store, self._make_video = store, make_video
        self._sources = SourceFiles(store)
        # What could not be served here, with the number of files then: more may be imported.
        self._tried: dict[str, set[tuple[_Asked, int]]] = defaultdict(set)

    def serve(self, site: str) -> list[_Asked]:
        """Serves for a few seconds. Returns the requests that only a unit can answer."""
        reels = cache(partial(self._reels, site))
        attempts = [
            ((unit, request), len(reels(f"{unit}/{request.camera}")))
            for unit, request in open_requests(self._store, site)
        ]
        tried = self._tried[site] = self._tried[site] & set(attempts)
        waiting = deque(attempt for attempt in attempts if attempt not in tried)
        until = time.monotonic() + _TURN_S
        while waiting and time.monotonic() < until:
            # By turns the oldest and the newest: a long audit does not hold up one recount.
            (unit, request), _ = attempt = waiting.popleft()
            waiting.reverse()
            if self._serve(site, unit, request, reels(f"{unit}/{request.camera}")):
                close_request(self._store, site, unit, request)
            else:
                tried.add(attempt)
        return [asked for asked, files in attempts if (asked, files) in tried]

    def for_units(self, site: str) -> list[_Asked]:
        """The open requests, less those that may yet be served here."""
        tried = {asked for asked, _ in self._tried[site].copy()}
        has_files = cache(partial(originals_of, self._store, site))
        return [
            (unit, request)
            for unit, request in open_requests(self._store, site)
            if (unit, request) in tried
            or not (self._make_video or has_files(f"{unit}/{request.camera}"))
        ]

    def _reels(self, site: str, label: str) -> list[Reel]:
        """Its imported files; and, while its unit is away, those that it counted here."""
        reels = originals_of(self._store, site, label)
        contact = contacts(self._store, site).get(label.partition("/")[0])
        if contact and not contact.online:
            for season in seasons_of(self._store, site):
                reels += self._sources.reels(season, label)
        return list(dict.fromkeys(reels))

    def _serve(self, site: str, unit: str, request: Request, reels: list[Reel]) -> bool:
        """True if there is no more to be had from the unit."""
        store, label = self._store, f"{unit}/{request.camera}"
        if self._make_video and self._make_video(store, site, unit, request):
            return True
        season = next((s for s in reversed(seasons_of(store, site)) if label in s.cameras), None)
        if season is None or not reels:
            return False
        cut = cut_at_office(store, site, unit, season.cameras[label].fish_px, reels, request)
        span = (from_us(ms * 1000) for ms in (request.start_ms, request.end_ms))
        if span_state(store, site, label, *span).state == "here":
            return True
        if heard := last_heartbeats(store, site).get(unit):
            # One that only worked through files has no more than is in them.
            return cut > 0 and heard.heartbeat.draining
        return cut > 0 or not season.expects_unit(unit)

"""The office's dealings with units besides their records: heartbeats, video and alerts."""

import logging
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import UTC, datetime
from typing import Self

from fieldrecords import footage
from fieldrecords.footage import Answer, FullPicture, NoPicture, OfficeTime, Piece, Receipt, Request
from fieldrecords.heartbeat import decode_heartbeat
from fieldrecords.site import Site
from fieldrecords.topics import FOOTAGE, HEARTBEAT
from ingest.footage.pieces import keep_picture, take_piece
from ingest.footage.requests import close_request
from ingest.link import Link
from ingest.store import Store
from ingest.units.aiming import PictureAsker
from ingest.units.alerts import note_incidents, tell_incidents
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.own_video import OwnVideo
from ingest.units.settings import SettingsSender, running_or_next

log = logging.getLogger(__name__)

_REQUESTS_EVERY_S = 1.0
_ALERTS_EVERY_S = 2.0
_REQUESTS_OUT = 10  # with one unit at a time: each heartbeat costs it their repetition


class Messenger:
    """Make it before entering the link, and enter it after."""

    def __init__(
        self, store: Store, sites: Iterable[Site], link: Link, own_video: OwnVideo | None = None
    ) -> None:
        self._store, self._link = store, link
        self._own_video = own_video or OwnVideo(store)
        self._settings = SettingsSender(store, link.request)
        self._pictures = PictureAsker(store, self._tell)
        self.follow(sites)
        self._linked = set(self._seasons)  # the sites whose units can be heard, and so be missed
        self._asked: dict[tuple[str, str], set[Request]] = {}
        self._listening_since = datetime.now(UTC)
        self._said: set[str] = set()
        self._stop = threading.Event()
        self.threads = [
            threading.Thread(target=self._repeat, args=job, name=job[0], daemon=True)
            for job in (
                ("requests", self._serve_requests, _REQUESTS_EVERY_S),
                ("settings", self._send_settings, _REQUESTS_EVERY_S),
                ("aiming", self._ask_for_pictures, _REQUESTS_EVERY_S),
                ("alerts", self._raise_alerts, _ALERTS_EVERY_S),
            )
        ]
        link.on(HEARTBEAT, self._hear_heartbeat)
        link.on(FOOTAGE, self._hear_footage)

    def follow(self, sites: Iterable[Site]) -> None:
        """Takes these settings in place of those that it had."""
        seasons: dict[str, list[Site]] = {}
        for site in sorted(sites, key=lambda site: site.place.season):
            seasons.setdefault(site.name, []).append(site)
        self._seasons = seasons

    def __enter__(self) -> Self:
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        for thread in self.threads:
            thread.join(5)

    def _repeat(self, what: str, work: Callable[[str], None], every_s: float) -> None:
        while not self._stop.wait(every_s):
            for site in self._seasons:
                try:
                    work(site)
                except Exception as error:  # such as a locked store, which will clear
                    self._say_once(f"{site}: cannot see to {what}: {error!r}")

    def _say_once(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            log.warning("%s", message)

    def _tell(self, site: str, unit: str, message: footage.ToUnit) -> bool:
        return self._link.request(site, unit, footage.pack(message))

    def _hear_heartbeat(self, site: str, unit: str, payload: bytes) -> None:
        heard = Heard(datetime.now(UTC), decode_heartbeat(payload))
        keep_heartbeat(self._store, site, unit, heard)
        self._asked.pop((site, unit), None)  # it may have been away when they were sent
        self._ask(site, unit, [r for of, r in self._own_video.for_units(site) if of == unit])
        self._tell(site, unit, OfficeTime(datetime.now(UTC), heard.heartbeat.uptime_s))

    def _hear_footage(self, site: str, unit: str, payload: bytes) -> None:
        message, content = footage.unpack_at_office(payload)
        if isinstance(message, Answer):
            close_request(self._store, site, unit, message.request)
            return
        camera = message.clip.camera if isinstance(message, Piece) else message.camera
        try:
            if not any(f"{unit}/{camera}" in season.cameras for season in self._seasons[site]):
                raise ValueError(f"the site file gives {unit} no camera {camera!r}")
            if isinstance(message, Piece):
                self._tell(site, unit, take_piece(self._store, site, unit, message, content))
            elif isinstance(message, FullPicture | NoPicture):
                self._pictures.hear(site, unit, message, content)
            else:
                keep_picture(self._store, site, unit, camera, content)
        except OSError as error:
            self._say_once(f"cannot keep video: {error.strerror or error}")
        except ValueError:
            if isinstance(message, Piece):
                self._tell(site, unit, Receipt(message.sha256, 0, refused=True))
            raise

    def _ask(self, site: str, unit: str, requests: list[Request]) -> None:
        asked, due = self._asked.get((site, unit), set()), requests[:_REQUESTS_OUT]
        self._asked[site, unit] = {r for r in due if r in asked or self._tell(site, unit, r)}

    def _serve_requests(self, site: str) -> None:
        by_unit = defaultdict(list)
        for unit, request in self._own_video.serve(site):
            by_unit[unit].append(request)
        for unit, requests in by_unit.items():
            self._ask(site, unit, requests)

    def _current(self, name: str) -> Site:
        return running_or_next(self._seasons[name])

    def _ask_for_pictures(self, name: str) -> None:
        self._pictures.ask_due(self._current(name))

    def _send_settings(self, name: str) -> None:
        self._settings.send_due(self._current(name))

    def _raise_alerts(self, name: str) -> None:
        if name not in self._linked:
            return
        now = datetime.now(UTC)
        if not self._link.up:
            self._listening_since = now
        site = self._current(name)
        note_incidents(self._store, site, now, self._listening_since)
        tell_incidents(self._store, site, now)

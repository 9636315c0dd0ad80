"""What is wrong with a unit, as far as the office can tell."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Literal

from fieldrecords.recording import NIGHTS_KEPT, nights_that_fit
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.contacts import contacts
from ingest.units.heartbeats import Heard, last_heard_twice, last_heartbeats

Kind = Literal[
    "silent",
    "blind",
    "doubt",
    "disk",
    "clock",
    "power",
    "card",
    "driver",
    "twin",
    "video",
    "settings",
]

MISSED_HEARTBEATS = 3
CLOCK_ERROR_S = 90  # more than a heartbeat can be held up on a link that is still open
# A disk is filling when less than this share of it is free, within these limits.
_LOW_DISK_SHARE = 0.1
_LOW_DISK_MB = (300, 2000)


@dataclass(frozen=True)
class Problem:
    unit: str
    kind: Kind
    text: str
    source: str | None = None

    @property
    def key(self) -> str:
        return "/".join(filter(None, (self.unit, self.kind, self.source)))


def silent_after(site: Site, unit: str) -> timedelta:
    return timedelta(seconds=MISSED_HEARTBEATS * site.units[unit].heartbeat_s + 5)


def find_problems(store: Store, site: Site, now: datetime) -> list[Problem]:
    heartbeats, in_touch = last_heartbeats(store, site.name), contacts(store, site.name)
    first, last = site.place.season
    in_season = site.place.window.bounds(first)[0] <= now <= site.place.window.bounds(last)[1]
    problems = []
    for unit in site.units:
        heard = heartbeats.get(unit)
        if heard and heard.heartbeat.draining:
            continue
        moments = [
            heard.received if heard else None,
            in_touch[unit].heard if unit in in_touch else None,
        ]
        latest = max(filter(None, moments), default=None)
        if latest is None and in_season and site.expects_unit(unit):
            problems.append(Problem(unit, "silent", "it has never been heard"))
        elif latest and now - latest > silent_after(site, unit):
            since = f"{latest.astimezone(site.place.zone):%Y-%m-%d %H:%M}"
            problems.append(
                Problem(unit, "silent", f"nothing has been heard from it since {since}")
            )
        twice = last_heard_twice(store, site.name, unit)
        if twice and now - twice <= silent_after(site, unit):
            said = "two units are running under this name, and only one's fish count at a time"
            problems.append(Problem(unit, "twin", f"{said}; give one of them another name"))
        if heard:
            problems += _told_by(unit, heard)
            problems += _room_for_video(site, unit, heard)
    return problems


def _room_for_video(site: Site, unit: str, heard: Heard) -> Iterator[Problem]:
    beat = heard.heartbeat
    if beat.video_mb is not None:
        nights = nights_that_fit(site, unit, (beat.video_mb + beat.disk_free_mb) * 1e6)
        if nights is not None and nights < NIGHTS_KEPT:
            remedy = "raise video_gb or fit a larger card"
            said = (
                f"it may hold only {int(nights)} nights of video, and a recount needs {NIGHTS_KEPT}"
            )
            yield Problem(unit, "video", f"{said}; {remedy}")


def _told_by(unit: str, heard: Heard) -> Iterator[Problem]:
    beat = heard.heartbeat
    for name, source in beat.sources.items():
        if source.unwell:
            cannot = "cannot see" if source.state == "blind" else "is not working"
            yield Problem(unit, "blind", f"{name} {cannot}: {source.problem}", name)
        if source.doubt:
            yield Problem(
                unit, "doubt", f"{name}'s count is not to be trusted. {source.doubt}", name
            )
    if beat.disk_free_mb < min(
        max(_LOW_DISK_SHARE * beat.disk_mb, _LOW_DISK_MB[0]), _LOW_DISK_MB[1]
    ):
        yield Problem(unit, "disk", f"its disk is filling up: {beat.disk_free_mb:,} MB is free")
    if beat.clock == "unknown":
        yield Problem(unit, "clock", "it does not know the time, and holds its records back")
    elif abs(heard.clock_error_s) > CLOCK_ERROR_S:
        way = "ahead of" if heard.clock_error_s > 0 else "behind"
        minutes = abs(heard.clock_error_s) / 60
        yield Problem(unit, "clock", f"its clock is {minutes:,.0f} min {way} the office's")
    if card := beat.notices.get("card"):
        yield Problem(unit, "card", card)
    if driver := beat.notices.get("driver"):
        yield Problem(unit, "driver", driver)
    if beat.settings and beat.settings.values_refused and not beat.draining:
        causes = "; ".join(beat.settings.values_refused)
        yield Problem(
            unit, "settings", f"it refused new settings, and keeps the last good ones: {causes}"
        )
    if beat.under_voltage:
        yield Problem(unit, "power", "its supply voltage has been too low")

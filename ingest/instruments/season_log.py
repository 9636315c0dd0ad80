"""A season's logged records at their true times, a stored day at a time.

The store files a record under the time first believed. Zones and clock fixes are applied as it is
read, so correcting the site file re-times a season without touching a record.
"""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from hashlib import blake2b
from typing import TypeVar

from msgspec.structs import replace

from fieldrecords.instrument_clock import InstrumentClock
from fieldrecords.instruments import installed_at
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.instruments import Detection, Logged
from fieldrecords.site import Site
from ingest.store import DAY_US, Store
from ingest.store.cache import cached
from ingest.store.calendar import reach, seasons_of

L = TypeVar("L", bound=Logged)
T = TypeVar("T")

ZONE_DAYS = 2  # no two zones are further apart


class SeasonLog:
    def __init__(self, store: Store, site: Site) -> None:
        self.store, self.site = store, site
        self._reach = reach(store, site)
        self._clocks = _clocks(site)
        self._site_clock = InstrumentClock.at(site, None)
        # A record that another season's site file corrects belongs to that season.
        self._claimed = [
            (source, clock)
            for other in seasons_of(store, site.name)
            if other.place.season != site.place.season
            for source, clock in _clocks(other).items()
            if clock.fixes
        ]
        self.key = f"{site.name}/{site.place.season[0]}"
        self.settings = digest((self._reach, self._clocks, self._site_clock, self._claimed))

    def days(self, kind: type[Logged]) -> dict[int, int]:
        """The stored days that may hold the season's records, each with its mark of change."""
        ranges = [self._reach]
        for clock in self._clocks.values():
            ranges += [
                (f.wrote.replace(tzinfo=UTC), f.until.replace(tzinfo=UTC)) for f in clock.fixes
            ]
        marks: dict[int, int] = {}
        for start, end in ranges:
            first = to_us(start) // DAY_US - ZONE_DAYS if start else -(2**40)
            last = to_us(end) // DAY_US + ZONE_DAYS if end else 2**40
            marks.update(
                self.store.db.execute(
                    "SELECT day, mark FROM activity"
                    " WHERE site = ? AND kind = ? AND day BETWEEN ? AND ?",
                    (self.site.name, kind.kind, first, last),
                )
            )
        return dict(sorted(marks.items()))

    def stored(
        self, kind: type[L], source: str, day: int, margin: timedelta = timedelta()
    ) -> Iterator[L]:
        """As they were stored, in order of time."""
        start, end = day_bounds(day)
        for row in self.store.read(
            self.site.name,
            kind,
            start - margin,
            end + margin,
            source=source,
            as_logged=kind is Detection,
        ):
            yield row.record

    def retimed(self, source: str, record: L) -> L | None:
        """The record at its true time, in the site's zone; None if it is another season's."""
        clock = self._clocks.get(source, self._site_clock)
        time, suspect = clock.read(record)
        if not (clock.fixes and clock.corrects(record)):
            start, end = self._reach
            if (start and time < start) or (end and time >= end):
                return None
            if any(name == source and other.corrects(record) for name, other in self._claimed):
                return None
        return replace(record, time=time.astimezone(self._site_clock.zone), clock_suspect=suspect)

    def on_day(self, kind: type[L], source: str, day: int) -> Iterator[L]:
        for record in self.stored(kind, source, day):
            if retimed := self.retimed(source, record):
                yield retimed

    def read(self, kind: type[L]) -> Iterator[tuple[str, L]]:
        """All of the season's, source by source."""
        days = self.days(kind)
        for source in self.sources(kind):
            for day in days:
                for record in self.on_day(kind, source, day):
                    yield source, record

    def sources(self, kind: type[Logged]) -> list[str]:
        return self.store.sources(self.site.name, kind)

    def kept(self, name: str, depends_on: object, shape: type[T], compute: Callable[[], T]) -> T:
        """`compute()`, remembered until `depends_on` or the season's clocks change."""
        return cached(self.store, f"{name} {self.key}", (self.settings, depends_on), shape, compute)


def day_bounds(day: int) -> tuple[datetime, datetime]:
    return from_us(day * DAY_US), from_us((day + 1) * DAY_US)


def digest(settings: object) -> bytes:
    """Short enough to go into each day's stamp."""
    return blake2b(repr(settings).encode(), digest_size=16).digest()


def _clocks(site: Site) -> dict[str, InstrumentClock]:
    return {one.source: InstrumentClock.at(site, one.settings) for one in installed_at(site)}

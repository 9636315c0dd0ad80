"""When a unit had an instrument's serial port open, day by day."""

from datetime import date, datetime, time
from functools import partial

from fieldrecords.nights import DAY
from fieldrecords.records.watch import Span
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import season_nights
from ingest.store.watching import sight

Stretch = tuple[int, int]


def local_day(site: Site, day: date) -> tuple[datetime, datetime]:
    zone = site.place.zone
    return datetime.combine(day, time(), zone), datetime.combine(day + DAY, time(), zone)


def spans_stamp(store: Store, site: Site) -> int:
    first, last = site.place.season
    return store.stamp(site.name, [Span], local_day(site, first - DAY)[0], local_day(site, last)[1])


def port_open(store: Store, site: Site, source: str) -> dict[date, list[Stretch]]:
    """For each day of the season. Empty if the instrument was never on a port."""
    if source not in store.sources(site.name, Span):
        return {}

    def compute(start: datetime, end: datetime) -> list[Stretch]:
        return sight(store, site.name, source, start, end)[0].pairs()

    found = {}
    for day in season_nights(site):
        start, end = local_day(site, day)
        stamp = (store.stamp(site.name, [Span], start - DAY, end), site.place.timezone)
        key = f"port {site.name}/{source} {day}"
        found[day] = cached(store, key, stamp, list[Stretch], partial(compute, start, end))
    return found

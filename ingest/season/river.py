"""The river's discharge and temperature on each night, from every sheet and gauge imported."""

from datetime import date, datetime
from typing import NamedTuple

from fieldrecords.records.fieldwork import RiverConditions
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season


class RiverByNight(NamedTuple):
    discharge: dict[date, float]
    temperature: dict[date, float]


def river_by_night(
    store: Store, site: str, start: datetime | None, end: datetime | None
) -> RiverByNight:
    """The value stored last holds: a later download has the whole day, or its approved figure."""
    river = RiverByNight({}, {})
    for _, _, day in store.read(site, RiverConditions, start, end, newest_first=True):
        if day.discharge is not None:
            river.discharge.setdefault(day.night, day.discharge)
        if day.temperature is not None:
            river.temperature.setdefault(day.night, day.temperature)
    return river


def read_river(store: Store, site: Site) -> RiverByNight:
    """Of the season's own nights."""
    first, last = site.place.season

    def read() -> RiverByNight:
        river = river_by_night(store, site.name, *around_season(site))
        return RiverByNight(*({n: by[n] for n in sorted(by) if first <= n <= last} for by in river))

    depends_on = store.stamp(site.name, [RiverConditions], *around_season(site)), last
    return cached(store, f"river/{site.name}/{first}", depends_on, RiverByNight, read)

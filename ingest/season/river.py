"""The river's discharge and temperature on each night, from every sheet and gauge imported."""

from datetime import date, datetime
from typing import NamedTuple

from fieldrecords.records.fieldwork import RiverConditions
from ingest.store import Store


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

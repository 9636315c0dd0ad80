"""Tallies of other people's review logs. A log does not say when it was blind: it is a minimum."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from fieldrecords.records.fieldwork import LoggedFish
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season, reach
from ingest.store.tables import ExportTable, Row


@dataclass(frozen=True)
class LogTally:
    day: date
    species: str
    up: int
    down: int


def tally_logs(store: Store, site: Site) -> tuple[LogTally, ...]:
    """By day and then by species, over the season's days and nights."""
    (first, last), zone = site.place.season, site.place.zone
    end = site.place.window.bounds(last)[1]

    def tally() -> tuple[LogTally, ...]:
        sums: dict[tuple[date, str], tuple[int, int]] = {}
        for _, _, fish in store.read(site.name, LoggedFish, *around_season(site)):
            day = fish.time.astimezone(zone).date()
            if first <= day and (day <= last or fish.time < end):
                up, down = sums.get((day, fish.species), (0, 0))
                sums[day, fish.species] = up + fish.up, down + fish.down
        return tuple(LogTally(*key, *sums[key]) for key in sorted(sums))

    depends_on = store.stamp(site.name, [LoggedFish]), site.text
    return cached(store, f"logs/{site.name}/{first}", depends_on, tuple[LogTally, ...], tally)


def _rows(store: Store, site: Site) -> Iterator[Row]:
    for _, _, fish in store.read(site.name, LoggedFish, *reach(store, site)):
        yield fish.time.astimezone(site.place.zone), fish.species, fish.up, fish.down


TABLE = ExportTable(
    "logged", "a row of an imported review log", ("time", "species", "up", "down"), _rows
)

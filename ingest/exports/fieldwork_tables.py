"""The exports of trap catches, the shares that follow from them, visual counts and the river."""

from collections.abc import Iterator

from fieldrecords.records.fieldwork import TrapCatch, VisualCount
from fieldrecords.site import Site
from ingest.season import estimate_season
from ingest.season.river import river_by_night
from ingest.store import Store
from ingest.store.calendar import reach
from ingest.store.tables import ExportTable, Row


def _catches(store: Store, site: Site) -> Iterator[Row]:
    for _, _, c in store.read(site.name, TrapCatch, *reach(store, site)):
        yield c.night, c.checked, c.species, c.origin, c.clip, c.length_mm, c.count


def _shares(store: Store, site: Site) -> Iterator[Row]:
    if species := estimate_season(store, site).species:
        for origin, part in (("all", species.total), ("wild", species.wild)):
            for week in part.weeks if part else ():
                numbers = week.share, week.estimate, week.count_variance, week.share_variance
                rounded = (round(number, 4) for number in numbers)
                yield week.first, species.name, origin, week.caught, week.borrowed, *rounded


def _visual(store: Store, site: Site) -> Iterator[Row]:
    place = site.place
    for _, _, v in store.read(site.name, VisualCount, *reach(store, site)):
        when = v.time.astimezone(place.zone), place.window.night_of(v.time)
        yield *when, v.minutes, v.count, v.observer, v.section


def _river(store: Store, site: Site) -> Iterator[Row]:
    river = river_by_night(store, site.name, *reach(store, site))
    for night in sorted({*river.discharge, *river.temperature}):
        yield night, river.discharge.get(night), river.temperature.get(night)


TABLES = (
    ExportTable(
        "shares",
        "a week's fish of the site's species, or the wild part of them",
        tuple(
            "first species origin caught borrowed share estimate count_variance"
            " share_variance".split()
        ),
        _shares,
    ),
    ExportTable(
        "catches",
        "fish of one sort in the trap",
        tuple("night checked species origin clip length_mm count".split()),
        _catches,
    ),
    ExportTable(
        "visual",
        "a timed count by eye",
        tuple("time night minutes count observer section".split()),
        _visual,
    ),
    ExportTable(
        "river", "a day's discharge and temperature", ("night", "discharge", "temperature"), _river
    ),
)

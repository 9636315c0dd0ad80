"""The exports of the best estimate: its nights, and the counts and samples that it came from."""

from collections.abc import Iterator

from estimators.best.readings import Reading
from fieldrecords.site import Site
from ingest.season import estimate_season
from ingest.season.best import season_best
from ingest.season.river import read_river
from ingest.store import Store
from ingest.store.tables import Cell, ExportTable, Row


def _nights(store: Store, site: Site) -> Iterator[Row]:
    run = season_best(store, site).detail
    for n in run.nightly if run else ():
        yield n.night, n.basis, *(round(x, 4) for x in (n.seen, n.estimate, n.low, n.high))


def _species_columns(store: Store, site: Site) -> dict[str, list[Cell]]:
    run = season_best(store, site).detail
    return {
        f"fish_{'_'.join(part.name.split())}": [round(fish, 4) for fish in part.nightly]
        for part in (run.species if run else ())
    }


def _counts(store: Store, site: Site) -> Iterator[Row]:
    """Laid out so that `estimate best` reads it as it is. Every night that has ended has a row."""
    season, river = estimate_season(store, site), read_river(store, site)
    counter_days = season_best(store, site, season).counter_days
    readings = counter_days or season.readings
    listed = {reading.night for reading in readings}
    ended = [] if counter_days else [n.night for n in season.nights if n.status != "pending"]
    bare = [night for night in ended if night not in listed]
    for r in sorted([*readings, *(Reading(n, None) for n in bare)], key=lambda r: r.night):
        errors = r.watched, r.se, r.pattern_se, r.guessed, r.machine_se
        weather = river.discharge.get(r.night), river.temperature.get(r.night)
        yield r.night, r.method, r.camera, r.count, r.seen, *errors, r.in_service, *weather


def _samples(store: Store, site: Site) -> Iterator[Row]:
    for fish in estimate_season(store, site).catches:
        yield fish.night, fish.species, fish.origin, fish.count, fish.picked


TABLES = (
    ExportTable(
        "best",
        "a night of the best estimate, with a further column for each species",
        ("night", "basis", "seen", "estimate", "low", "high"),
        _nights,
        _species_columns,
    ),
    ExportTable(
        "counts",
        "a night's count as it goes into the best estimate, with its errors",
        tuple(
            "night method camera count seen watched count_se pattern_se guessed machine_se"
            " in_service discharge temperature".split()
        ),
        _counts,
    ),
    ExportTable(
        "samples",
        "fish of known species on a night: trapped, or named by reviewers",
        ("night", "species", "origin", "count", "picked"),
        _samples,
    ),
)

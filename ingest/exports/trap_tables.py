"""The exports of a partial trap: its nights, and its releases of marks."""

from collections.abc import Iterator

from fieldrecords.site import Site
from ingest.season.trap import estimate_trap
from ingest.store import Store
from ingest.store.tables import ExportTable, Row


def _nights(store: Store, site: Site) -> Iterator[Row]:
    for sort in trap.sorts if (trap := estimate_trap(store, site)) else ():
        run = {n.night: round(n.estimate, 4) for n in sort.run.nightly} if sort.run else {}
        for night in sort.nights:
            numbers = round(night.fished, 4), round(night.catch, 4), run.get(night.night)
            yield night.night, sort.species, sort.origin, *numbers


def _releases(store: Store, site: Site) -> Iterator[Row]:
    for r in trap.releases if (trap := estimate_trap(store, site)) else ():
        recaptured = sum(r.recaptures.values()) if r.recaptures else None
        yield r.night, r.species, r.origin, r.marked, recaptured, r.used


TABLES = (
    ExportTable(
        "trap-nights",
        "one night's fish of one species and origin at a partial trap",
        ("night", "species", "origin", "fished", "unmarked", "estimate"),
        _nights,
    ),
    ExportTable(
        "releases",
        "a release of marked fish above a partial trap",
        ("night", "species", "origin", "marked", "recaptured", "used"),
        _releases,
    ),
)

"""Every table that `smoltwatch export`, the pages and the API offer."""

from collections.abc import Iterator, Sequence

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.exports import (
    best_tables,
    fieldwork_tables,
    instrument_tables,
    review_tables,
    trap_tables,
    video_tables,
)
from ingest.season import comparison, logged_fish
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.store.tables import ExportTable, Row

TABLES = {
    table.name: table
    for table in (
        *best_tables.TABLES,
        *video_tables.TABLES,
        comparison.TABLE,
        *fieldwork_tables.TABLES,
        *trap_tables.TABLES,
        logged_fish.TABLE,
        review_tables.DECISIONS,
        review_tables.SPAN_COUNTS,
        review_tables.AUDIT,
        *instrument_tables.TABLES,
    )
}


def find_table(name: str) -> ExportTable:
    if name not in TABLES:
        raise InputError(f"there is no table {name!r}; there are: {', '.join(TABLES)}")
    return TABLES[name]


def export(
    store: Store, table: ExportTable, sites: Sequence[Site]
) -> tuple[list[str], Iterator[Row]]:
    """The columns, and the rows of each season in turn."""

    more = [table.more(store, site) for site in sites]
    names = sorted({name for columns in more for name in columns})

    def rows() -> Iterator[Row]:
        for site, own in zip(sites, more, strict=True):
            season = season_name(store, site)
            for at, row in enumerate(table.rows(store, site)):
                yield (*row, *(own[n][at] if n in own else None for n in names), site.name, season)

    return [*table.columns, *names, "site", "season"], rows()

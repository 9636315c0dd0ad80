"""Keeps a method's total among a season's results, as an import that can be withdrawn."""

import re
from collections.abc import Sequence

from msgspec.structs import replace

from fieldrecords.errors import InputError
from fieldrecords.records.review import Direction
from fieldrecords.site import Site
from ingest.accounts import User
from ingest.methods.definition import Total
from ingest.methods.jobs import Job
from ingest.settings.new_seasons import season_for_year
from ingest.sheets.reading import as_csv, open_sheet, read_records
from ingest.store import OFFICE, Store
from ingest.store.calendar import seasons_of
from ingest.store.imports import importing

_LONGEST_LABEL = 60  # of a stored estimate's method


def by_year(totals: Sequence[Total]) -> bool:
    return bool(totals) and all(re.fullmatch(r"(19|2[01])\d\d", each.group) for each in totals)


def add_to_results(
    store: Store,
    site: Site,
    job: Job,
    groups: Sequence[str],
    label: str,
    user: User,
    direction: Direction | None = None,
) -> Site:
    """Totals of different years go each to its own season. Returns the last season added to.

    `direction` is of the fish, for a method that serves either way. None is the site's.
    """
    totals = [] if job.running or not job.method.gives_total else job.outcome().totals
    if job.asked.example:
        raise InputError("An example is not this site's result, so it cannot be added.")
    if not (chosen := [total for total in totals if total.group in groups]):
        raise InputError("There is no estimate to add: tick at least one.")
    label, yearly = label.strip() or job.method.title, by_year(totals)
    sheets = ", ".join(name for names in job.asked.files.values() for name in names)
    seasons = {t.group: _season(store, site, int(t.group), user) for t in chosen if yearly}
    with importing(store, site.name, f"{label}, from {sheets}"[:120], user.name) as import_id:
        for total in chosen:
            season = seasons.get(total.group, site)
            name = label if yearly or not total.group else f"{label}: {total.group}"
            numbers = [
                "" if n is None else f"{n:.2f}" for n in (total.estimate, total.low, total.high)
            ]
            sheet = as_csv(
                ["method", "estimate", "low", "high"], [[name[:_LONGEST_LABEL], *numbers]]
            )
            opened = open_sheet(store, season, sheet, label, kind="estimate")
            (record,) = read_records(store, season, opened).records
            record = replace(record, direction=job.method.direction or direction)
            store.add(site.name, OFFICE, [record], import_id=import_id)
    return season


def _season(store: Store, site: Site, year: int, user: User) -> Site:
    known = any(season.place.season[0].year == year for season in seasons_of(store, site.name))
    if not (known or user.may("admin")):
        raise InputError(f"{site.title} has no season {year}, and only an admin can add one.")
    return season_for_year(store, site, year, user.name)

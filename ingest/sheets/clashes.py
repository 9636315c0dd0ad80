"""Warns where a sheet's records do not fit the season, or the records that are stored already."""

from datetime import UTC, date, datetime, timedelta
from statistics import median

from fieldrecords.nights import DAY
from fieldrecords.records.base import Record, record_id
from fieldrecords.records.fieldwork import (
    LoggedFish,
    NightRecord,
    OtherEstimate,
    RiverConditions,
    TrapCatch,
    VisualCount,
)
from fieldrecords.site import Site
from ingest.store import OFFICE, Store
from ingest.store.calendar import around_season

# Cubic feet are 35 times as many as cubic metres; a river seldom changes so much between sheets.
_OTHER_UNIT_RATIO = 15


def against_the_season(store: Store, site: Site, records: list[Record]) -> list[str]:
    """Warns of rows outside the season, and of a corrected sheet that would add to its original."""
    window, (first, last) = site.place.window, site.place.season

    def night_of(record: Record) -> date:
        return (
            record.night if isinstance(record, NightRecord) else window.current_or_next(record.time)
        )

    warnings = []
    if outside := sum(not first <= night_of(record) <= last for record in records):
        warnings.append(
            f"rows outside this season, {first} to {last}, are kept for their own: {outside:,}"
            + "; none is inside it, so check the year, and the order of day and month"
            * (outside == len(records))
        )
    if ahead := sum(
        record.time > datetime.now(UTC) + DAY
        for record in records
        if not isinstance(record, OtherEstimate)
    ):
        warnings.append(
            f"rows are dated in the future, and count only once that has come: {ahead:,}"
        )
    ids = {record_id(site.name, OFFICE, record) for record in records}
    warnings += _in_another_unit(store, site, records)
    # A later value for the river replaces the earlier one, where other rows would add to theirs.
    for kind in {type(record) for record in records} - {OtherEstimate, RiverConditions}:
        ours = [record for record in records if type(record) is kind]
        by_time = kind in (VisualCount, LoggedFish)
        new = {
            r.time if by_time else night_of(r)
            for r in ours
            if not store.has(record_id(site.name, OFFICE, r))
        }
        if new and (known := sum(store.has(record_id(site.name, OFFICE, r)) for r in ours)):
            warnings.append(
                f"rows that are the same as stored ones do not count again: {known:,}"
                + "; if they are from another check of the trap, give its time"
                * (kind is TrapCatch)
            )
        start, end = min(r.time for r in ours), max(r.time for r in ours)
        clashes = {
            night_of(old)
            for key, _, old in store.read(site.name, kind, start, end + timedelta(seconds=1))
            if key not in ids and (old.time if by_time else night_of(old)) in new
        }
        if clashes:
            nights = ", ".join(map(str, sorted(clashes)[:5])) + " and more" * (len(clashes) > 5)
            warnings.append(
                f"the store has other rows of this kind for {nights}, and both will count; "
                "if this sheet corrects an earlier one, withdraw that one"
            )
    return warnings


def _in_another_unit(store: Store, site: Site, records: list[Record]) -> list[str]:
    new = [r.discharge for r in records if isinstance(r, RiverConditions) and r.discharge]
    stored = store.read(site.name, RiverConditions, *around_season(site)) if new else ()
    old = [day.discharge for _, _, day in stored if day.discharge]
    if not old or 1 / _OTHER_UNIT_RATIO < median(new) / median(old) < _OTHER_UNIT_RATIO:
        return []
    return [
        f"these discharges are about {median(new):.3g} and the season's stored ones about "
        f"{median(old):.3g}; if one is in ft³/s and the other in m³/s, withdraw one of them"
    ]

"""From a sheet of nights to the best estimate's readings. It may be the office's own export."""

from dataclasses import replace

from estimators.best.readings import Reading, readings_of
from estimators.nights.species import TrapCatch
from fieldrecords.readers.sheets import AMOUNT, FLAG, NUMBER, TEXT, Sheet
from ingest.sheets.methods import nights

OPTIONAL = (
    *nights.OPTIONAL,
    "watched",
    "count_se",
    "pattern_se",
    "guessed",
    "machine_se",
    "in_service",
)
SAMPLE_OPTIONAL = (*nights.CATCH_OPTIONAL, "picked")


def readings(sheet: Sheet, nightly: nights.NightlyCounts) -> list[Reading]:
    """One for each of the counts. Only a row that says so is taken to be a machine's."""
    named = sheet.values_or_none("method", TEXT)
    counts = [
        count if named[row] else replace(count, method="visual")
        for count, row in zip(nightly.counts, nightly.rows, strict=True)
    ]
    given = {
        "se": sheet.values_or_none("count_se", AMOUNT),
        "pattern_se": sheet.values_or_none("pattern_se", AMOUNT),
        "guessed": sheet.values_or_none("guessed", NUMBER),
        "machine_se": sheet.values_or_none("machine_se", AMOUNT),
    }
    # A column of that name in any other sheet is as likely to be of hours as of a share.
    watched = sheet.values_or_none("watched", AMOUNT) if sheet.has("pattern_se") else None
    in_service = sheet.values_or_none("in_service", FLAG)
    found = []
    for reading, row in zip(readings_of(counts), nightly.rows, strict=True):
        errors = {name: cells[row] for name, cells in given.items() if cells[row] is not None}
        share = (watched and watched[row]) or reading.watched
        serving = in_service[row] is not False
        found.append(replace(reading, **errors, watched=share, in_service=serving))  # type: ignore[arg-type]
    return found


def samples(sheet: Sheet) -> list[TrapCatch]:
    picked = sheet.values_or_none("picked", FLAG)
    return [
        replace(fish, picked=bool(is_picked))
        for fish, is_picked in zip(nights.trap_catches(sheet), picked, strict=True)
    ]

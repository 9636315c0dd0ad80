"""Puts a sheet's dates and times of day together, in the site's zone."""

from collections.abc import Sequence
from datetime import date, datetime, time
from itertools import pairwise

from fieldrecords.nights import DAY, NOON
from fieldrecords.readers.sheets import DATE, DATETIME, TIME, keyword
from ingest.sheets.kind import Rows


def moments(rows: Rows, *time_columns: str) -> list[datetime]:
    """From the column "date" and the first of `time_columns` that a row fills."""
    found = []
    for row, moment in enumerate(_moments(rows, "date", time_columns)):
        if moment is None:
            raise rows.sheet.error("a time of day is needed", row, time_columns[0])
        found.append(moment)
    return found


def nights_and_times(rows: Rows) -> list[tuple[date, time | None]]:
    """From the column "night", and "time" where there is one. A morning ends the night before."""
    window = rows.site.place.window
    found: list[tuple[date, time | None]] = []
    days = rows.sheet.values("night", DATE)
    for day, moment in zip(days, _moments(rows, "night", ["time"]), strict=True):
        if moment is None:
            found.append((day, None))
        else:
            local = moment.astimezone(window.zone)
            evening = local.date() - DAY if local.time() < NOON else local.date()
            found.append((window.night_of(moment) or evening, local.time()))
    return found


def _moments(rows: Rows, column: str, time_columns: Sequence[str]) -> list[datetime | None]:
    """A column headed "night" holds the evening's date, so its 01:00 is on the next day."""
    sheet, window = rows.sheet, rows.site.place.window
    stamps = sheet.values(column, DATETIME)
    has_times = any(stamp.time() != time() for stamp in stamps)
    clocks = [
        next((found for found in times if found is not None), stamp.time() if has_times else None)
        for stamp, *times in zip(
            stamps, *(sheet.values_or_none(c, TIME) for c in time_columns), strict=True
        )
    ]
    dated = [
        (s.date(), clock) for s, clock in zip(stamps, clocks, strict=True) if clock is not None
    ]
    by_evening = "night" in keyword(sheet.header(column) or "")
    if not by_evening and _runs_past_midnight(dated):
        by_evening = True
        rows.warnings.append(
            "times run past midnight under the same date, so each date is read as its evening's"
        )

    zone = sheet.zone(*time_columns) or window.zone

    def moment(stamp: datetime, clock: time) -> datetime:
        written = datetime.combine(stamp.date(), clock, stamp.tzinfo or zone)
        is_next_day = by_evening and clock < NOON and written < window.bounds(stamp.date())[0]
        return written + DAY if is_next_day else written

    return [None if c is None else moment(s, c) for s, c in zip(stamps, clocks, strict=True)]


def _runs_past_midnight(dated: list[tuple[date, time]]) -> bool:
    """Whether most evenings that go on into the small hours keep their date as they do so."""
    steps = [(a, b) for a, b in pairwise(dated) if a != b]
    if 2 * sum(a < b for a, b in steps) < len(steps):
        steps = [(b, a) for a, b in steps]  # newest first
    over_midnight = [b[0] - a[0] for a, b in steps if a[1] > NOON > b[1]]
    return 2 * sum(not days for days in over_midnight) > len(over_midnight)

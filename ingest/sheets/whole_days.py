"""Tells an agency's daily or hourly counts from the crew's own sheets, which have like columns."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import DATETIME, TIME, Sheet
from fieldrecords.readers.sheets.cells import as_text
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.site import Site
from fieldrecords.site.place import Place
from ingest.sheets.counts import CLOCK_HEADERS, NIGHTS, VISUAL
from ingest.sheets.methods.timed_counts import DURATION, END, routine_of

_ANY_CLOCK = f"{CLOCK_HEADERS}|block|time_block|time_passed|passage_time|check|check_time"
_LENGTH = f"minutes|minutes_counted|count_minutes|min|{DURATION}|{END}"
_OBSERVER = next(column.spec for column in VISUAL.columns if column.name == "observer")
_CLOCK = re.compile(r"\d\d?[:h]\d\d.{0,6}")
_ROWS_LOOKED_AT = 20
# A routine with this many hours outside the site's night is no night's count with a late start.
FEWEST_OTHER_HOURS = 3
LONGEST_NIGHT_HOURS = 16


def has_times(sheet: Sheet) -> bool:
    first_rows = (as_text(cell) for cells in sheet.rows[:_ROWS_LOOKED_AT] for cell in cells)
    under_any_header = any(_CLOCK.fullmatch(text) for text in first_rows)
    return bool(under_any_header or find_column(sheet.headers, _ANY_CLOCK) or _clocks(sheet))


def has_negative_counts(sheet: Sheet) -> bool:
    places = find_column(sheet.headers, NIGHTS.columns[1].spec)
    texts = (as_text(cells[at]) for at in places for cells in sheet.rows)
    return any(text[:1] == "-" and text[1:2].isdigit() for text in texts)


def are_whole_days(sheet: Sheet, site: Site) -> bool:
    """Whether counts with times should become a total for each day, as `estimate nights` has them.

    Read as the crew's visual counts, those outside the site's night would be lost, and a whole
    hour's would be taken for 20 minutes'.
    """
    clocks = _clocks(sheet)
    if not (routine := routine_of(clocks)):
        return not has_times(sheet)
    place, day = site.place, site.place.season[0]
    outside = [clock for clock in clocks if not _in_the_night(site, day, clock)]
    if sheet.options.minutes or find_column(sheet.headers, _LENGTH):
        # A night that was chosen, or that cameras keep, is what the counts are expanded to.
        is_open = place.night == Place.model_fields["night"].default and not site.cameras
        other_hours = {clock.hour for clock in outside}
        return is_open and len(other_hours) >= FEWEST_OTHER_HOURS and len(outside) > len(clocks) / 4
    if find_column(sheet.headers, _OBSERVER):
        return False
    if place.round_the_clock:
        return routine.hours > LONGEST_NIGHT_HOURS and not find_column(sheet.headers, "shift")
    return len(outside) > len(clocks) / 2 and len(outside) >= FEWEST_OTHER_HOURS


def _in_the_night(site: Site, day: date, clock: time) -> bool:
    return site.place.window.night_of(datetime.combine(day, clock, site.place.zone)) is not None


def _clocks(sheet: Sheet) -> list[time]:
    """No times if they cannot be read; whichever kind of sheet it is will then say why."""
    sheet = replace(sheet, aliases={"date": NIGHTS.columns[0].spec, "time": CLOCK_HEADERS})
    with suppress(InputError):
        if sheet.has("time"):
            return [clock for clock in sheet.values_or_none("time", TIME) if clock is not None]
    # Only the clock is wanted, so any order of day and month that can be read will do.
    for order in (sheet.options.date_order, "mdy", "dmy"):
        told = replace(sheet, options=replace(sheet.options, date_order=order), _readers={})
        with suppress(InputError):
            clocks = [stamp.time() for stamp in told.values_or_none("date", DATETIME) if stamp]
            return clocks if any(clock != time() for clock in clocks) else []
    return []

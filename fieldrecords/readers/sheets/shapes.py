"""Turns a sheet with a column for each year or each hour into one with a count on each row."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from fieldrecords.readers.sheets.cells import Cell, as_text, is_placeholder, keyword, plain
from fieldrecords.readers.sheets.dates import MONTH_NAMES
from fieldrecords.readers.sheets.directions import has_both_ways
from fieldrecords.readers.sheets.headers import DATE_HEADERS, find_column, is_date_column
from fieldrecords.readers.sheets.sheet import Sheet
from fieldrecords.readers.sheets.years import date_place, has_date_parts, year_of

FEWEST_HOUR_COLUMNS = 4  # fewer numbered columns are likelier to be passes, traps or observers

# The columns of fish, which are the ones that a wide sheet spreads out.
_SPREAD = ("count", "catch", "redds")
_HOUR = re.compile(
    r"(?:(?:period|hour|hr|h|p|x)[ _.]*)?(?P<hour>\d\d??)(?::?(?:00|59)(?::00)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|hrs?)?(?: ?(?:-|–|to) ?\d[\d:]* ?(?:[ap]m)?)?"
)
_SHIFT_NUMBERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "1": 1, "2": 2, "3": 3, "4": 4}


def can_supply(
    headers: Sequence[str], ours: str, aliases: Mapping[str, str], needed: Sequence[str]
) -> bool:
    """Whether a column that the headers lack can be made from the columns that they have."""
    if aliases[ours].startswith("="):
        return False
    if is_date_column(ours):
        return has_date_parts(headers)
    dated = any(map(is_date_column, needed)) or bool(find_column(headers, DATE_HEADERS))
    if ours == "count" and any(map(is_date_column, needed)) and has_both_ways(headers):
        return True
    return ours in _SPREAD and dated and is_wide(headers)


def is_wide(headers: Sequence[str]) -> bool:
    return bool(_year_columns(headers) or _hour_columns(headers))


def one_value_a_row(sheet: Sheet, needed: Sequence[str]) -> Sheet:
    """Unfolds a wide sheet, which gains the column "year" or "time". Any other is left as it is."""
    ours = next((ours for ours in needed if ours in _SPREAD), None)
    if ours is None or sheet.aliases[ours].startswith("="):
        return sheet
    # Beside columns of years or hours, a total is only their sum.
    totals = [at for at, header in enumerate(sheet.headers) if "total" in keyword(header)]
    if any(at not in totals for at in find_column(sheet.headers, sheet.aliases[ours])):
        return sheet
    if hours := _hour_columns(sheet.headers):
        return _unfold(sheet, [*hours, *totals], "time", ours, _by_hour(sheet, hours))
    if years := _year_columns(sheet.headers):  # after the hours, among which are 1900 and 2000
        return _unfold(sheet, [*years, *totals], "year", ours, _by_year(sheet, years))
    return sheet


def _year_columns(headers: Sequence[str]) -> list[int]:
    return [at for at, header in enumerate(headers) if year_of(header)]


def _hour_columns(headers: Sequence[str]) -> dict[int, int]:
    """The hour at each place, if the headers count through the hours one by one."""
    hours = {}
    for at, header in enumerate(headers):
        if (match := _HOUR.fullmatch(plain(header).removesuffix(".0"))) and (
            hour := int(match["hour"])
        ) <= 24:
            hours[at] = hour % 12 + 12 * (match["half"] == "p") if match["half"] else hour
    in_turn = all((after - before) % 24 == 1 for before, after in pairwise(hours.values()))
    return hours if in_turn and FEWEST_HOUR_COLUMNS <= len(hours) <= 24 else {}


# A row of the wide sheet, the year or time of one of its cells, and that cell.
_Value = tuple[int, str, Cell]


def _by_year(sheet: Sheet, places: Sequence[int]) -> list[_Value]:
    """Empty cells before a year's first count and after its last are outside that year's season."""
    values: list[_Value] = []
    day_at = date_place(sheet)
    for at in places:
        filled = [row for row, cells in enumerate(sheet.rows) if not is_placeholder(cells[at])]
        for row in range(filled[0], filled[-1] + 1) if filled else ():
            cell = sheet.rows[row][at]
            is_leap_day = day_at is not None and _is_leap_day(sheet.rows[row][day_at])
            if not (is_leap_day and is_placeholder(cell)):
                values.append((row, sheet.headers[at], cell))
    return values


def _is_leap_day(cell: Cell) -> bool:
    return bool(re.fullmatch(r"29_(feb\w*|0?2)|(feb\w*|0?2)_29|\d+_02_29\w*", keyword(cell)))


def _by_hour(sheet: Sheet, hours: Mapping[int, int]) -> list[_Value]:
    """Columns numbered from 1 are periods: the first begins at midnight, or when its shift does."""
    first = next(iter(hours.values()))
    shift_at = next(iter(find_column(sheet.headers, "shift")), None)
    by_shift = shift_at is not None and first == 1 and len(hours) < 24
    if by_shift:
        sheet.notes.append(
            f"{sheet.name}: read as shifts of {len(hours)} hours, the first from midnight"
        )
    from_one = by_shift or (first == 1 and 24 in hours.values())
    values: list[_Value] = []
    for row, cells in enumerate(sheet.rows):
        start = 0
        if by_shift and shift_at is not None:
            shift = _SHIFT_NUMBERS.get(keyword(cells[shift_at]).removeprefix("shift_"))
            if shift is None or shift * len(hours) > 24:
                cause = f"shifts of {len(hours)} hours are numbered 1 to {24 // len(hours)}"
                raise sheet.error(cause, row, "shift")
            start = (shift - 1) * len(hours)
        values += [
            (row, f"{(start + hour - from_one) % 24:02}:00", cells[at])
            for at, hour in hours.items()
        ]
    return values


def _unfold(
    sheet: Sheet, spread: Sequence[int], label: str, ours: str, values: Sequence[_Value]
) -> Sheet:
    if not values:
        raise sheet.error(f"every {label}'s column is empty")
    dropped = {*spread, *find_column(sheet.headers, label)}
    kept = [at for at in range(len(sheet.headers)) if at not in dropped]
    day_at = date_place(sheet) if label == "year" else None

    def cell(row: int, at: int) -> Cell:
        found = sheet.rows[row][at]
        if at != day_at:
            return found
        # A spreadsheet gives "12-May" the year in which it was typed, which means nothing here.
        if isinstance(found, date):
            return f"{found.day}-{MONTH_NAMES[found.month - 1]}"
        if iso := re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])-(\d\d)", as_text(found)):
            return f"{iso[2]}-{MONTH_NAMES[int(iso[1]) - 1]}"
        return re.sub(r"[-/. ]\d{4}$", "", as_text(found))

    return replace(
        sheet,
        headers=[*(sheet.headers[at] for at in kept), label, ours],
        lines=[sheet.lines[row] for row, _, _ in values],
        rows=[[*(cell(row, at) for at in kept), name, value] for row, name, value in values],
        _readers={},
    )

"""Completes dates whose year is elsewhere, and finds the year of dates that are whole."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets.cells import Cell, as_text, is_placeholder, plain
from fieldrecords.readers.sheets.dates import DATE, LEAP_YEAR, MONTH_NAMES, YEARS, with_year
from fieldrecords.readers.sheets.headers import DATE_HEADERS, find_column, is_date_column
from fieldrecords.readers.sheets.sheet import Sheet

# Dates that step back by this much have run from December into January.
NEW_YEAR_STEP = timedelta(days=300)

_YEAR = "year|yr|run_year|return_year|season"
_MONTH = "month|mon|mo"
_DAY = "day|day_of_month|dd"
_DAY_OF_YEAR = "day_of_year|doy|julian|julian_day|julian_date|jday|yday|ordinal_day"


def year_of(cell: Cell) -> int | None:
    """The year in "2024", and the first one in a winter's "2024-25"."""
    found = re.fullmatch(r"(?:x|y|year ?)?(\d{4})(?:\.0|[-/–](?:\d\d|\d{4}))?", plain(cell))
    return int(found[1]) if found and int(found[1]) in YEARS else None


def has_date_parts(headers: Sequence[str]) -> bool:
    """Whether columns give the month and the day, or the day of the year."""
    by_month = find_column(headers, _MONTH) and find_column(headers, _DAY)
    return bool(by_month or find_column(headers, _DAY_OF_YEAR))


def date_place(sheet: Sheet) -> int | None:
    """Where the sheet's main column of dates is."""
    specs = [spec for ours, spec in sheet.aliases.items() if is_date_column(ours)]
    places = [at for spec in [*specs, DATE_HEADERS] for at in find_column(sheet.headers, spec)]
    # Some sheets number their nights, and give the date beside the number.
    dated = (at for at in places if any(len(as_text(cells[at])) > 3 for cells in sheet.rows))
    return next(dated, places[0] if places else None)


def with_whole_dates(sheet: Sheet) -> Sheet:
    """Gives "1-Jul" the year beside it or in the options, and joins a date's separate columns."""
    if sheet.options.year is not None and sheet.options.year not in YEARS:
        raise InputError(f"--year is {sheet.options.year}; give all four digits, such as 2026")
    at = date_place(sheet)
    if has_date_parts(sheet.headers) and (
        at is None or all(len(as_text(cells[at])) <= 3 for cells in sheet.rows)
    ):
        return _with_column(sheet, "date", _joined_dates(sheet))
    if at is None or not any(with_year(c, LEAP_YEAR) for c in {row[at] for row in sheet.rows}):
        return sheet
    years = _years(sheet)

    def completed(years: Sequence[int | None]) -> Sheet:
        rows = [list(cells) for cells in sheet.rows]
        for cells, year in zip(rows, years, strict=True):
            cells[at] = (year and with_year(cells[at], year)) or cells[at]
        return replace(sheet, rows=rows, _readers={})

    try:
        leap = completed([LEAP_YEAR] * len(sheet))
        days = replace(leap, aliases={"": f"={sheet.headers[at]}"}).values_or_none("", DATE)
    except InputError:
        return completed(years)  # Whoever reads the column is told what is wrong with it.
    return completed(_past_new_year(years, days))


def with_year_column(sheet: Sheet) -> Sheet:
    """Adds the column "year" to a sheet that has only dates, for choosing or grouping its rows."""
    at = date_place(sheet)
    if at is None or find_column(sheet.headers, "year"):
        return sheet
    days = replace(sheet, aliases={"": f"={sheet.headers[at]}"}).values("", DATE)
    return _with_column(sheet, "year", [str(day.year) for day in days])


def _with_column(sheet: Sheet, header: str, cells: Sequence[Cell]) -> Sheet:
    width = len(sheet.headers)
    rows = [[*row[:width], cell] for row, cell in zip(sheet.rows, cells, strict=True)]
    return replace(sheet, headers=[*sheet.headers, header], rows=rows, _whole=None, _readers={})


def _years(sheet: Sheet) -> list[int | None]:
    at = next(iter(find_column(sheet.headers, _YEAR)), None)
    return [(None if at is None else year_of(row[at])) or sheet.options.year for row in sheet.rows]


def _past_new_year(years: Sequence[int | None], days: Sequence[date | None]) -> list[int | None]:
    """A winter's run is filed under the year in which it began, and its January is in the next."""
    found = []
    first: dict[int | None, date] = {}
    last: dict[int | None, date] = {}
    passed: set[int | None] = set()
    for year, day in zip(years, days, strict=True):
        if day is not None:
            step = day - last.get(year, day)
            # A whole year that starts again, for another species, steps back only to its start.
            if first.setdefault(year, day) - day > NEW_YEAR_STEP / 4 and step < -NEW_YEAR_STEP:
                passed.add(year)
            elif step > NEW_YEAR_STEP / 2:
                passed.discard(year)
            last[year] = day
        found.append(year and year + (year in passed))
    return found


def _joined_dates(sheet: Sheet) -> list[Cell]:
    def column(spec: str) -> list[str]:
        at = next(iter(find_column(sheet.headers, spec)), None)
        return [] if at is None else [plain(cells[at]) for cells in sheet.rows]

    months, days, ordinals = column(_MONTH), column(_DAY), column(_DAY_OF_YEAR)
    dates: list[Cell] = []
    for row, year in enumerate(_years(sheet)):
        if months and days:
            month = months[row]
            if month.isdecimal() and len(month) < 3 and 1 <= int(month) <= 12:
                month = MONTH_NAMES[int(month) - 1]
            dates.append(f"{days[row]} {month} {year or ''}".strip())
        elif is_placeholder(ordinals[row]):
            dates.append("")
        elif not re.fullmatch(r"[0-9]{1,3}", ordinals[row]) or not 1 <= int(ordinals[row]) <= 366:
            raise sheet.error(f"{ordinals[row][:40]!r} is not a day of the year", row)
        elif year is None:
            raise sheet.error("days of the year need --year, or a column headed year", row)
        else:
            dates.append(str(date(year, 1, 1) + timedelta(int(ordinals[row]) - 1)))
    return dates

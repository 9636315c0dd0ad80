"""Dates and clock times as people write them. Day and month are told apart by the whole column."""

import calendar
import re
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo

from fieldrecords.readers.sheets.cells import (
    Cell,
    CellError,
    Column,
    Kind,
    is_placeholder,
    plain,
    shown,
)

ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1900, 2200)
SERIAL_EPOCH = datetime(1899, 12, 30)
# Spreadsheet day numbers for 1927-2119. A smaller number is likelier a year or a day of the year.
SERIALS = (10_000, 80_000)
LEAP_YEAR = 2000  # in which every day and month exists
CENTURY_PIVOT = 69  # As POSIX has it: 68 is 2068 and 69 is 1969.

MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number
    for number, name in enumerate(MONTH_NAMES, start=1)
    for length in (3, 4, len(name))
}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? *")
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" *(?:(?P<half>[ap])\.?m\.?)? ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
)
_CLOCK_START = re.compile(r"(?:(?<=\d)t|,? +(?:at +)?)(?=\d{1,2}(?:[:h]\d\d| ?[ap]\.?m))")
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?[-/. 年] ?(\d{1,2}) ?[-/. 月] ?(\d{1,4})[.日]?")
_SPAN = re.compile(r"(\d\d?:?(?:\d\d)?) ?(?:-|–|to) ?(\d\d?:?(?:\d\d)?)")  # read as its start
_LONGEST = 60  # characters; nothing longer is a date


def _date(year: str, month: int, day: int) -> date | None:
    if len(year) not in (2, 4):
        return None
    number = int(year)
    if len(year) == 2:
        number += 1900 if number >= CENTURY_PIVOT else 2000
    if number in YEARS and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(number, month)[1]:
        return date(number, month, day)
    return None


def _readings(text: str) -> dict[str, date | None]:
    """The date that `text` is under each order of day, month and year."""
    text = _WEEKDAY.sub("", text)
    match = _THREE_NUMBERS.fullmatch(text) or re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text)
    if match:
        first, second, third = match.groups()
        year_first = _date(first, int(second), int(third))
        if len(first) == 4:
            return dict.fromkeys(ORDERS, year_first)
        return {
            "dmy": _date(third, int(second), int(first)),
            "mdy": _date(third, int(first), int(second)),
            "ymd": year_first,
        }
    words = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b| of\b", "", text))
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = [word for word in words if word.isdecimal()]
    if (len(words), len(months), len(numbers)) != (3, 1, 2):
        return dict.fromkeys(ORDERS)
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return dict.fromkeys(ORDERS, _date(year, months[0], int(day)))


def _date_and_clock(text: str) -> tuple[str, str]:
    day, *clock = _CLOCK_START.split(text[:_LONGEST], maxsplit=1)
    return day, "".join(clock)


def with_year(cell: Cell, year: int) -> str | None:
    """A date that lacks its year, such as "1-Jul", with that year. None for any other cell."""
    day, clock = _date_and_clock(plain(cell))
    if not isinstance(cell, str) or any(_readings(day).values()):
        return None
    whole = f"{day.rstrip('.')}/{year}"
    if re.fullmatch(r"\d+\.\d", day) or not any(_readings(whole).values()):
        return None
    return f"{whole} {clock}".strip()


def looks_like_date(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    day = _date_and_clock(plain(cell))[0]
    return any(_readings(day).values()) or with_year(cell, LEAP_YEAR) is not None


def _possible_orders(column: Column) -> list[str]:
    """The orders that fit the most cells of the column."""
    if column.options.date_order:
        return [column.options.date_order]
    texts = {_date_and_clock(plain(cell))[0] for cell in column.cells if isinstance(cell, str)}
    readings = [_readings(text) for text in texts]
    dates = {order: [day for r in readings if (day := r[order])] for order in ORDERS}
    most = max(len(days) for days in dates.values())
    orders = [order for order in ORDERS if len(dates[order]) == most]
    if most and len(orders) > 1 and "ymd" in orders:
        # 14/05/26 is seldom year first. It is a rival only if it draws the dates closer together.
        spans = {order: max(dates[order]) - min(dates[order]) for order in orders}
        if spans.pop("ymd") >= min(spans.values()):
            orders.remove("ymd")
    return orders


def _half_converted(column: Column) -> bool:
    """Whether a spreadsheet in another locale took for dates just the cells that it could swap."""
    converted = [cell for cell in column.cells if isinstance(cell, date)]
    left = [_readings(_date_and_clock(plain(c))[0]) for c in column.cells if isinstance(c, str)]
    typed = [r["dmy"] or r["mdy"] for r in left if (r["dmy"] is None) != (r["mdy"] is None)]
    days = [day for day in typed if day]
    if not converted or not days or any(day.day > 12 for day in converted):
        return False

    def distance(month_and_day: Callable[[date], tuple[int, int]]) -> int:
        return sum(abs((date(d.year, *month_and_day(d)) - days[0]).days) for d in converted)

    return distance(lambda d: (d.day, d.month)) < distance(lambda d: (d.month, d.day))


def _clock(text: str) -> tuple[timedelta, tzinfo | None] | None:
    """Time since midnight, and the zone if one is written."""
    match = _CLOCK.fullmatch(text)
    if not match or not (match["minute"] or match["half"]):
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    elapsed = timedelta(hours=hour, minutes=minute, seconds=second)
    if minute > 59 or second >= 60 or elapsed > timedelta(days=1):
        return None
    if not match["zone"]:
        return elapsed, None
    if match["zone"].isalpha():
        return elapsed, UTC
    digits = match["zone"][1:].replace(":", "")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    if offset > timedelta(hours=14):
        return None
    return elapsed, timezone(-offset if match["zone"][0] == "-" else offset)


def _datetime(column: Column) -> Callable[[Cell], datetime | None]:
    orders = _possible_orders(column)
    half_converted = _half_converted(column)

    def read(cell: Cell) -> datetime | None:
        if isinstance(cell, date):
            if half_converted:
                raise CellError(
                    f"the spreadsheet seems to have swapped day and month in {shown(cell)}, as it "
                    "left the dates after the 12th as text: type the column as 2026-05-04"
                )
            if cell.year not in YEARS:
                raise CellError(f"{shown(cell)} is not a date")
            return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        text = plain(cell)
        if is_placeholder(text):
            return None
        if re.fullmatch(r"\d{5}(?:[.,]\d+)?", text):
            serial = float(text.replace(",", "."))
            if SERIALS[0] <= serial <= SERIALS[1]:
                return SERIAL_EPOCH + timedelta(seconds=round(serial * 86_400))
        day_text, clock_text = _date_and_clock(text)
        readings = _readings(day_text)
        days = sorted({day for order in orders if (day := readings[order])})
        if not days:
            if any(readings.values()):
                source = "--date-order says" if column.options.date_order else "the others are"
                raise CellError(f"{shown(cell)} is not in the order {orders[0]}, as {source}")
            if with_year(cell, LEAP_YEAR):
                raise CellError(
                    f"{shown(cell)} is not a date with day, month and year: "
                    "give the year with --year, or in a column headed year",
                    ask="year",
                )
            raise CellError(f"{shown(cell)} is not a date with day, month and year")
        if len(days) > 1 or (len(orders) > 1 and not all(readings[order] for order in orders)):
            raise CellError(
                f"{shown(cell)}: the column does not show which is the day and which the month: "
                f"give --date-order {' or '.join(orders)}",
                ask="date_order",
            )
        clock = _clock(clock_text) if clock_text else (timedelta(), None)
        if clock is None:
            raise CellError(f"{shown(cell)} does not end in a time of day")
        return datetime.combine(days[0], time(), clock[1]) + clock[0]

    def read_in_zone(cell: Cell) -> datetime | None:
        moment = read(cell)
        return moment and moment.replace(tzinfo=moment.tzinfo or column.zone)

    return read_in_zone if column.zone else read


def _day(column: Column) -> Callable[[Cell], date | None]:
    moment = _datetime(column)
    return lambda cell: (read := moment(cell)) and read.date()


def _time(column: Column) -> Callable[[Cell], time | None]:
    # Bare numbers are hours (21), unless the column shows them to be hours and minutes (2130).
    spans = [found for cell in column.cells if (found := _SPAN.fullmatch(plain(cell)))]
    # Times that all end alike, as 21:30-07:00 does, have an offset from UTC and are no spans.
    starts = {s[0]: s[1] for s in spans} if len({s[2] for s in spans}) > 2 else {}
    texts = [starts.get(plain(cell), plain(cell)) for cell in column.cells]
    with_minutes = any(re.fullmatch(r"\d{3,4}", text) for text in texts)
    typed_with_point = any(re.fullmatch(r"\d?[1-9]0?\.\d\d?", plain(c)) for c in column.cells)

    def read(cell: Cell) -> time | None:
        if isinstance(cell, time | datetime):
            return cell if isinstance(cell, time) else cell.time()
        text = starts.get(plain(cell), plain(cell))
        if is_placeholder(text):
            return None
        elapsed = cell if isinstance(cell, timedelta) else None
        if re.fullmatch(r"0[.,]\d+", text) and not typed_with_point:  # A fraction of a day.
            elapsed = timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        elif re.fullmatch(r"\d{1,4}", text):
            text = f"{int(text) // 100}:{int(text) % 100:02}" if with_minutes else f"{text}:00"
        if elapsed is None and (clock := _clock(text)) and clock[1] is None:
            elapsed = clock[0]
        if elapsed is not None and timedelta() <= elapsed <= timedelta(days=1):
            return (SERIAL_EPOCH + elapsed).time()
        raise CellError(f"{shown(cell)} is not a time of day such as 21:30")

    return read


DATE: Kind[date] = _day
DATETIME: Kind[datetime] = _datetime  # With a zone only where the cell or header gives one.
TIME: Kind[time] = _time

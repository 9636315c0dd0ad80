"""The fields that logs share. Each reader raises ValueError with a reason that a user can act on.

A log repeats the same few dates, codes and powers millions of times, so the answers are cached.
"""

import re
from contextlib import suppress
from datetime import date, time, timedelta
from functools import lru_cache

from fieldrecords.readers.pit_codes import pit_code
from fieldrecords.readers.sheets.dates import CENTURY_PIVOT, SERIAL_EPOCH, SERIALS, YEARS
from fieldrecords.records.instruments import LARGEST_READING

LONGEST_LABEL = 64
NO_VALUE = frozenset({"", "na", "n/a", "n.a.", "nan", "null", "-"})

DATE = r"(?:\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}|\d{5})"
CLOCK = r"\d{1,2}:\d\d:\d\d(?:\.\d+)?"
# Bytes that no instrument writes on purpose. Those that are not UTF-8 arrive as surrogates.
NOISE = re.compile("[^\t -~]+")

_cached = lru_cache(maxsize=8192)
_THREE_NUMBERS = re.compile(r"(\d{1,4})[-/.](\d{1,2})[-/.](\d{1,4})", re.ASCII)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? ?([ap]m)?", re.ASCII | re.I)
_NUMBER = re.compile(r"[-+]?(?:\d{1,9}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d\d?)?", re.ASCII)
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def shown(text: str) -> str:
    """A piece of a line as it is quoted in a reason: short, and in plain characters."""
    return ascii(re.sub("[\udc80-\udcff]", "?", text if len(text) <= 40 else text[:37] + "..."))


@_cached
def day(text: str, order: str) -> date:
    """Three numbers in this order (or year first, with four digits), or a spreadsheet's day."""
    if len(text) == 5 and text.isascii() and text.isdigit() and SERIALS[0] < int(text) < SERIALS[1]:
        return SERIAL_EPOCH.date() + timedelta(days=int(text))
    if match := _THREE_NUMBERS.fullmatch(text):
        if not any(map(int, match.groups())):
            raise ValueError(f"the date is {text}: the clock had not been set")
        parts = dict(zip("ymd" if len(match[1]) == 4 else order, match.groups(), strict=True))
        year = int(parts["y"])
        if len(parts["y"]) == 2:
            year += 1900 if year >= CENTURY_PIVOT else 2000
        try:
            if year in YEARS:
                return date(year, int(parts["m"]), int(parts["d"]))
        except ValueError:
            pass
    raise ValueError(f"{shown(text)} is not a date ({_ORDER_NAMES[order]})")


def clock(text: str) -> time:
    try:
        if match := _CLOCK.fullmatch(text):
            hour, microsecond = int(match[1]), int((match[4] or "").ljust(6, "0")[:6])
            if match[5] and 1 <= hour <= 12:
                hour = hour % 12 + (12 if match[5].lower() == "pm" else 0)
            return time(hour, int(match[2]), int(match[3] or 0), microsecond)
    except ValueError:
        pass
    raise ValueError(f"{shown(text)} is not a time of day" if text else "the time is missing")


@_cached
def whole(text: str, what: str) -> int:
    with suppress(ValueError):
        if (value := number(text, what)) >= 0 and value.is_integer():
            return int(value)
    raise ValueError(f"the {what} {shown(text)} is not a whole number")


@_cached
def number(text: str, what: str) -> float:
    plain = text.replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if _NUMBER.fullmatch(plain) and abs(float(plain)) < LARGEST_READING:
        return float(plain)
    raise ValueError(f"the {what} {shown(text)} is not a number")


@_cached
def number_or_none(text: str, what: str) -> float | None:
    return None if text.lower() in NO_VALUE else number(text, what)


@_cached
def label(text: str, what: str) -> str:
    # A byte that is not UTF-8 is taken as Latin-1.
    name = re.sub("[\udca0-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    if len(name) > LONGEST_LABEL or not name.isprintable():
        raise ValueError(f"the {what} {shown(text)} is not a name")
    return name


@_cached
def antenna(text: str) -> str:
    """As a receiver writes it: "1", "A0", "AH0", "M", "1+2"."""
    name = re.sub(r"(?i)^antenna ?", "", text)
    if not re.fullmatch(r"[A-Za-z0-9+]{1,16}", name):
        raise ValueError(f"the antenna {shown(text)} is not a name such as 1 or A0")
    return name


@_cached
def pit_tag(text: str) -> str:
    if code := pit_code(text):
        return code
    raise ValueError(f"{shown(text)} is not a PIT tag's code" if text else "the tag is missing")


@_cached
def pit_antenna(text: str) -> str:
    """A reader's or an antenna's id is two hexadecimal digits; a spreadsheet drops a leading 0."""
    if text.lower() in NO_VALUE:
        return ""
    if not re.fullmatch(r"[A-Za-z0-9]{1,16}", text):
        raise ValueError(f"{shown(text)} is not a reader's or an antenna's id, such as 01 or B2")
    return text.upper().zfill(2)


def position(latitude: str, longitude: str) -> tuple[float, float] | tuple[None, None]:
    """In decimal degrees. A receiver with no fix writes zeros or nothing."""
    try:
        north, east = float(latitude), float(longitude)
    except ValueError:
        if latitude.lower() in NO_VALUE or longitude.lower() in NO_VALUE:
            return None, None
        north, east = number(latitude, "latitude"), number(longitude, "longitude")
    if not (-90 <= north <= 90 and -180 <= east <= 180):
        raise ValueError(f"{shown(f'{latitude} {longitude}')} is not a position on Earth")
    return (north, east) if north or east else (None, None)


def words(line: str) -> list[str]:
    """The words of a line, also once a spreadsheet has saved it with quotes or separators."""
    comma = "," if ";" not in line and "\t" not in line else ""
    return re.findall(rf'[^\s;"{comma}]+', line)

"""The clock time that a recorder wrote into a file's name, its folders' names or its metadata."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR, _MONTH = r"(?P<year>(?:19|20)\d\d)", rf"(?P<month>{'|'.join(_MONTHS)})[a-z]{{0,6}}"
# Each is looked for at every place in a name, since one false start may hide the true one.
_DATES = [
    re.compile(rf"(?<!\d)(?=(?P<all>{form}))", re.IGNORECASE)
    for form in (
        rf"{_YEAR}[-_./]?(?P<month>\d\d)[-_./]?(?P<day>\d\d)",
        rf"{_YEAR}[-_./](?P<month>\d\d?)[-_./](?P<day>\d\d?)(?!\d)",
        rf"(?P<day>\d\d?)[-_. ]?{_MONTH}[-_., ]{{0,2}}{_YEAR}",
        rf"{_MONTH}[-_. ]?(?P<day>\d\d?)[-_., ]{{1,2}}{_YEAR}",
        rf"(?P<day>\d\d?)[-_.](?P<or_day>\d\d?)[-_.]{_YEAR}",
    )
]
_BETWEEN = r"(?:[-_\sT.,]{0,3}|,?\sat\s)"
_HOUR = r"(?P<hour>\d\d|\d(?=[-_.:h]))[-_.:h]?"
_HALF = r"(?:(?:s|\.\d\d?)?[-_\s]?\(?(?P<half>[AaPp])(?:\.\s?)?[Mm](?![A-Za-z]))?"
_FROM_UTC = r"(?:(?P<utc_h>[+-]\d\d?)(?::?(?P<utc_min>00|30|45))?(?!\d))?"
_UTC = rf"(?:[-_.\s]?(?P<utc>UTC|GMT){_FROM_UTC})?"
_TO_SECOND = re.compile(
    rf"{_BETWEEN}{_HOUR}(?P<minute>\d\d)[-_.:m]?(?P<second>\d\d)"
    rf"(?:[._-]?(?P<fraction>\d{{6}}|\d{{3}}))?(?P<zone>Z|(?:\s?\+|-)\d\d:?\d\d)?(?!\d)"
    rf"{_HALF}{_UTC}"
)
# In 2100-2130 the tail is an end, so only Z can be a zone here. 1920x1080 is no time at all.
_TO_MINUTE = re.compile(
    rf"{_BETWEEN}{_HOUR}(?P<minute>\d\d)(?P<zone>Z)?(?!\d|x\d|\s?fps|p(?![.A-Za-z]))"
    rf"{_HALF}{_UTC}"
)
# Seconds or milliseconds since 1970, from 2011 to 2033: other ten-digit numbers are serials.
_SINCE_1970 = re.compile(r"(?<![\dA-Za-z])(1[3-9]\d{8})(?:\.?(\d{3}))?(?![\dA-Za-z])")
_DATE_FOLDERS_UP = 4  # Dahua keeps a file at date/channel/dav/hour/
_WIDEST_ZONE_H = 14
_LONGEST_FILE_S = 4 * 3600
# Dates that are too doubtful to be read, but that do show a folder's date to be another.
_SHORT_DATE = re.compile(
    rf"(?<!\d)(?:\d{{8}}|\d{{6}}|\d\d?[-.]\d\d?[-.]\d\d)(?!\d)|{_MONTH}[-_. ]?\d\d?(?!\d)",
    re.IGNORECASE,
)
# A camera whose clock was never set writes 1904, 1970 or 2000.
_FIRST_BELIEVABLE_YEAR = 2001


@dataclass(frozen=True)
class NamedTime:
    """What a name says. Its times are naive if it names no zone."""

    readings: tuple[datetime, ...]  # two where day and month are open: day first, then month first
    to_minute: bool = False  # it gives no seconds
    order: str | None = None  # "dmy" or "mdy", if it shows which of the two its recorder writes


def time_in_name(name: str) -> datetime | None:
    """Reads 20260512_210000, 2026-05-12T21-00-00Z and the like, if sure to the second."""
    named = _read(name)
    return named.readings[0] if named and len(named.readings) == 1 and not named.to_minute else None


def time_in_path(path: Path) -> NamedTime | None:
    """From the file's name; or, where that is only a time of day, with its folder's date."""
    name = path.name if path.is_dir() else path.stem
    if named := _read(name):
        return named
    if not (found := _time_of_day(name)):
        return None
    clock, to_minute, before = found
    folders = path.absolute().parent.parts[-_DATE_FOLDERS_UP:]
    for depth in range(1, len(folders) + 1):
        for days, order, end in _dates_in(below := "/".join(folders[-depth:])):
            # In 2026-05-12/21/05.30 the folder may be the hour, or a channel.
            in_hour = to_minute and re.search(r"/[012]\d(?:/|$)", below[end:])
            if in_hour or _names_another_day(before, days):
                return None
            return _combine(days, order, clock, to_minute)
    return None


def _time_of_day(name: str) -> tuple[time, bool, str] | None:
    """With whether it is only to the minute, and what the name holds before it."""
    # Digits that hang on to letters, as in GH010042, are a serial number. So is a bare 0012 more
    # often than not, so after a prefix a time needs its seconds.
    found, reached = [], 0
    for digit in re.finditer(r"(?<![\dA-SU-Za-z])\d", name):
        clock, whole = _clock_at(name, digit.start()), _TO_SECOND.match(name, digit.start())
        if clock and digit.start() >= reached and (whole or _TO_MINUTE.fullmatch(name)):
            found.append((*clock, name[: digit.start()]))
            reached = whole.end("second") if whole else len(name)
    if len(found) > 1:
        # 21.00.00-21.05.00 is a start and an end, but 05-13-26 21-00-00 a date and a time.
        first, second = (datetime.combine(date.min, each[0], None) for each in found[:2])
        if (second - first).seconds > _LONGEST_FILE_S and _SHORT_DATE.search(found[1][2]):
            return found[1]
    return next(iter(found), None)


def _names_another_day(text: str, days: list[date]) -> bool:
    forms = ("%y%m%d", "%m%d%y", "%d%m%y", "%m%d%Y", "%d%m%Y", "%d")
    same = {f"{day:{form}}" for day in days for form in forms}
    return any(
        "".join(number.zfill(2) for number in re.findall(r"\d+", found[0])) not in same
        for found in _SHORT_DATE.finditer(text)
    )


def time_in_metadata(metadata: dict[str, str]) -> datetime | None:
    for key, value in metadata.items():
        if key.lower() == "creation_time":
            try:
                created = datetime.fromisoformat(value)
            except ValueError:
                return None
            return created if created.year >= _FIRST_BELIEVABLE_YEAR else None
    return None


def _read(name: str) -> NamedTime | None:
    found = [
        _combine(days, order, *clock)
        for days, order, end in _dates_in(name)
        if (clock := _clock_at(name, end))
    ]
    if not found and (since := _SINCE_1970.search(name)):
        moment = datetime.fromtimestamp(int(since[1]), UTC)
        return NamedTime((moment + timedelta(milliseconds=int(since[2] or 0)),))
    return min(found, key=lambda named: named.to_minute, default=None)


def _dates_in(text: str) -> Iterator[tuple[list[date], str | None, int]]:
    """Each date's readings, the order of day and month that it shows, and where it ends."""
    for form in _DATES:
        for found in form.finditer(text):
            parts, day = found.groupdict(), int(found["day"])
            pairs: dict[str | None, tuple[int, int]]
            if other := parts.get("or_day"):
                pairs = {"dmy": (int(other), day), "mdy": (day, int(other))}
            else:
                month = found["month"].lower()
                pairs = {None: (int(month) if month.isdigit() else _MONTHS.index(month) + 1, day)}
            days = {}
            for order, pair in pairs.items():
                with suppress(ValueError):
                    days[order] = date(int(found["year"]), *pair)
            if days:
                shown = next(iter(days)) if len(days) == 1 else None
                yield list(dict.fromkeys(days.values())), shown, found.end("all")


def _clock_at(name: str, index: int) -> tuple[time, bool] | None:
    """The time of day written from this place on, and whether it is only to the minute."""
    found = _TO_SECOND.match(name, index) or _TO_MINUTE.match(name, index)
    if not found:
        return None
    parts = found.groupdict("")
    hour, zone = int(parts["hour"]), parts["zone"].strip()
    if parts["half"] and 1 <= hour <= 12:
        hour = hour % 12 + (12 if parts["half"] in "Pp" else 0)
    # In 210000-0500 the tail is a zone; in 21-00-00-0001 it is a serial number.
    if zone != "Z" and not (zone.endswith(("00", "30", "45")) and int(zone[1:3]) <= _WIDEST_ZONE_H):
        zone = ""
    if parts["utc"]:
        hours = parts["utc_h"] or "+0"
        zone = f"{hours[0]}{hours[1:]:0>2}:{parts['utc_min'] or '00'}"
    seconds = f"{parts.get('second', '00')}.{parts.get('fraction') or 0}"
    try:
        clock = time.fromisoformat(f"{hour:02}:{parts['minute']}:{seconds}{zone}")
    except ValueError:
        return None
    return clock, "second" not in parts


def _combine(days: list[date], order: str | None, clock: time, to_minute: bool) -> NamedTime:
    return NamedTime(tuple(datetime.combine(day, clock) for day in days), to_minute, order)

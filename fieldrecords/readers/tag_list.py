"""A tag list: a sheet with a row for each radio tag, saying what it sends and when it went out."""

import re
from collections import Counter
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from fieldrecords.readers.logs.formats.table import LOWEST_MHZ
from fieldrecords.readers.sheets import AMOUNT, COUNT, DATETIME, NUMBER, TEXT, TIME, Sheet, one_of
from fieldrecords.records.instruments import LARGEST_READING, Tag

NAME = "tag|tag_id|fish|fish_id|name|freq_code"
CODE = "code|tag_code"
CHANNEL = "channel|chan"
FREQUENCY = "frequency|freq|frequency_mhz|mhz"
RELEASED = "released|release|release_datetime|release_date|rel_date|release_time|date_released"
RIVER_KM = "river_km|rkm|km"
REQUIRED = [f"{CODE}|{NAME}", RELEASED]

_PURPOSE = one_of("fish|study|live", "beacon|timer|reference", "test|spare|unused")
_ORIGIN = one_of("wild|w|natural|n", "hatchery|h", "unknown|u|unk")
_LONGEST_NAME = 100


class Signal(NamedTuple):
    name: str
    code: int | None
    channel: int | None
    frequency: float | None


def read_tags(sheet: Sheet, zone: tzinfo, undated: datetime) -> list[Tag]:
    """`undated` is the time given to a beacon or a test tag, which need no release."""
    columns = zip(
        read_signals(sheet),
        read_moments(sheet, RELEASED, "release_time|time", zone),
        sheet.values_or_none("purpose|tag_purpose|tag_type", _PURPOSE),
        sheet.values_or_none("origin", _ORIGIN),
        sheet.values_or_none("sex|gender", TEXT),
        read_bounded(sheet, f"release_km|release_rkm|{RIVER_KM}", LARGEST_READING),
        strict=True,
    )
    tags: list[Tag] = []
    uses: Counter[tuple[str, str]] = Counter()
    lines: dict[object, int] = {}
    for row, (signal, released, purpose, origin, sex, river_km) in enumerate(columns):
        kind: Any = purpose or "fish"
        if signal.code is None:
            raise sheet.error("the tag has no code; add a column `code`", row)
        if released is None and kind == "fish":
            raise sheet.error("a fish needs its release time", row, RELEASED)
        twin = lines.setdefault((signal[1:], released), sheet.lines[row])
        if kind == "fish" and twin != sheet.lines[row]:
            raise sheet.error(f"line {twin} has the same signal and release time", row)
        uses[signal.name, kind] += 1  # a tag that was recovered and used again is another fish
        use = uses[signal.name, kind]
        time, zone_stated = released or (undated, False)
        known_origin: Any = None if origin == "unknown" else origin
        tags.append(
            Tag(
                time=time,
                zone_stated=zone_stated,
                name=signal.name if use == 1 else f"{signal.name} ({use})",
                code=signal.code,
                channel=signal.channel,
                frequency=signal.frequency,
                purpose=kind,
                origin=known_origin,
                sex=(sex or "")[:_LONGEST_NAME],
                river_km=river_km,
            )
        )
    return tags


def read_signals(sheet: Sheet) -> list[Signal]:
    """From columns of their own, or else from a name such as `148.380 13`, `2-13` or `5240`."""
    columns = zip(
        sheet.values_or_none(NAME, TEXT),
        sheet.values_or_none(CODE, COUNT),
        sheet.values_or_none(CHANNEL, COUNT),
        sheet.values_or_none(FREQUENCY, AMOUNT),
        strict=True,
    )
    signals = []
    for row, (name, code, channel, frequency) in enumerate(columns):
        if code is None and name:
            code, frequency = _from_name(name, frequency, channel is not None)
        if frequency is not None and frequency < LOWEST_MHZ and frequency == int(frequency):
            channel, frequency = int(frequency), None
        elif frequency is not None and 1000 * LOWEST_MHZ <= frequency < 1_000_000:  # in kHz
            frequency /= 1000
        if name is None and code is None:
            raise sheet.error("the row names no tag and no code", row)
        if len(name or "") > _LONGEST_NAME:
            raise sheet.error(f"a tag's name may have up to {_LONGEST_NAME} characters", row, NAME)
        if max(code or 0, channel or 0, frequency or 0) > LARGEST_READING:
            raise sheet.error("the code, channel or frequency is too large", row)
        band = f"{frequency:.3f} " if frequency else "" if channel is None else f"{channel} "
        signals.append(Signal(name or f"{band}{code}", code, channel, frequency))
    return signals


def _from_name(
    name: str, frequency: float | None, has_channel: bool
) -> tuple[int | None, float | None]:
    if parts := re.fullmatch(r"(\d{1,3}(?:\.\d+)?)[ _:-]+(\d{1,9})", name):
        return int(parts[2]), float(parts[1])
    if not re.fullmatch(r"[0-9]{1,9}", name):
        return None, frequency
    if frequency is None and not has_channel and len(name) in (4, 5):
        return int(name) % 1000, int(name) // 1000
    return int(name), frequency


def read_moments(
    sheet: Sheet, dates: str, times: str, zone: tzinfo
) -> list[tuple[datetime, bool] | None]:
    """Each with whether its cell gave a zone. The time of day may have a column of its own."""
    days = sheet.values_or_none(dates, DATETIME)
    apart = sheet.header(times) != sheet.header(dates)
    clocks = sheet.values_or_none(times, TIME) if apart else [None] * len(days)
    return [
        (datetime.combine(day, clock or day.time(), day.tzinfo or zone), bool(day.tzinfo))
        if day
        else None
        for day, clock in zip(days, clocks, strict=True)
    ]


def read_bounded(sheet: Sheet, column: str, largest: float) -> list[float | None]:
    values = sheet.values_or_none(column, NUMBER)
    for row, value in enumerate(values):
        if value is not None and abs(value) > largest:
            raise sheet.error(f"{value:g} is not between -{largest:g} and {largest:g}", row, column)
    return values

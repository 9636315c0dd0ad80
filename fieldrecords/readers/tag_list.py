"""A tag list: a row for each radio or PIT tag, saying what it sends and when it went out."""

import dataclasses
import re
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from fieldrecords.errors import InputError
from fieldrecords.readers.logs.formats.table import LOWEST_MHZ
from fieldrecords.readers.pit_codes import TEST_TAG_PREFIX, typed_pit_code
from fieldrecords.readers.sheets import (
    AMOUNT,
    COUNT,
    DATETIME,
    NUMBER,
    TEXT,
    TIME,
    Sheet,
    SheetOptions,
    one_of,
    read_sheet,
)
from fieldrecords.readers.sheets.cells import Cell, Column, as_text
from fieldrecords.readers.sheets.headers import column_flag
from fieldrecords.records.instruments import LARGEST_READING, Tag

NAME = "tag|tag_id|fish|fish_id|name|freq_code"
CODE = "code|tag_code"
CHANNEL = "channel|chan"
FREQUENCY = "frequency|freq|frequency_mhz|freq_mhz|mhz|frequency_khz|freq_khz|khz"
RELEASED = (
    "released|release|release_datetime|release_date|rel_date|release_time|date_released"
    "|release_date_time_value|release_date_mmddyyyy"
)
PIT = "pit_tag|pit|pit_code|pit_tag_id|pit_tag_code|pit_id|hex_tag_id|dec_tag_id"
RIVER_KM = "river_km|rkm|km"
REQUIRED = [f"{CODE}|{NAME}|{PIT}", RELEASED]

_PURPOSE = one_of("fish|study|live", "beacon|timer|reference", "test|spare|unused")
_ORIGIN = one_of("wild|w|natural|n", "hatchery|h", "unknown|u|unk")
_LONGEST_NAME = 100


class Signal(NamedTuple):
    name: str
    code: int | None
    channel: int | None
    frequency: float | None
    pit: str = ""


def read_tag_sheet(
    source: Path | bytes, required: Sequence[str], options: SheetOptions, name: str | None = None
) -> Sheet:
    """A tag list or a mobile-tracking sheet, whose `required` columns each have several names."""
    if not options.columns:
        return read_sheet(source, required, options=options, name=name)
    sheet = read_sheet(source, options=options, name=name)  # which gives chosen columns our names
    for spec in required:
        if not sheet.has(spec):
            present = ", ".join(filter(None, sheet.headers))[:200]
            flag = column_flag(spec.split("|")[0], "HEADER")
            raise sheet.error(f"no column {spec.split('|')[0]!r}; it has {present!r}. Give {flag}")
    return sheet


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
        is_test = signal.code is None and signal.pit.startswith(TEST_TAG_PREFIX)
        kind: Any = purpose or ("test" if is_test else "fish")
        if signal.code is None and not signal.pit:
            raise _no_code(sheet, row, "the tag has no code; add a column `code` or `pit_tag`")
        if released is None and kind == "fish":
            raise sheet.error("a fish needs its release time", row, RELEASED)
        twin = lines.setdefault(
            (signal[1:4] if signal.code else signal[1:], released), sheet.lines[row]
        )
        if kind == "fish" and twin != sheet.lines[row]:
            raise sheet.error(f"line {twin} has the same signal and release time", row)
        uses[signal.name, kind] += 1  # a tag that was recovered and used again is another fish
        use = uses[signal.name, kind]
        time, zone_stated = released or (undated, False)
        known_origin: Any = None if origin == "unknown" else origin
        tag = Tag(
            time=time,
            zone_stated=zone_stated,
            name=signal.name if use == 1 else f"{signal.name} ({use})",
            code=0,
            purpose=kind,
            origin=known_origin,
            sex=(sex or "")[:_LONGEST_NAME],
            river_km=river_km,
        )
        if signal.code is not None:
            band = {"channel": signal.channel, "frequency": signal.frequency}
            tags.append(replace(tag, code=signal.code, **band))
        if signal.pit:
            tags.append(replace(tag, pit=signal.pit))
    return tags


def read_signals(sheet: Sheet) -> list[Signal]:
    """From columns of their own, or else from a name such as `148.380 13`, `2-13` or `5240`."""
    columns = zip(
        sheet.values_or_none(NAME, TEXT),
        sheet.values_or_none(CODE, _radio_code),
        sheet.values_or_none(CHANNEL, COUNT),
        sheet.values_or_none(FREQUENCY, AMOUNT),
        _pit_tags(sheet),
        strict=True,
    )
    signals = []
    for row, (name, code, channel, frequency, pit) in enumerate(columns):
        if pit and code is None and (name is None or typed_pit_code(name)):
            name = pit
        elif code is None and name:
            code, frequency = _from_name(name, frequency, channel is not None)
        if frequency is not None and frequency < LOWEST_MHZ and frequency == int(frequency):
            channel, frequency = int(frequency), None
        elif frequency is not None and 1000 * LOWEST_MHZ <= frequency < 1_000_000:  # in kHz
            frequency /= 1000
        elif frequency is not None and 1e6 * LOWEST_MHZ <= frequency < 1e9:  # in Hz
            frequency /= 1e6
        if name is None and code is None:
            raise _no_code(sheet, row, "the row names no tag and no code")
        if len(name or "") > _LONGEST_NAME:
            raise sheet.error(f"a tag's name may have up to {_LONGEST_NAME} characters", row, NAME)
        if max(code or 0, channel or 0, frequency or 0) > LARGEST_READING:
            raise sheet.error("the code, channel or frequency is too large", row)
        band = f"{frequency:.3f} " if frequency else "" if channel is None else f"{channel} "
        signals.append(Signal(name or f"{band}{code}", code, channel, frequency, pit))
    return signals


def _no_code(sheet: Sheet, row: int, otherwise: str) -> InputError:
    if typed := sheet.values_or_none(PIT, TEXT)[row]:
        cause = f"{typed[:40]!r} is not a PIT tag's code, such as 3DD.003E04BB21"
        return sheet.error(cause + "; a spreadsheet has rounded it" * ("E+" in typed), row, PIT)
    return sheet.error(otherwise, row)


def _radio_code(column: Column) -> Callable[[Cell], int | None]:
    """A column of codes may hold PIT codes, which are read apart."""

    def is_pit(cell: Cell) -> bool:
        return typed_pit_code(as_text(cell)) is not None

    count = COUNT(dataclasses.replace(column, cells=[c for c in column.cells if not is_pit(c)]))
    return lambda cell: None if is_pit(cell) else count(cell)


def _pit_tags(sheet: Sheet) -> list[str]:
    """From a column of their own, or from the column of names or of codes."""
    columns = zip(*(sheet.values_or_none(spec, TEXT) for spec in (PIT, NAME, CODE)), strict=True)
    return [
        next(filter(None, (typed_pit_code(text) for text in texts if text)), "")
        for texts in columns
    ]


def _from_name(
    name: str, frequency: float | None, has_channel: bool
) -> tuple[int | None, float | None]:
    if parts := re.fullmatch(r"(\d{6}|\d{1,3}(?:\.\d+)?)[ _:-]+(\d{1,9})", name):
        return int(parts[2]), float(parts[1])
    if not re.fullmatch(r"[0-9]{1,9}", name):
        return None, frequency
    if frequency is None and not has_channel and len(name) in (4, 5):
        return int(name) % 1000, int(name) // 1000
    return int(name), frequency


def read_moments(
    sheet: Sheet, dates: str, times: str, zone: tzinfo
) -> list[tuple[datetime, bool] | None]:
    """Each with whether its cell or header gave a zone. The time may have its own column."""
    days = sheet.values_or_none(dates, DATETIME)
    apart = sheet.header(times) != sheet.header(dates)
    clocks = sheet.values_or_none(times, TIME) if apart else [None] * len(days)
    named = sheet.zone(times)
    return [
        (
            datetime.combine(day, clock or day.time(), day.tzinfo or named or zone),
            bool(day.tzinfo or named),
        )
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

"""A gauge's readings, in whatever units it gave them, and the daily means that follow from them."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, tzinfo
from statistics import fmean, median
from typing import Literal, NamedTuple, TypeAlias

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import Sheet, SheetOptions, read_sheet
from fieldrecords.readers.sheets.cells import Cell, plain
from fieldrecords.readers.sheets.headers import flag_with

Quantity: TypeAlias = Literal["discharge", "temperature"]
Unit: TypeAlias = Literal["m³/s", "ft³/s", "°C", "°F"]

CUBIC_METRES_IN_A_CUBIC_FOOT = 0.028316846592
# Past these a value is a code for "missing", such as -999999, or a logger's fault.
PLAUSIBLE: dict[Quantity, tuple[float, float]] = {"discharge": (0, 1e6), "temperature": (-50, 60)}
PART_DAY_SHARE = 0.5  # of a usual day's readings; with fewer, a mean may miss the day's warmth


class Reading(NamedTuple):
    """`time` has a zone only if it is a moment that the file places; `value` None is a gap."""

    time: datetime
    unit: Unit
    value: float | None
    gauge: str = ""
    sensor: str = ""  # tells apart two series of one quantity at one gauge

    @property
    def quantity(self) -> Quantity:
        return "temperature" if self.unit in ("°C", "°F") else "discharge"


@dataclass(frozen=True)
class Download:
    title: str
    readings: list[Reading]
    gauge_header: str = "site"  # as `--where` would name it
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class GaugeDays:
    """Daily means: `discharge` in m³/s and `temperature` in °C."""

    title: str
    discharge: dict[date, float]
    temperature: dict[date, float]
    warnings: list[str]


def number_in(cell: Cell | None) -> float | None:
    """None for a word such as "Ice" or "Eqp", which a gauge writes where it has no value."""
    text = plain(cell if cell is not None else "")
    if re.fullmatch(r"-?\d+,\d+", text):
        text = text.replace(",", ".")
    try:
        return value if math.isfinite(value := float(text)) else None
    except ValueError:
        return None


def table_with(
    content: bytes, name: str, columns: Sequence[str], options: SheetOptions
) -> Sheet | None:
    """The whole table, or None if it lacks these columns."""
    try:
        return read_sheet(
            content, columns, name=name, options=replace(options, columns=(), where=())
        )
    except InputError:
        return None


def daily_means(download: Download, name: str, zone: tzinfo) -> GaugeDays:
    warnings = list(download.notes)
    means = {quantity: _means(download, quantity, name, zone, warnings) for quantity in PLAUSIBLE}
    if not any(means.values()):
        cause = "every value is missing" if download.readings else "it has neither"
        raise InputError(f"{name}: a {download.title} with no discharge or temperature: {cause}")
    return GaugeDays(download.title, means["discharge"], means["temperature"], warnings)


def _means(
    download: Download, quantity: Quantity, name: str, zone: tzinfo, warnings: list[str]
) -> dict[date, float]:
    readings = [reading for reading in download.readings if reading.quantity == quantity]
    gauges = list(dict.fromkeys(reading.gauge for reading in readings))
    if len(gauges) > 1:
        flag = flag_with("--where", f"{download.gauge_header}={gauges[0]}")
        raise InputError(
            f"{name}: it has the {quantity} of {', '.join(gauges[:8])}; choose one, as with {flag}"
        )
    sensors = Counter(reading.sensor for reading in readings if reading.value is not None)
    sensor = max(sensors, key=sensors.__getitem__, default="")
    if len(sensors) > 1:
        warnings.append(f"{name}: of {len(sensors)} series of {quantity}, {sensor!r} is read")
    values: dict[date, list[float]] = defaultdict(list)
    least, most = PLAUSIBLE[quantity]
    for reading in readings:
        if reading.sensor == sensor or not sensors:
            day = (reading.time.astimezone(zone) if reading.time.tzinfo else reading.time).date()
            value = _metric(reading)
            values[day] += [value] if value is not None and least <= value <= most else []
    if gaps := [day for day, found in values.items() if not found]:
        warnings.append(f"{name}: days with no {quantity}: {len(gaps):,}, the first {min(gaps)}")
    usual = median([len(found) for found in values.values() if found] or [0])
    if short := [day for day, found in values.items() if 0 < len(found) < PART_DAY_SHARE * usual]:
        warnings.append(
            f"{name}: days whose mean {quantity} rests on under half the usual readings: "
            f"{len(short):,}, the first {min(short)}"
        )
    return {day: round(fmean(found), 6) for day, found in sorted(values.items()) if found}


def _metric(reading: Reading) -> float | None:
    if reading.value is None:
        return None
    if reading.unit == "ft³/s":
        return reading.value * CUBIC_METRES_IN_A_CUBIC_FOOT
    return (reading.value - 32) / 1.8 if reading.unit == "°F" else reading.value

"""Reads many rows a column at a time, which is several times quicker than row by row.

Any fault raises ValueError. Given a single row, its reason is the one to show.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, time, tzinfo
from itertools import repeat
from typing import Any, TypeVar

from fieldrecords.readers.logs import fields
from fieldrecords.records.instruments import Detection

T = TypeVar("T")
Column = Sequence[str]


def transposed(rows: Iterable[Sequence[str]]) -> list[Column]:
    return list(zip(*rows, strict=True))


def word_columns(lines: Sequence[str]) -> list[Column]:
    """A line that is short or long puts the dates out of step, and they then fail to read."""
    words, width = " ".join(lines).split(), len(lines[0].split())
    if not width or len(words) != width * len(lines):
        raise ValueError("the lines differ in their number of words")
    return [words[place::width] for place in range(width)]


def each(read: Callable[..., T], column: Sequence[Any], *arguments: object) -> list[T]:
    """Each distinct cell is read once."""
    if column[0] == column[-1] and column.count(column[0]) == len(column):  # spares the hashing
        return [read(column[0], *arguments)] * len(column)
    known = {cell: read(cell, *arguments) for cell in set(column)}
    return list(map(known.__getitem__, column))


def moments(days: Iterable[date], clocks: Column, zones: Iterable[tzinfo]) -> list[datetime]:
    joined = "".join(clocks)
    width = 12 if joined[8::12] == "." * len(clocks) else 8  # with milliseconds, or without
    colons = ":" * len(clocks)
    is_plain = width == 8 or joined.replace(":", "").replace(".", "").isdecimal()
    if (
        len(joined) == width * len(clocks)
        and joined[5::width] == colons == joined[2::width]
        and is_plain
    ):
        with suppress(ValueError):
            return list(map(datetime.combine, days, [*map(time.fromisoformat, clocks)], zones))
    return list(map(datetime.combine, days, map(fields.clock, clocks), zones))


def positions(latitudes: Column, longitudes: Column) -> Iterable[tuple[float | None, float | None]]:
    with suppress(ValueError):
        north, east = list(map(float, latitudes)), list(map(float, longitudes))
        on_earth = -90 <= min(north) <= max(north) <= 90 and -180 <= min(east) <= max(east) <= 180
        if on_earth and all(north) and abs(sum(north) + sum(east)) < 1e12:  # not if one is NaN
            return zip(north, east, strict=True)
    return list(map(fields.position, latitudes, longitudes))


def detections(
    source: str,
    times: Iterable[datetime],
    codes: Iterable[int],
    antennas: Iterable[str],
    powers: Iterable[float | None],
    *,
    channels: Iterable[int | None] = repeat(None),
    frequencies: Iterable[float | None] = repeat(None),
    places: Iterable[tuple[float | None, float | None]] = repeat((None, None)),
    receivers: Iterable[str] = repeat(""),
    zones_stated: Iterable[bool] = repeat(False),
    by_serial: bool = False,
) -> list[Detection]:
    columns = times, codes, antennas, powers, channels, frequencies, places, receivers, zones_stated
    return [
        Detection(
            source=source,
            time=moment,
            zone_stated=stated,
            code=code,
            channel=channel,
            frequency=frequency,
            antenna=antenna,
            power=power,
            latitude=north,
            longitude=east,
            receiver=receiver,
            by_serial=by_serial,
        )
        for moment, code, antenna, power, channel, frequency, (
            north,
            east,
        ), receiver, stated in zip(*columns, strict=False)
    ]


def pit_detections(
    source: str,
    times: Iterable[datetime],
    tags: Iterable[str],
    antennas: Iterable[str],
    receivers: Iterable[str],
    clocks_suspect: Iterable[bool],
) -> list[Detection]:
    return [
        Detection(
            source=source,
            time=moment,
            clock_suspect=suspect,
            code=0,
            tag=tag,
            antenna=antenna,
            receiver=receiver,
            by_serial=True,
        )
        for moment, tag, antenna, receiver, suspect in zip(
            times, tags, antennas, receivers, clocks_suspect, strict=False
        )
    ]

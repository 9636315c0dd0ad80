"""The Lotek SRX1200's export, with commas or in columns. Its clock is always UTC."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import repeat
from operator import add

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import (
    Column,
    detections,
    each,
    moments,
    positions,
    transposed,
)
from fieldrecords.readers.logs.fields import CLOCK, DATE
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.records.instruments import Battery, Detection, Logged

_MARK = re.compile(r"(?i)srx ?1200.*export|all detection records|\[usec\].*bpm")
_COLUMN = re.compile(
    r"index|serial|date|time|usec|bpm|freq|codeset|antenna|gain|rssi|latitude|longitude"
)
_NEEDED = ("date", "time", "bpm", "freq", "antenna", "rssi")
_USUAL_HEADER = (
    "Index,Rx Serial Number,Date,Time,[uSec],TagID/BPM,Freq [MHz],Codeset,Antenna,Gain,RSSI,"
    "Latitude,Longitude"
)
_MICROSECOND = timedelta(microseconds=1)
_TIMED = re.compile(rf"({DATE})[\s,;]+({CLOCK})")
_SECTION = re.compile(r"(?i)[a-z ]+ (?:records|report|settings|configuration)")


class Srx1200(Parser):
    name = "lotek-srx1200"
    title = "Lotek SRX1200 export"

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self.zone_stated = True
        self._section = ""
        self._columns: list[str] = _COLUMN.findall(_USUAL_HEADER.lower())

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(_MARK.search(line[:300]) for line in lines)

    def parse(self, line: str) -> Logged | None:
        bare = line.strip(' \t,;"*=-:[]#')
        if not bare:
            return None
        if re.search(r"[\x00-\x08]", line):
            raise ValueError("the line is damaged")
        if "rssi" in bare.lower() and "bpm" in bare.lower():
            self._header(line)
        elif _SECTION.fullmatch(bare):
            self._section = bare.lower()
            self._keep_as_context(line)
        elif "all detection" in self._section:
            if not bare.lower().startswith("end of"):
                return self._read(transposed([self._cells(line)]))[0]
        elif "battery" in self._section and (timed := _TIMED.search(line)):
            volts = re.search(r"\b\d{1,2}\.\d+", line[timed.end() :])
            reading = fields.number(volts[0], "voltage") if volts else None
            time = _moment(timed[1], timed[2])
            return Battery(source=self.source, time=time, zone_stated=True, volts=reading)
        return None

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        # A row may leave out its position, so one that was cut can still have enough fields.
        if (
            "all detection" in self._section
            and earlier
            and earlier[-1].count(",") > line.count(",")
        ):
            return False
        return super().is_whole(line, earlier)

    def _header(self, line: str) -> None:
        columns = _COLUMN.findall(line.lower())
        if missing := [column for column in _NEEDED if column not in columns]:
            raise ValueError(f"the header lacks {', '.join(missing)}")
        self._columns = columns
        # Other sections of records repeat the detections, sorted by kind.
        if not self._section.endswith("records"):
            self._section = "all detection records"
        self._keep_as_context(line)

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        if "all detection" not in self._section:
            raise ValueError("not in the section of detections")
        if lines[0].count(",") == len(self._columns) - 1:
            with suppress(ValueError):
                return self._read(transposed([line.split(",") for line in lines]))
        return self._read(transposed(map(self._cells, lines)))

    def _read(self, cells: list[Column]) -> list[Detection]:
        named = dict(zip(self._columns, cells, strict=False))
        if any(column not in named for column in _NEEDED) or any(map(any, cells[len(named) :])):
            raise ValueError(f"the row has {len(cells)} fields, not {len(self._columns)}")
        empty = [""] * len(cells[0])
        times = moments(each(fields.day, named["date"], "mdy"), named["time"], repeat(UTC))
        found = detections(
            self.source,
            map(add, times, _fractions(named.get("usec", empty))),
            each(_code, named["bpm"]),
            each(fields.antenna, named["antenna"]),
            each(fields.number, named["rssi"], "power"),
            frequencies=each(fields.number, named["freq"], "frequency"),
            places=positions(named.get("latitude", empty), named.get("longitude", empty)),
            zones_stated=repeat(True),
        )
        self.serial = self.serial or fields.label(named.get("serial", empty)[0], "serial") or None
        return found

    def _cells(self, line: str) -> list[str]:
        line = re.sub(r"(?i)(antenna|master) +(?=\w)", r"\1", line.replace('"', ""))
        separator = next((mark for mark in "\t;," if mark in line), None)
        cells = [cell.strip() for cell in line.split(separator)]
        if separator is None and "codeset" in self._columns:  # in columns, a beeper's is blank
            place = self._columns.index("codeset")
            if "".join(cells[place : place + 1]).lower().startswith(("antenna", "master")):
                cells.insert(place, "")
        after_antenna = self._columns.index("antenna") + 1
        if len(cells) > len(self._columns) and cells[after_antenna : after_antenna + 1] == [""]:
            del cells[after_antenna]  # some firmware writes an empty column with no heading
        return cells


def _code(text: str) -> int:
    return round(abs(fields.number(text, "code")))  # a beeper's is its pulses a minute


def _fractions(microseconds: Column) -> Iterable[timedelta]:
    if max(map(len, microseconds)) > 6 or not ("".join(microseconds) or "0").isdecimal():
        raise ValueError(f"[uSec] is {fields.shown(microseconds[0])}, not part of a second")
    return [_MICROSECOND * int(count or 0) for count in microseconds]


def _moment(day: str, clock: str) -> datetime:
    return datetime.combine(fields.day(day, "mdy"), fields.clock(clock), UTC)

"""A plain table of detections: a header that names a date or time and a code, then rows."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, timedelta, timezone, tzinfo
from functools import lru_cache
from itertools import repeat
from operator import itemgetter
from typing import ClassVar

from msgspec.structs import replace

from fieldrecords.errors import InputError
from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import (
    Column,
    detections,
    each,
    moments,
    positions,
    transposed,
)
from fieldrecords.readers.logs.fields import label, number_or_none, whole
from fieldrecords.readers.logs.formats.headed import TITLE_LINES, split_row
from fieldrecords.readers.logs.lines import LONGEST_LINE
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.readers.pit_codes import pit_code
from fieldrecords.readers.sheets import DATE, SheetOptions
from fieldrecords.readers.sheets import cells as sheet_cells
from fieldrecords.readers.sheets.dates import SERIAL_EPOCH
from fieldrecords.readers.sheets.headers import choose_columns, find_column
from fieldrecords.readers.sheets.zones import zone_in
from fieldrecords.records.instruments import Detection

COLUMNS = {
    "date": "date|day|detection_date",
    "time": "time|datetime|timestamp|detection_time|detected",
    "code": "code|tag_code|tag_id|tag",
    "channel": "channel|chan|cha|ch",
    "frequency": "frequency|freq|frequency_mhz|freq_mhz|mhz",
    "antenna": "antenna|ant",
    "power": "power|signal_strength|signal|rssi|pwr|dbm|power_dbm",
    "receiver": "receiver|receiver_id|rec_id|station|source",
    "latitude": "latitude|lat",
    "longitude": "longitude|lon|long",
    "pit": "pit_tag|pit|pit_code|pit_tag_id|pit_tag_code|pit_id",
    "site": "site|site_code",  # of PIT detections, where no column names the receiver
}
# No fish tag sends below this, so a smaller "frequency" is a channel's number.
LOWEST_MHZ = 30
_SHORTEST_PIT_CODE = 10
_SEPARATORS = (",", ";", "\t", "|", None)
_OPEN_DATE = re.compile(r"(?<![\d/.-])\d\d?[/.-]\d\d?[/.-]\d+")  # one that is not year first
_DATE_AND_CLOCK = re.compile(r"(.*?\d)(?:T|,? +)(\d\d?:.*)")
_CLOCK_AND_ZONE = re.compile(r"(.*?) ?(?:(Z|UTC|GMT)|([-+])(\d\d):?(\d\d)?)")


class TableLog(Parser):
    name = "table"
    title = "a table of detections with a header"
    columns: ClassVar[Mapping[str, str]] = COLUMNS

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._order = options.date_order
        self._separator: str | None = None
        self._header: list[str] = []
        self._header_line: str | None = None
        self._in_rows = False
        self._open_dates: set[str] = set()
        self._lines_held = 0
        self._pick = itemgetter(*[0] * len(COLUMNS))
        self._wanted: dict[int, set[str]] = {}
        self._specs = choose_columns(self.columns, options.columns)
        if unknown := self._specs.keys() - self.columns.keys():
            raise InputError(f"--column names {unknown.pop()!r}; a table has {', '.join(COLUMNS)}")

    def finds_header(self, lines: Sequence[str]) -> bool:
        """With the columns that the user chose."""
        return _find_header(lines, self._specs) is not None

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return _find_header(lines, cls.columns) is not None

    def is_ready(self, lines: Sequence[str]) -> bool:
        if self._header_line is None and (found := _find_header(lines, self._specs)):
            self._header_line, self._separator = found
            self._header = split_row(*found)
            # An absent column is read from an empty cell that is added to each row.
            places = [
                (find_column(self._header, names) or [-1])[0] for names in self._specs.values()
            ]
            self._pick = itemgetter(*places)
            for _, header in self.options.columns:
                self._place_of("--column", header)
            for header, value in self.options.where:
                self._wanted.setdefault(self._place_of("--where", header), set()).add(
                    value.casefold()
                )
            named = (zone_in(self._header[at]) for at in places[1::-1] if at >= 0)
            if zone := next(filter(None, named), None):
                self.zone, self.zone_stated = zone, True
        return self._order is not None or self._settle_order(lines)

    def _place_of(self, flag: str, header: str) -> int:
        if not (places := find_column(self._header, f"={header}")):
            present = ", ".join(self._header)[:200]
            raise InputError(f"{flag} names no column {header!r}; the table has {present!r}")
        return places[0]

    def _settle_order(self, lines: Sequence[str]) -> bool:
        """Day and month are told apart by dates that fit only one order, never by a guess."""
        for line in lines[self._lines_held :]:
            if len(line) <= LONGEST_LINE and _OPEN_DATE.search(line):
                row = split_row(line, self._separator)
                if len(row) == len(self._header):
                    day, time, *_ = self._pick([*row, ""])
                    self._open_dates.update(_OPEN_DATE.findall(day or time))
        readings = [(_try_day(text, "dmy"), _try_day(text, "mdy")) for text in self._open_dates]
        day_first = sum(1 for dmy, mdy in readings if dmy and not mdy)
        month_first = sum(1 for dmy, mdy in readings if mdy and not dmy)
        if day_first != month_first:
            self._order = "dmy" if day_first > month_first else "mdy"
        ready = self._order is not None or all(dmy == mdy for dmy, mdy in readings)
        self._lines_held = 0 if ready else len(lines)
        return ready

    def parse(self, line: str) -> Detection | None:
        if line == self._header_line:
            self._in_rows, self.context = True, [line.encode(errors="replace").decode()]
            return None
        if not self._in_rows:
            return None
        cells = split_row(line, self._separator)
        return next(iter(self._read(transposed([cells]))), None) if any(cells) else None

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        if not self._in_rows:
            raise ValueError("the header has not been reached")
        text = "".join(lines)
        split = split_row if '"' in text or " " in text or self._separator is None else str.split
        return self._read(transposed(map(split, lines, repeat(self._separator))))

    def _read(self, cells: list[Column]) -> list[Detection]:
        width = len(self._header)
        if len(cells) < width or any(map(any, cells[width:])):
            raise ValueError(f"the row has {len(cells)} fields, not {width}")
        if self._wanted:
            rows = list(zip(*cells, strict=True))
            kept = [r for r in rows if all(r[at].casefold() in v for at, v in self._wanted.items())]
            if not kept:
                return []
            cells = transposed(kept)
        picked = self._pick([*cells, ("",) * len(cells[0])])
        day, time, code, channel, band, antenna, power, receiver, north, east, pit, site = picked
        zones: Sequence[tzinfo | None] = [None] * len(day)
        if not all(day) or set(map(len, time)) != {8} or max(map(len, set(day))) > 10:
            day, time, zones = zip(*map(_date_clock_and_zone, day, time), strict=True)
        days = each(_day, day, self._order or "dmy")
        from_band = each(_channel_and_frequency, band)
        channels = map(itemgetter(0), from_band)
        if any(channel):
            channels = map(_channel, channel, channels)
        tags = self._pit_tags(code, pit, band, channel)
        if tags:
            code = ["0" if tag else cell for tag, cell in zip(tags, code, strict=True)]
        found = detections(
            self.source,
            moments(days, time, each(lambda zone: zone or self.zone, zones)),
            each(whole, code, "code"),
            each(_antenna, antenna),
            each(number_or_none, power, "power"),
            channels=channels,
            frequencies=map(itemgetter(1), from_band),
            places=positions(north, east) if any(north) else repeat((None, None)),
            receivers=each(label, receiver, "receiver"),
            zones_stated=repeat(True) if self.zone_stated else map(bool, zones),
        )
        for row, tag in enumerate(tags):
            if tag:
                name = found[row].receiver or label(site[row], "site")
                found[row] = replace(found[row], tag=tag, receiver=name)
        return found

    @staticmethod
    def _pit_tags(codes: Column, pits: Column, *bands: Column) -> list[str | None]:
        """Empty if no row is a PIT tag's. A radio tag's row may name its fish's PIT tag too."""
        if not any(pits) and max(map(len, set(codes))) < _SHORTEST_PIT_CODE:
            return []
        return [
            pit_code(code)
            or (None if code.isdecimal() or any(band) else fields.pit_tag(pit or code))
            for code, pit, *band in zip(codes, pits, *bands, strict=True)
        ]


def _find_header(lines: Sequence[str], columns: Mapping[str, str]) -> tuple[str, str | None] | None:
    is_chosen = any(spec.startswith("=") for spec in columns.values())
    for line in lines[:TITLE_LINES]:
        if (is_chosen or re.search(r"(?i)date|time|day|detected", line)) and len(line) < 2000:
            for separator in _SEPARATORS:
                with suppress(ValueError):
                    cells = split_row(line, separator)
                    has = {key for key, names in columns.items() if find_column(cells, names)}
                    # A trap's sheet may have dates and tags too.
                    of_catch = (
                        find_column(cells, "species|count") and "power" not in has and not is_chosen
                    )
                    has_tag = "code" in has or ("pit" in has and "antenna" in has)
                    if has_tag and has & {"date", "time"} and not of_catch:
                        return line, separator
    return None


@lru_cache(maxsize=8192)
def _day(text: str, order: str) -> date:
    if re.search(r"[A-Za-z]|^\d{8}$", text):  # 4-May-26, and the rest that sheets accept
        with suppress(ValueError):
            if read := DATE(sheet_cells.Column([text], SheetOptions(), None, tuple))(text):
                return read
    return fields.day(text, order)


def _try_day(text: str, order: str) -> date | None:
    try:
        return fields.day(text, order)
    except ValueError:
        return None


def _date_clock_and_zone(day: str, time: str) -> tuple[str, str, tzinfo | None]:
    if both := _DATE_AND_CLOCK.fullmatch(time):
        day, time = both.groups()
    elif both := _DATE_AND_CLOCK.fullmatch(day):
        day, time = both[1], time or both[2]
    elif re.fullmatch(r"\d{5}\.\d+", serial := time or day):  # a spreadsheet's days
        moment = SERIAL_EPOCH + timedelta(seconds=round(float(serial) * 86_400))
        return moment.date().isoformat(), moment.time().isoformat(), None
    if not (zoned := _CLOCK_AND_ZONE.fullmatch(time)):
        return day, time, None
    if zoned[2]:
        return day, zoned[1], UTC
    offset = timedelta(hours=int(zoned[4]), minutes=int(zoned[5] or 0))
    if offset > timedelta(hours=14):
        raise ValueError(f"{fields.shown(time)} has no real offset from UTC")
    return day, zoned[1], timezone(-offset if zoned[3] == "-" else offset)


def _channel_and_frequency(frequency: str) -> tuple[int | None, float | None]:
    mhz = number_or_none(frequency, "frequency")
    if mhz is not None and 0 <= mhz < LOWEST_MHZ and mhz.is_integer():
        return int(mhz), None
    return None, mhz


def _antenna(text: str) -> str:
    return "" if text.lower() in fields.NO_VALUE else label(text.removesuffix(".0"), "antenna")


def _channel(text: str, otherwise: int | None) -> int | None:
    return otherwise if text.lower() in fields.NO_VALUE else whole(text, "channel")

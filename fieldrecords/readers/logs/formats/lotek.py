"""What the SRX_400, SRX600 and SRX800 share: blocks of settings between or before their rows."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from itertools import repeat

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, detections, each, moments
from fieldrecords.readers.logs.fields import DATE, shown
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.records.instruments import Battery, Detection

_SCAN_ROW = re.compile(r"(\d{1,4}) (\d{2,3}(?:[.,]\d+)?)(?: [A-Za-z].*)?")
_VOLTS = re.compile(r"(?:voltage|level) ?= ?([\d.,]+) ?v?")
_SERIAL = re.compile(r"receiver s/n: ?(\w{1,32})")
_OPENS_SETTINGS = re.compile(
    r"srx.* information|environment history|battery status|filter change|changed:|note:"
    r"|active scan[_ ]table|gain adjustment|enter suspend|resume auto"
)
_SECTION = re.compile(r"id (?:only|\+) [a-z +]+:|coded(?: ?[(+][\w ()+]*)?:")
_SRX1200 = re.compile(r"srx ?1200\b")
_ROW_START = re.compile(rf"{DATE} \d\d?:|\d\d?/\d")
_ROW_INSIDE = re.compile(r"\d:\d\d:\d\d \d+ \d+ ")


class ScanTables:
    """Which frequency a channel stood for at each moment."""

    def __init__(self) -> None:
        self._starts: list[datetime] = []
        self._tables: list[dict[int, float]] = []
        self._in_force: dict[int, float] = {}

    def open(self, start: datetime) -> dict[int, float]:
        """An empty table to be filled, in force from `start`."""
        place = bisect_right(self._starts, start)
        self._in_force = {}
        self._starts.insert(place, start)
        self._tables.insert(place, self._in_force)
        return self._in_force

    def frequencies(self, channels: Sequence[int], times: Sequence[datetime]) -> list[float | None]:
        first, last = (bisect_right(self._starts, end) for end in (min(times), max(times)))
        if first == last:
            return each(self._frequency, channels, times[0])
        return list(map(self._frequency, channels, times))

    def _frequency(self, channel: int, time: datetime) -> float | None:
        # A row dated before every table has a wrong clock, and shares the last row's table.
        if place := bisect_right(self._starts, time):
            self._in_force = self._tables[place - 1]
        return self._in_force.get(channel) or self._nearest(channel, place)

    def _nearest(self, channel: int, place: int) -> float | None:
        """A receiver may scan a new table for minutes before it logs the change."""
        nearby = [
            *self._tables[place : place + 2],
            *reversed(self._tables[max(0, place - 2) : place]),
        ]
        return next((table[channel] for table in nearby if channel in table), None)


class LotekParser(Parser):
    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self.scan_tables = ScanTables()
        self.columns: list[str] | None = None  # None among settings; empty if not known
        self.has_older_layout = False  # DATE TIME CHA PWR ANT CODE, with power before code
        self._changed: datetime | None = None
        self._changed_line = ""
        self._filling: dict[int, float] | None = None

    def moment(self, day: str, clock: str) -> datetime:
        return datetime.combine(fields.day(day, "mdy"), fields.clock(clock), self.zone)

    def moments(self, days: Column, clocks: Column) -> list[datetime]:
        return moments(each(fields.day, days, "mdy"), clocks, repeat(self.zone))

    def detections(
        self, columns: Sequence[Column], places: Iterable[tuple[float | None, float | None]]
    ) -> list[Detection]:
        """From the six columns with which every layout's rows begin."""
        days, clocks, channel, code, antenna, power = columns[:6]
        if self.has_older_layout:
            code, power = power, code
        times, channels = self.moments(days, clocks), each(fields.whole, channel, "channel")
        self.columns = self.columns or []  # the settings have ended
        return detections(
            self.source,
            times,
            each(fields.whole, code, "code"),
            each(fields.antenna, antenna),
            each(fields.number, power, "power"),
            channels=channels,
            places=places,
            frequencies=self.scan_tables.frequencies(channels, times),
            zones_stated=repeat(self.zone_stated),
        )

    def looks_like_row(self, words: list[str]) -> bool:
        return bool(_ROW_START.match(" ".join(words[:2])))

    def other_line(self, line: str, words: list[str]) -> Battery | None:
        """Takes in a line that is not a row."""
        text = " ".join(words).lower()
        if not text:
            return None
        if _SRX1200.match(text) and not self.zone_stated:  # It logs UTC, in any layout.
            self.zone, self.zone_stated = UTC, True
            self._keep_as_context(line)
        if self._filling is not None and (entry := _SCAN_ROW.fullmatch(text)):
            self._filling[int(entry[1])] = fields.number(entry[2], "frequency")
            self._keep_as_context(line)
            return None
        if not text.startswith("channel") and not text[0].isdigit():
            self._filling = None
        if text.startswith("date time") and len(words) >= 6 and text.isprintable():
            self.columns = text.split()
            self.has_older_layout = "pwr" in self.columns
            self._keep_as_context(line)
        elif text.startswith("end of data"):
            self.downloads_ended += 1
            self.columns = []
        elif _OPENS_SETTINGS.match(text):
            self.columns = None
            self._open_settings(line, text)
        elif (volts := _VOLTS.fullmatch(text)) and self._changed:
            reading = fields.number(volts[1], "voltage")
            return Battery(
                source=self.source, time=self._changed, zone_stated=self.zone_stated, volts=reading
            )
        elif serial := _SERIAL.fullmatch(text):
            self.serial = serial[1]
        elif _SECTION.fullmatch(text):
            self.columns = []  # so that a damaged header does not leave the last section's
        elif not self.is_heading(text) and not self._may_be_setting(text):
            raise ValueError(f"{shown(line.strip())} is not a row or a setting")
        return None

    def is_heading(self, text: str) -> bool:
        """Whether this line, in lower case, introduces rows."""
        return bool(re.fullmatch(r"\*+(?: data segment \*+)?", text))

    def _may_be_setting(self, text: str) -> bool:
        # Firmware versions differ in their settings, so any text passes where settings stand.
        binary = re.search("[\x00-\x1f]", text)
        return self.columns is None and not binary and not _ROW_INSIDE.search(text)

    def _open_settings(self, line: str, text: str) -> None:
        if text.startswith("changed:"):
            self._changed, self._changed_line = None, ""
            day, clock = [*text.removeprefix("changed:").split(), "", ""][:2]
            self._changed, self._changed_line = self.moment(day, clock), line
        elif text.startswith("active scan"):
            start = self._changed or datetime(1900, 1, 1, tzinfo=self.zone)
            self._filling = self.scan_tables.open(start)
            self._keep_as_context(self._changed_line)
            self._keep_as_context(line)

"""Bytes in, records and rejections out: the same for a file, a growing log and a serial line."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from itertools import pairwise

from fieldrecords.errors import InputError
from fieldrecords.readers.logs.clock_jumps import ClockJumps
from fieldrecords.readers.logs.fields import NOISE
from fieldrecords.readers.logs.formats.ats import Ats
from fieldrecords.readers.logs.formats.device_manager import DeviceManager
from fieldrecords.readers.logs.formats.is1001 import Is1001
from fieldrecords.readers.logs.formats.logie import Logie
from fieldrecords.readers.logs.formats.mitas import Mitas
from fieldrecords.readers.logs.formats.orion import Orion
from fieldrecords.readers.logs.formats.ptagis import Ptagis
from fieldrecords.readers.logs.formats.srx400 import Srx400
from fieldrecords.readers.logs.formats.srx800 import Srx800
from fieldrecords.readers.logs.formats.srx1200 import Srx1200
from fieldrecords.readers.logs.formats.table import TableLog
from fieldrecords.readers.logs.formats.tracker import Tracker
from fieldrecords.readers.logs.lines import LONGEST_LINE, LineSplitter
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.readers.logs.repeats import LiveRepeats, Repeats
from fieldrecords.readers.sheets import SheetQuestion
from fieldrecords.records.instruments import (
    Battery,
    CounterEvent,
    Detection,
    Logged,
    LoggedDay,
    Tag,
)

# The first that recognises a log reads it.
FORMATS: tuple[type[Parser], ...] = (
    *(Srx1200, Srx400, Srx800, Orion, Is1001, DeviceManager, Ptagis, Ats, Mitas),
    *(TableLog, Tracker, Logie),
)
LINES_TO_RECOGNISE = (300, 5000)  # the first look is enough for nearly every log
ROWS_AT_ONCE = (512, 64, 8)
ROWS_REMEMBERED = 50  # to judge a last line by
MOST_LINES_HELD = 1_000_000  # while a table's dates leave day and month open
LONGEST_QUIET = timedelta(days=14)  # a counter's download that skips more was switched off


class UnknownFormat(InputError):
    def __init__(self, name: str, cause: str = "not a log in a known format") -> None:
        known = "; ".join(parser.title for parser in reversed(FORMATS))
        advice = ". A table with other headers takes --column code=HEADER and --column time=HEADER"
        super().__init__(f"{name}: {cause}. The known formats are: {known}{advice}")


@dataclass(frozen=True)
class Rejection:
    line: int
    reason: str


@dataclass
class Batch:
    """What a stretch of a log held."""

    events: list[CounterEvent] = field(default_factory=list)
    detections: list[Detection] = field(default_factory=list)
    battery: list[Battery] = field(default_factory=list)
    days: list[LoggedDay] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    tags: list[Tag] = field(default_factory=list)  # a history's markings, which are the office's

    @property
    def records(self) -> list[Logged]:
        return [*self.events, *self.detections, *self.battery, *self.days]

    def put_oldest_first(self) -> None:
        """Turns round a table that lists the newest first.

        Where times have no seconds, only the rows' order shows which antenna came first.
        """
        rows = self.detections
        if (
            rows
            and rows[0].time > rows[-1].time
            and all(a.time >= b.time for a, b in pairwise(rows))
        ):
            rows.reverse()


class LogReader:
    """`live` is a serial line, which has no beginning or end and proves nothing by its silence."""

    def __init__(
        self,
        name: str,
        options: LogOptions,
        *,
        formats: Sequence[type[Parser]] = FORMATS,
        live: bool = False,
    ) -> None:
        self.name, self.options, self._formats, self._live = name, options, formats, live
        self.parser: Parser | None = formats[0](options) if live and not formats[1:] else None
        self._splitter = LineSplitter(options.line_end, may_be_wide=not live)
        self._held: list[str] = []
        self._lines_read = 0
        self._last_rows: deque[str] = deque(maxlen=ROWS_REMEMBERED)
        self._unnumbered: list[Detection] = []
        self._repeats: LiveRepeats | Repeats | None = None
        self._jumps = ClockJumps()
        self._last_day: date | None = None

    @property
    def unfinished(self) -> str:
        """The line that has begun and not ended."""
        return self._splitter.tail

    @property
    def is_holding(self) -> bool:
        """Whether whole lines are waiting for later ones to show how they are to be read."""
        return bool(self._held)

    def resume(self, context: Sequence[str]) -> None:
        """Takes up the headers and scan tables of an earlier parser's `context`."""
        if context:
            self._take(list(context))
        self._lines_read = 0

    def feed(self, data: bytes) -> Batch:
        return self._take(self._splitter.feed(data))

    def finish(self) -> Batch:
        """At the end of a file, or when a cable is pulled: deals with a line that has no ending."""
        lines = self._splitter.feed(b"", last=not self._live)
        tail, self._splitter.tail = self._splitter.tail.rstrip("\x1a"), ""
        return self._take(lines, tail)

    def _take(self, lines: list[str], tail: str | None = None) -> Batch:
        batch = Batch()
        lines = self._held + lines if self._held else lines
        if not self._can_read([*lines, tail] if tail else lines, ended=tail is not None):
            self._held = lines
            return batch
        self._held = []
        self._parse(lines, batch)
        if tail and tail.strip():
            self._parse_tail(tail, batch)
        self._jumps.flag(batch.events)
        self._jumps.flag(batch.detections)
        if not self._live:
            self._mark_days(batch)
        return batch

    def _can_read(self, lines: list[str], *, ended: bool) -> bool:
        if self.parser is None:
            self.parser = self._recognise(lines, ended)
        if self.parser is None:
            return False
        if self.parser.is_ready(lines):
            return True
        if (ended and not self._live) or len(lines) > MOST_LINES_HELD:
            raise SheetQuestion(
                f"{self.name}: its dates do not show which is the day and which the month: "
                "give --date-order dmy or mdy, or the receiver's date_order in the site file",
                "date_order",
            )
        return False

    def _recognise(self, lines: list[str], ended: bool) -> Parser | None:
        for count in LINES_TO_RECOGNISE:
            head = [line[:2000] for line in lines[:count]]
            for parser in self._formats:
                if parser.recognises(head):
                    return parser(self.options)
            if self.options.columns and (table := TableLog(self.options)).finds_header(head):
                return table
        if self._live:
            del lines[: -LINES_TO_RECOGNISE[0] // 3]
        elif max(map(len, [*lines, self.unfinished])) > LONGEST_LINE:
            raise UnknownFormat(
                self.name, f"a line is past the limit of {LONGEST_LINE:,} characters"
            )
        elif ended and not any(line.strip() for line in lines):
            raise UnknownFormat(self.name, "the file is empty")
        elif ended or len(lines) >= LINES_TO_RECOGNISE[-1]:
            raise UnknownFormat(self.name)
        return None

    def _parse(self, lines: list[str], batch: Batch) -> None:
        self._parse_stretch(lines, batch, ROWS_AT_ONCE)
        self._number_repeats(batch)

    def _parse_stretch(self, lines: list[str], batch: Batch, sizes: Sequence[int]) -> None:
        """Many rows at once where they are all sound, and fewer around a line that is not."""
        assert self.parser is not None
        if not sizes or len(lines) == 1:
            for line in lines:
                self._parse_line(line, batch)
            return
        for start in range(0, len(lines), sizes[0]):
            some = lines[start : start + sizes[0]]
            try:
                self._unnumbered += self.parser.parse_rows(some)
            except ValueError:
                self._parse_stretch(some, batch, sizes[1:])
            else:
                self._lines_read += len(some)
                self._last_rows.extend(some[-ROWS_REMEMBERED:])

    def _parse_line(self, line: str, batch: Batch) -> None:
        assert self.parser is not None
        self._lines_read += 1
        ended = self.parser.downloads_ended
        try:
            if len(line) > LONGEST_LINE:
                raise ValueError(f"the line is past the limit of {LONGEST_LINE:,} characters")
            records = [record] if (record := self.parser.parse(line)) else []
            self._last_rows.extend([line] * len(records))
        except ValueError as error:
            records = self._salvage(line, Rejection(self._lines_read, str(error)), batch)
        for record in records:
            if isinstance(record, Detection):
                self._unnumbered.append(record)
            elif isinstance(record, CounterEvent):
                batch.events.append(record)
            elif isinstance(record, Battery):
                batch.battery.append(record)
            elif isinstance(record, Tag):
                batch.tags.append(record)
        if self.parser.downloads_ended != ended:  # downloads joined into one file may overlap
            self._number_repeats(batch)
            self._repeats = None

    def _number_repeats(self, batch: Batch) -> None:
        if self._unnumbered:
            self._repeats = self._repeats or (LiveRepeats() if self._live else Repeats())
            self._repeats.number(self._unnumbered)
            batch.detections += self._unnumbered
            self._unnumbered = []

    def _salvage(self, line: str, rejection: Rejection, batch: Batch) -> list[Logged]:
        assert self.parser is not None
        pieces = self.parser.salvage(line) if len(line) <= LONGEST_LINE else []
        try:
            records = [record for piece in pieces if (record := self.parser.parse(piece))]
        except ValueError:
            records = []
        if not records:
            binary = "\0" in line or sum(map(len, NOISE.findall(line[:200]))) > len(line[:200]) / 4
            if binary and len(line) <= LONGEST_LINE:
                rejection = replace(rejection, reason="the line holds bytes that are not text")
            batch.rejected.append(rejection)
        elif "".join(pieces).split() != NOISE.sub("", line).split():
            reason = "part of the line is damaged; the whole rows in it were kept"
            batch.rejected.append(replace(rejection, reason=reason))
        return records

    def _parse_tail(self, tail: str, batch: Batch) -> None:
        assert self.parser is not None
        row = re.split("[\x00-\x08\x0b-\x1f\x7f\udc80-\udcff]", tail, maxsplit=1)[0]
        last = Batch()
        self._parse([row], last)
        whole = self.parser.is_whole(row, list(self._last_rows)[:-1])
        holds_row = bool(last.events or last.detections or last.battery or last.tags)
        if last.rejected or (holds_row and not whole):
            cause = last.rejected[0].reason if last.rejected else "its last field looks too short"
            reason = f"the log seems cut off in this line: {cause}"
            batch.rejected.append(Rejection(self._lines_read, reason))
            return
        batch.events += last.events
        batch.detections += last.detections
        batch.battery += last.battery
        batch.tags += last.tags
        if row != tail:
            reason = "the log ends in bytes that are not text"
            batch.rejected.append(Rejection(self._lines_read, reason))

    def _mark_days(self, batch: Batch) -> None:
        for day in dict.fromkeys(e.time.date() for e in batch.events if not e.clock_suspect):
            last, self._last_day = self._last_day, day
            since = (day - last).days if last and timedelta() <= day - last <= LONGEST_QUIET else 1
            noon = datetime.combine(day, time(12), self.options.zone)
            batch.days += [
                LoggedDay(source=self.options.source, time=noon - timedelta(days=back))
                for back in reversed(range(since))
            ]

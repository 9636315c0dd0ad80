"""A carried-in file as records: a log, a tag list or a mobile-tracking sheet. Nothing is stored."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path
from typing import Literal

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.instruments import Installed
from fieldrecords.readers import mobile_tracking, tag_list
from fieldrecords.readers.logs import LogFile, LogOptions, Rejection, UnknownFormat
from fieldrecords.readers.logs.formats.ptagis import Ptagis
from fieldrecords.readers.logs.formats.table import TableLog
from fieldrecords.readers.logs.parser import Parser
from fieldrecords.readers.sheets import MAX_BYTES, Sheet, SheetOptions, SheetQuestion
from fieldrecords.records.instruments import CounterEvent, Detection, Logged, Tag
from fieldrecords.site import Site
from ingest.instruments.owners import Owners
from ingest.store import OFFICE

FileKind = Literal["download", "tags", "positions"]
FILE_KINDS: tuple[FileKind, ...] = ("download", "tags", "positions")
_HEAD_BYTES = 1 << 16


def kind_of_file(path: Path, options: SheetOptions | None = None) -> FileKind | None:
    """By its content. None for what is none of these, such as a field sheet."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if head.startswith(b"PK"):
                head += file.read(MAX_BYTES)
            elif file.read(1):
                head = head[: head.rfind(b"\n") + 1 + head.startswith(b"\xff\xfe")]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None

    options = options or SheetOptions()
    try:
        log: Parser | None = peek(path, str(path))
    except UnknownFormat:
        log = None
    if log is not None and log.name != TableLog.name:
        return "download"

    def sheet_with(columns: list[str], options: SheetOptions) -> Sheet | None:
        try:
            return tag_list.read_tag_sheet(head, columns, replace(options, where=()))
        except InputError:
            return None

    if sheet_with(tag_list.REQUIRED, options):
        return "tags"
    # Either order of day and month shows which rows are close in time.
    for order in (options.date_order, "dmy"):
        sheet = sheet_with(mobile_tracking.REQUIRED, replace(options, date_order=order))
        with suppress(SheetQuestion):
            if sheet and mobile_tracking.is_written_by_crew(sheet):
                return "positions"
            break
    return None if log is None else "download"


def peek(path: Path, name: str, columns: tuple[tuple[str, str], ...] = ()) -> Parser:
    """The parser that has read the start of a log: it knows the format and the serial number."""
    log = LogFile(path, LogOptions(date_order="dmy", columns=columns), name=name)
    next(iter(log))
    return log.parser


def is_tag_history(path: Path) -> bool:
    try:
        return isinstance(peek(path, str(path)), Ptagis)
    except UnknownFormat:
        return False


def marked_tags(path: Path, options: LogOptions, name: str) -> list[Tag]:
    """A PTAGIS history's markings, as a tag list."""
    tags = [tag for batch in LogFile(path, options, name=name) for tag in batch.tags]
    if not tags:
        raise InputError(f"{name}: no row is a Mark event, so it does not say which tags went out")
    return tags


@dataclass
class InstrumentFile:
    """Iterate over it once for (unit, records). The other fields are complete after that.

    `instrument` is "unit/name", or a name or unit that only one instrument has.
    """

    path: Path
    site: Site
    kind: FileKind
    name: str
    instrument: str | None = None
    options: SheetOptions = field(default_factory=SheetOptions)
    advance: Callable[[float], None] = lambda _bytes: None
    format: str = ""
    counts: Counter[str] = field(default_factory=Counter)  # by kind of record
    sources: list[str] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def __iter__(self) -> Iterator[tuple[str, list[Logged]]]:
        first, last = self.site.place.season
        suspect = outside = 0
        for unit, records in self.parts():
            self.counts.update(record.kind for record in records)
            rows = [r for r in records if isinstance(r, CounterEvent | Detection)]
            suspect += sum(row.clock_suspect for row in rows)
            outside += sum(not (r.clock_suspect or first <= r.time.date() <= last) for r in rows)
            yield unit, records
        if suspect:
            self.warnings.append(
                f"{self.name}: the clock was years out for {suspect:,} rows; they are kept, and "
                "left out of estimates until `clock_fixes` in the site file puts them right"
            )
        if outside:
            every = outside + suspect == self.counts["event"] + self.counts["detection"]
            self.warnings.append(
                f"{self.name}: {outside:,} rows lie outside the season, {first} to {last}"
                + "; none is inside it, so check the season, and the order of day and month" * every
            )

    def parts(self) -> Iterator[tuple[str, list[Logged]]]:
        """Like iterating, without the counts or the warnings about dates."""
        return self._log() if self.kind == "download" else self._sheet()

    def _sheet(self) -> Iterator[tuple[str, list[Logged]]]:
        zone, is_tags = self.site.place.zone, self.kind == "tags"
        required = tag_list.REQUIRED if is_tags else mobile_tracking.REQUIRED
        if is_tags and is_tag_history(self.path):
            self.format = "tag list"
            yield OFFICE, [*marked_tags(self.path, LogOptions(zone), self.name)]
            return
        sheet = tag_list.read_tag_sheet(self.path, required, self.options, self.name)
        self.format = "tag list" if is_tags else "mobile tracking"
        self.warnings += sheet.notes
        if is_tags:
            opening = datetime.combine(self.site.place.season[0], time(12), zone)
            yield OFFICE, [*tag_list.read_tags(sheet, zone, opening)]
        else:
            yield OFFICE, [*mobile_tracking.read_positions(sheet, zone)]

    def _log(self) -> Iterator[tuple[str, list[Logged]]]:
        start = peek(self.path, self.name, self.options.columns)
        self.format = start.name
        owners = Owners(self.site, self.path, self.name, start, self.instrument)
        options = owners.options.as_sheet(self.options)
        log = LogFile(self.path, options, name=self.name, advance=self.advance)
        for batch in log:
            batch.put_oldest_first()
            for to, records in owners.share_out(batch):
                if to.source not in self.sources:
                    self.sources.append(to.source)
                if (to.name, to.zone) != (options.source, options.zone):
                    records = [_moved(record, to) for record in records]
                yield to.unit, records
            if batch.tags:
                yield OFFICE, [*batch.tags]
        self.rejected = log.rejected
        self.warnings += [*log.warnings, *owners.warnings]


def _moved(record: Logged, to: Installed) -> Logged:
    moment = record.time if record.zone_stated else record.time.replace(tzinfo=to.zone)
    return msgspec.structs.replace(record, source=to.name, time=moment)

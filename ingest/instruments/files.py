"""A carried-in file as records: a log, a tag list or a mobile-tracking sheet. Nothing is stored."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, time
from pathlib import Path
from typing import Literal

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.instruments import Installed, installed_at, receiver_named
from fieldrecords.readers import mobile_tracking, tag_list
from fieldrecords.readers.logs import Batch, LogFile, LogOptions, Rejection, UnknownFormat
from fieldrecords.readers.logs.formats.table import COLUMNS
from fieldrecords.readers.logs.parser import Parser
from fieldrecords.readers.sheets import MAX_BYTES, SheetOptions, read_sheet
from fieldrecords.records.instruments import CounterEvent, Detection, Logged
from fieldrecords.site import Site
from ingest.store import OFFICE

FileKind = Literal["download", "tags", "positions"]
FILE_KINDS: tuple[FileKind, ...] = ("download", "tags", "positions")
_HEAD_BYTES = 1 << 16


class WhichInstrument(InputError):
    """The site file leaves it open whose log this is. `choices` are values for `instrument`."""

    def __init__(self, message: str, choices: list[str]) -> None:
        super().__init__(f"{message}; give --instrument {' or '.join(choices)}")
        self.choices = choices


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

    def has(columns: list[str]) -> bool:
        try:
            return bool(read_sheet(head, columns, options=options))
        except InputError:
            return False

    if has(tag_list.REQUIRED):
        return "tags"
    of_receiver = "|".join(COLUMNS[name] for name in ("antenna", "power", "receiver"))
    if has(mobile_tracking.REQUIRED) and not has([*mobile_tracking.REQUIRED, of_receiver]):
        return "positions"
    try:
        peek(path, str(path))
    except UnknownFormat:
        return None
    return "download"


def peek(path: Path, name: str) -> Parser:
    """The parser that has read the start of a log: it knows the format and the serial number."""
    log = LogFile(path, LogOptions(date_order="dmy"), name=name)
    next(iter(log))
    return log.parser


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
        if not self.counts:
            self.warnings.append(f"{self.name}: it holds no rows")
        if suspect:
            self.warnings.append(
                f"{self.name}: the clock was years out for {suspect:,} rows; they are kept, and "
                "left out of estimates until `clock_fixes` in the site file puts them right"
            )
        if outside:
            self.warnings.append(
                f"{self.name}: {outside:,} rows lie outside the season, {first} to {last}"
            )

    def parts(self) -> Iterator[tuple[str, list[Logged]]]:
        """Like iterating, without the counts or the warnings about dates."""
        return self._log() if self.kind == "download" else self._sheet()

    def _sheet(self) -> Iterator[tuple[str, list[Logged]]]:
        zone, is_tags = self.site.place.zone, self.kind == "tags"
        required = tag_list.REQUIRED if is_tags else mobile_tracking.REQUIRED
        sheet = read_sheet(self.path, required, options=self.options, name=self.name)
        self.format = "tag list" if is_tags else "mobile tracking"
        self.warnings += sheet.notes
        if is_tags:
            opening = datetime.combine(self.site.place.season[0], time(12), zone)
            yield OFFICE, [*tag_list.read_tags(sheet, zone, opening)]
        else:
            yield OFFICE, [*mobile_tracking.read_positions(sheet, zone)]

    def _log(self) -> Iterator[tuple[str, list[Logged]]]:
        start = peek(self.path, self.name)
        self.format = start.name
        able = [one for one in installed_at(self.site) if one.kind == start.instrument]
        owner = self._owner(start, able)
        options = (owner or able[0]).options
        options = replace(options, date_order=self.options.date_order or options.date_order)
        log = LogFile(self.path, options, name=self.name, advance=self.advance)
        strangers: set[str] = set()
        for batch in log:
            for to, records in self._shared_out(batch, owner, able, strangers):
                if to.source not in self.sources:
                    self.sources.append(to.source)
                if (to.name, to.zone) != (options.source, options.zone):
                    records = [_moved(record, to) for record in records]
                yield to.unit, records
        self.rejected = log.rejected
        if owner and len(strangers) > 1:
            self.warnings.append(
                f"{self.name}: the rows of {', '.join(sorted(strangers)[:8])} all went to "
                f"{owner.source}; name each receiver in the site file to tell them apart"
            )

    def _shared_out(
        self, batch: Batch, owner: Installed | None, able: list[Installed], strangers: set[str]
    ) -> Iterator[tuple[Installed, list[Logged]]]:
        """A table's rows go to the receivers that they name."""
        by_label: dict[str, list[Logged]] = {}
        for record in batch.records:
            label = record.receiver if isinstance(record, Detection) else ""
            by_label.setdefault(label, []).append(record)
        for label, records in by_label.items():
            named = receiver_named(label, able)
            if label and not named:
                strangers.add(label)
            if not (to := named or owner):
                cause = f"no receiver called {label!r}" if label else f"several {able[0].kind}s"
                choices = [one.source for one in able]
                raise WhichInstrument(f"{self.name}: the site has {cause}", choices)
            if (kept := to.label_to_keep(label)) != label:
                records = [msgspec.structs.replace(record, receiver=kept) for record in records]
            yield to, records

    def _owner(self, start: Parser, able: list[Installed]) -> Installed | None:
        if not able:
            table = "counter" if start.instrument == "counter" else "receivers.NAME"
            raise InputError(
                f"{self.name}: {start.title}, but {self.site.path.name} has no "
                f"{start.instrument}; add a table [units.UNIT.{table}]"
            )
        if self.instrument:
            named = [one for one in able if self.instrument in (one.source, one.name, one.unit)]
            if len(named) != 1:
                cause = f"{self.instrument!r} does not name one of the site's {start.instrument}s"
                raise WhichInstrument(f"{self.name}: {cause}", [one.source for one in able])
            return named[0]
        path = self.path.resolve()
        folders = [(one, one.settings.folder) for one in able]
        holding = [
            one for one, folder in folders if folder and path.is_relative_to(folder.resolve())
        ]
        by_serial = [one for one in able if one.has_serial(start.serial)]
        return next((found[0] for found in (holding, by_serial, able) if len(found) == 1), None)


def _moved(record: Logged, to: Installed) -> Logged:
    moment = record.time if record.zone_stated else record.time.replace(tzinfo=to.zone)
    return msgspec.structs.replace(record, source=to.name, time=moment)

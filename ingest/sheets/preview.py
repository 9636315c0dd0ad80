"""What an upload would store, given the user's answers so far; and storing just that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any, Self

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import MAX_BYTES, Sheet, SheetOptions, SheetQuestion
from fieldrecords.records.base import Record, record_id
from fieldrecords.records.fieldwork import NightRecord
from fieldrecords.records.instruments import Battery, LoggedDay
from fieldrecords.site import Site
from ingest.instruments.files import FILE_KINDS, InstrumentFile, kind_of_file
from ingest.instruments.owners import WhichInstrument
from ingest.sheets.instrument_forms import DOWNLOAD, POSITIONS, TAGS
from ingest.sheets.kind import Column, UploadKind
from ingest.sheets.marks import WhichTrap
from ingest.sheets.reading import (
    ALL_KINDS,
    SHEET_KINDS,
    OpenSheet,
    UnknownKind,
    open_sheet,
    read_records,
    remember_columns,
)
from ingest.sheets.uploads import Upload
from ingest.store import OFFICE, Store
from ingest.store.imports import importing

_ROWS_SHOWN = 12
_NOT_SHOWN = ("source", "repeat", "zone_stated", "by_serial")
_QUESTIONS = {
    "date_order": "The dates could be day first or month first. Choose which below.",
    "dash": "Some cells hold a lone dash, which may be a zero or a gap. Choose which below.",
    "decimal": "Some numbers could have either a decimal mark or a thousands mark. Choose below.",
    "z_times": "The times end in Z, for UTC, but look like the site's own. Choose which below.",
    "year": "The dates have no year. Give it below.",
    "add_rows": "A day has several rows. Say below whether to add them up, or which to keep.",
}


@dataclass(frozen=True)
class Answers:
    """What the user has said about a file that does not say it itself."""

    kind: str | None
    source: str | None
    columns: dict[str, str]
    options: SheetOptions

    @classmethod
    def of(cls, query: Mapping[str, str]) -> Self:
        given = {key: value for key, value in query.items() if value}
        try:
            where = given.get("where_header"), given.get("where_value", "").strip()
            plain = {key: value for key, value in given.items() if key not in ("where", "columns")}
            options = msgspec.convert(
                plain | {"where": [where] if where[0] else []}, SheetOptions, strict=False
            )
        except msgspec.ValidationError as error:
            raise InputError(str(error)) from None
        # Columns chosen for one kind of sheet mean nothing for another.
        chosen = query.items() if given.get("columns_of") == given.get("kind") else ()
        columns = {k.removeprefix("column_"): v for k, v in chosen if k.startswith("column_")}
        return cls(given.get("kind"), given.get("source"), columns, options)


@dataclass
class Preview:
    """`problem` says why it cannot be stored; `question` puts that as something to choose."""

    problem: str | None = None
    question: str | None = None
    which_trap: bool = False
    kind: str | None = None
    title: str = ""
    sources: list[str] = field(default_factory=list)
    worksheets: list[str] = field(default_factory=list)
    headers: list[str] = field(default_factory=list)
    typed: list[list[str]] = field(default_factory=list)
    mapping: list[tuple[Column, str | None]] = field(default_factory=list)
    remembered: bool = False
    records: int = 0
    new: int = 0
    first: date | None = None
    last: date | None = None
    warnings: list[str] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)


def kinds_for(site: Site) -> dict[str, UploadKind]:
    kinds: list[UploadKind] = [
        *(SHEET_KINDS if site.place.trap == "whole" else ALL_KINDS).values(),
        DOWNLOAD,
    ]
    if any(unit.receivers for unit in site.units.values()):
        kinds += [TAGS, POSITIONS]
    return {kind.name: kind for kind in kinds}


def preview(store: Store, site: Site, upload: Upload, answers: Answers) -> Preview:
    seen = Preview(kind=answers.kind)
    try:
        if file := _instrument_file(site, upload, answers):
            _show_instrument_file(seen, store, file)
            return seen
        opened = _open(store, site, upload, answers)
        _show_layout(seen, opened)
        if opened.missing:
            seen.question = "Choose below which of the file's columns holds what."
        rows = read_records(store, site, opened)
        _show_records(seen, store, site, ((OFFICE, record) for record in rows.records))
        seen.warnings = rows.warnings
    except InputError as error:
        seen.problem = str(error)
        if isinstance(error, SheetQuestion):
            seen.question = _QUESTIONS[error.option]
        elif isinstance(error, WhichInstrument):
            seen.question, seen.sources = "Choose below which instrument it is from.", error.choices
        elif isinstance(error, WhichTrap):
            seen.question, seen.which_trap = "Say above which kind of trap it is.", True
        elif isinstance(error, UnknownKind):
            seen.question = "The columns do not show what this sheet holds. Choose below."
            seen.headers, seen.worksheets = error.sheet.headers, error.sheet.worksheets
            seen.typed = _first_rows(error.sheet)
    return seen


def store_upload(store: Store, site: Site, upload: Upload, answers: Answers, who: str) -> int:
    """Returns the import's id."""
    if file := _instrument_file(site, upload, answers):
        with importing(store, site.name, upload.name, who) as import_id:
            for unit, part in file:
                store.add(site.name, unit, part, import_id=import_id)
        return import_id
    opened = _open(store, site, upload, answers)
    records = read_records(store, site, opened).records
    with importing(store, site.name, upload.name, who) as import_id:
        remember_columns(store, site, opened)
        store.add(site.name, OFFICE, records, import_id=import_id)
    return import_id


def _instrument_file(site: Site, upload: Upload, answers: Answers) -> InstrumentFile | None:
    if answers.kind:
        kind = next((kind for kind in FILE_KINDS if kind == answers.kind), None)
    else:
        kind = kind_of_file(upload.path, answers.options)
    if kind is None:
        return None
    return InstrumentFile(upload.path, site, kind, upload.name, answers.source, answers.options)


def _show_instrument_file(seen: Preview, store: Store, file: InstrumentFile) -> None:
    seen.kind = file.kind
    _show_records(seen, store, file.site, ((unit, r) for unit, part in file for r in part))
    seen.title = file.format + (f", from {', '.join(file.sources)}" if file.sources else "")
    seen.sources = [answer for answer in [file.instrument] if answer]
    seen.warnings = [
        *file.warnings,
        *(f"line {bad.line} is left out: {bad.reason}" for bad in file.rejected[:_ROWS_SHOWN]),
    ]
    if (more := len(file.rejected) - _ROWS_SHOWN) > 0:
        seen.warnings.append(f"{more:,} more lines are left out")


def _open(store: Store, site: Site, upload: Upload, answers: Answers) -> OpenSheet:
    with upload.path.open("rb") as file:
        content = file.read(MAX_BYTES + 1)
    return open_sheet(
        store,
        site,
        content,
        upload.name,
        kind=answers.kind,
        columns=answers.columns,
        options=answers.options,
    )


def _show_layout(seen: Preview, opened: OpenSheet) -> None:
    sheet = opened.sheet
    seen.kind, seen.title, seen.remembered = opened.kind.name, opened.kind.title, opened.remembered
    if opened.format:
        seen.title = f"Daily means from a {opened.format}"
        return
    seen.worksheets, seen.headers = sheet.worksheets, sheet.headers
    seen.typed = _first_rows(sheet)
    seen.mapping = [(column, opened.columns.get(column.name)) for column in opened.kind.columns]


def _first_rows(sheet: Sheet) -> list[list[str]]:
    return [sheet.texts(row) for row in range(min(len(sheet), _ROWS_SHOWN // 2))]


def _show_records(
    seen: Preview, store: Store, site: Site, records: Iterable[tuple[str, Record]]
) -> None:
    shown: list[dict[str, Any]] = []
    for unit, record in records:
        seen.records += 1
        seen.new += not store.has(record_id(site.name, unit, record))
        is_nightly = isinstance(record, NightRecord)
        day = (
            record.night
            if isinstance(record, NightRecord)
            else record.time.astimezone(site.place.zone).date()
        )
        seen.first, seen.last = min(seen.first or day, day), max(seen.last or day, day)
        if len(shown) < _ROWS_SHOWN and not isinstance(record, Battery | LoggedDay):
            values = msgspec.structs.asdict(record)
            if values.get("tag") or values.get("pit"):
                del values["code"]  # which only a radio tag has
            hidden = (*_NOT_SHOWN, "time") if is_nightly else _NOT_SHOWN
            shown.append(
                {k: v for k, v in values.items() if k not in hidden and v not in (None, "")}
            )
    names = list(dict.fromkeys(name for values in shown for name in values))
    seen.columns = [name.replace("_", " ").capitalize() for name in names]
    seen.rows = [[_text(site, values.get(name, "")) for name in names] for values in shown]


def _text(site: Site, value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(site.place.zone):%d %b %Y %H:%M:%S}"
    if isinstance(value, date):
        return f"{value:%d %b %Y}"
    return f"{value:.10g}" if isinstance(value, float) else str(value)

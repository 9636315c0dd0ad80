"""Reads a field sheet of any kind into records, storing nothing. Remembers mapped columns."""

import csv
import io
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from hashlib import sha256
from pathlib import PurePath

from fieldrecords.errors import InputError
from fieldrecords.nights import DAY
from fieldrecords.readers.sheets import Sheet, SheetOptions, keyword, read_sheet
from fieldrecords.readers.sheets.cells import as_text
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.records.base import Record, record_id
from fieldrecords.records.fieldwork import (
    LoggedFish,
    NightRecord,
    OtherEstimate,
    TrapCatch,
    VisualCount,
)
from fieldrecords.site import Site
from ingest.sheets.counts import LOG, NIGHTS, VISUAL
from ingest.sheets.kind import Rows, SheetKind
from ingest.sheets.remarks import ESTIMATE, RIVER, UNUSABLE
from ingest.sheets.trap import TRAP
from ingest.store import OFFICE, Store

SHEET_KINDS = {k.name: k for k in (TRAP, VISUAL, LOG, UNUSABLE, NIGHTS, RIVER, ESTIMATE)}

_MAPPINGS = "columns"
_NUMERAL = re.compile(r"\d[\d.,\s]*")
_ROWS_LOOKED_AT = 200


class UnknownKind(InputError):
    def __init__(self, sheet: Sheet, choices: str) -> None:
        cause = f"its columns do not show what it holds; say which with --as: {choices}"
        super().__init__(str(sheet.error(cause)))
        self.sheet = sheet


@dataclass(frozen=True)
class Layout:
    """A sheet's kind, and which of its headers holds each of that kind's columns."""

    kind: str
    columns: dict[str, str]


@dataclass(frozen=True)
class OpenSheet:
    """A sheet whose columns are matched, perhaps not yet fully."""

    sheet: Sheet
    kind: SheetKind
    columns: dict[str, str]
    remembered: bool
    confirmed: bool  # by the user, now or before

    @property
    def missing(self) -> list[str]:
        missing = [c.name for c in self.kind.columns if c.required and c.name not in self.columns]
        # Rows taken for single fish would be far too few if one of these is really their count.
        may_be_single = self.kind is TRAP and not self.columns.keys() & {"count", "length"}
        if may_be_single and not self.confirmed and self.unused_numbers:
            missing.append("count")
        return missing

    @property
    def unused_numbers(self) -> list[str]:
        """The headers of the columns of numbers that nothing is read from."""
        sheet = self.sheet
        return [
            header
            for at, header in enumerate(sheet.headers)
            if header and header not in self.columns.values()
            if any(_NUMERAL.fullmatch(as_text(cells[at])) for cells in sheet.rows[:_ROWS_LOOKED_AT])
        ]


def open_sheet(
    store: Store,
    site: Site,
    content: bytes,
    name: str,
    *,
    kind: str | None = None,
    columns: Mapping[str, str] | None = None,
    options: SheetOptions | None = None,
) -> OpenSheet:
    """`columns` maps our names to the sheet's headers; "" leaves a column out."""
    if kind is not None and kind not in SHEET_KINDS:
        raise InputError(f"{kind!r} is not a kind of sheet; there are: {', '.join(SHEET_KINDS)}")
    content = _result_as_sheet(content, name) or content
    sheet = _find_table(content, name, kind, options)
    known = store.state(_MAPPINGS, site.name, _signature(sheet), Layout)
    if known and kind not in (None, known.kind):
        known = None
    found = SHEET_KINDS[kind or (known.kind if known else _guess_kind(sheet))]
    usual = _match(sheet, {c.name: c.spec for c in found.columns})
    matched = _match(sheet, known.columns) if known else usual
    for column, header in (columns or {}).items():
        if column not in (names := [c.name for c in found.columns]):
            raise sheet.error(f"a {found.name} sheet has no {column!r}; it has {', '.join(names)}")
        if header and not _match(sheet, {column: header}):
            raise sheet.error(f"no column {header!r}; it has {', '.join(sheet.headers)[:200]}")
        matched = {c: h for c, h in matched.items() if c != column} | _match(
            sheet, {column: header}
        )
    return OpenSheet(sheet, found, matched, known is not None, bool(known or columns))


def read_records(store: Store, site: Site, opened: OpenSheet) -> Rows:
    """Raises InputError at the first row that cannot be read, so that a sheet is all or nothing."""
    if opened.missing:
        raise opened.sheet.error(
            f"no column for {' or '.join(opened.missing)}; say which it is with "
            f"--column {opened.missing[0]}=HEADER. It has {', '.join(opened.sheet.headers)[:200]}"
        )
    aliases = {c.name: opened.columns.get(c.name, "") for c in opened.kind.columns}
    rows = Rows(replace(opened.sheet, aliases=aliases), site, warnings=list(opened.sheet.notes))
    opened.kind.read(rows)
    if not rows.records:
        raise opened.sheet.error("no row has anything to store")
    if not opened.confirmed and (unused := opened.unused_numbers):
        rows.warnings.append(f"these columns of numbers are not read: {', '.join(unused[:8])}")
    rows.warnings += _against_the_season(store, site, rows.records)
    return rows


def remember_columns(store: Store, site: Site, opened: OpenSheet) -> None:
    """The next sheet with the same headers is read the same way."""
    layout = Layout(opened.kind.name, opened.columns)
    store.put_state(_MAPPINGS, site.name, _signature(opened.sheet), layout)


def _find_table(content: bytes, name: str, kind: str | None, options: SheetOptions | None) -> Sheet:
    """Known columns find a header best; failing that, it is the fullest row of words."""
    sheet = read_sheet(content, name=name, options=options)
    kinds = [SHEET_KINDS[kind]] if kind else list(SHEET_KINDS.values())
    if not any(_has_required(sheet, each) for each in kinds):
        for each in kinds:
            try:
                required = [c.spec for c in each.columns if c.required]
                return read_sheet(content, required, name=name, options=options)
            except InputError:
                continue
    return sheet


def _has_required(sheet: Sheet, kind: SheetKind) -> bool:
    return all(find_column(sheet.headers, c.spec) for c in kind.columns if c.required)


def _guess_kind(sheet: Sheet) -> str:
    fits = [
        kind
        for kind in SHEET_KINDS.values()
        if _has_required(sheet, kind) and find_column(sheet.headers, kind.telltale)
    ]
    if LOG in fits:  # it has species and times too, but nothing else has directions
        return LOG.name
    if fits in ([RIVER], [UNUSABLE]) and _has_required(sheet, NIGHTS):
        fits.append(NIGHTS)  # it has counts too, which must not be dropped unasked
    if len(fits) != 1:
        choices = ", ".join(kind.name for kind in fits or SHEET_KINDS.values())
        raise UnknownKind(sheet, choices)
    return fits[0].name


def _match(sheet: Sheet, specs: Mapping[str, str]) -> dict[str, str]:
    places = {column: find_column(sheet.headers, spec) for column, spec in specs.items()}
    return {column: sheet.headers[found[0]] for column, found in places.items() if found}


def _signature(sheet: Sheet) -> str:
    return sha256(" ".join(sorted(filter(None, map(keyword, sheet.headers)))).encode()).hexdigest()


def _result_as_sheet(content: bytes, name: str) -> bytes | None:
    """What `smoltwatch estimate ... --json` wrote, as a sheet whose method is the file's name."""
    if b"{" not in content[:8]:
        return None
    try:
        result = json.loads(content)
        row = [PurePath(name).stem, result["estimate"], result.get("low"), result.get("high")]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{name}: not one result of `smoltwatch estimate --json`") from None
    cells = [f"{cell:.2f}" if isinstance(cell, float) else cell for cell in row]
    return as_csv(["method", "estimate", "low", "high"], [cells])


def as_csv(headers: list[str], rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([headers, *rows])
    return text.getvalue().encode("utf-8-sig")


def _against_the_season(store: Store, site: Site, records: list[Record]) -> list[str]:
    """Warns of rows outside the season, and of a corrected sheet that would add to its original."""
    window, (first, last) = site.place.window, site.place.season

    def night_of(record: Record) -> date:
        return (
            record.night if isinstance(record, NightRecord) else window.current_or_next(record.time)
        )

    warnings = []
    if outside := sum(not first <= night_of(record) <= last for record in records):
        warnings.append(
            f"rows outside this season, {first} to {last}, are kept for their own: {outside:,}"
        )
    if ahead := sum(
        record.time > datetime.now(UTC) + DAY
        for record in records
        if not isinstance(record, OtherEstimate)
    ):
        warnings.append(
            f"rows are dated in the future, and count only once that has come: {ahead:,}"
        )
    ids = {record_id(site.name, OFFICE, record) for record in records}
    for kind in {type(record) for record in records} - {OtherEstimate}:
        ours = [record for record in records if type(record) is kind]
        by_time = kind in (VisualCount, LoggedFish)
        new = {
            r.time if by_time else night_of(r)
            for r in ours
            if not store.has(record_id(site.name, OFFICE, r))
        }
        if new and (known := sum(store.has(record_id(site.name, OFFICE, r)) for r in ours)):
            warnings.append(
                f"rows that are the same as stored ones do not count again: {known:,}"
                + "; if they are from another check of the trap, give its time"
                * (kind is TrapCatch)
            )
        start, end = min(r.time for r in ours), max(r.time for r in ours)
        clashes = {
            night_of(old)
            for key, _, old in store.read(site.name, kind, start, end + timedelta(seconds=1))
            if key not in ids and (old.time if by_time else night_of(old)) in new
        }
        if clashes:
            nights = ", ".join(map(str, sorted(clashes)[:5])) + " and more" * (len(clashes) > 5)
            warnings.append(
                f"the store has other rows of this kind for {nights}, and both will count; "
                "if this sheet corrects an earlier one, withdraw that one"
            )
    return warnings

"""Reads a field sheet of any kind into records, storing nothing. Remembers mapped columns."""

import csv
import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from hashlib import sha256
from pathlib import PurePath

from fieldrecords.errors import InputError
from fieldrecords.readers.gauges import GaugeDays, read_gauge
from fieldrecords.readers.sheets import (
    ColumnMissing,
    Sheet,
    SheetOptions,
    add_up_days,
    keyword,
    read_sheet,
)
from fieldrecords.readers.sheets.cells import as_text
from fieldrecords.readers.sheets.dates import YEARS
from fieldrecords.readers.sheets.directions import has_both_ways
from fieldrecords.readers.sheets.headers import (
    DATE_HEADERS,
    column_flag,
    find_column,
    is_date_column,
    may_be_counts,
)
from fieldrecords.readers.sheets.rows import keep_matching
from fieldrecords.readers.sheets.shapes import is_wide
from fieldrecords.readers.sheets.years import with_whole_dates
from fieldrecords.site import Site
from ingest.sheets.camp import CAMP_KINDS
from ingest.sheets.clashes import against_the_season
from ingest.sheets.counts import LOG, NIGHTS, VISUAL
from ingest.sheets.kind import Rows, SheetKind
from ingest.sheets.marks import BESIDE_A_CATCH, late_columns
from ingest.sheets.methods.nights import TIMING
from ingest.sheets.methods.timed_counts import DURATION, END
from ingest.sheets.remarks import ESTIMATE, RIVER, UNUSABLE
from ingest.sheets.trap import TRAP
from ingest.sheets.trap_kinds import PARTIAL_TRAP_KINDS, is_by_trap, partial_trap_kind
from ingest.sheets.whole_days import are_whole_days, has_negative_counts, has_times
from ingest.store import Store

SHEET_KINDS = {k.name: k for k in (TRAP, VISUAL, LOG, UNUSABLE, NIGHTS, RIVER, ESTIMATE)}
# A partial trap's sheets are told by their own rules, before those are tried.
ALL_KINDS = SHEET_KINDS | {kind.name: kind for kind in PARTIAL_TRAP_KINDS}

_MAPPINGS = "columns"
_NUMERAL = re.compile(r"\d[\d.,\s]*")
_ROWS_LOOKED_AT = 200
_PARTS_OF_DATES = "year|month|day|shift|hour"


class UnknownKind(InputError):
    def __init__(self, sheet: Sheet, choices: str) -> None:
        cause = f"its columns do not show what it holds; say which with --as: {choices}"
        if sheet.has(NIGHTS.columns[0].spec) and not sheet.has(NIGHTS.columns[1].spec):
            others = [h for h in _of_numbers(sheet) if not find_column([h], DATE_HEADERS)]
            cause += f". For daily counts, give {_flag_for('count', others)}"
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
    format: str = ""  # of a gauge's download that it was made from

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
        also_read = "|".join([*TIMING, DURATION, END]) if self.kind is NIGHTS else ""
        if self.kind in (TRAP, *PARTIAL_TRAP_KINDS):
            also_read = "|".join(["release", *late_columns(self.sheet).values()])
        return [
            header
            for header in _of_numbers(self.sheet)
            if header not in self.columns.values() and not find_column([header], also_read)
        ]


def _of_numbers(sheet: Sheet) -> list[str]:
    return [
        header
        for at, header in enumerate(sheet.headers)
        if header and not find_column([header], _PARTS_OF_DATES)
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
    if kind is not None and kind not in ALL_KINDS:
        raise InputError(f"{kind!r} is not a kind of sheet; there are: {', '.join(ALL_KINDS)}")
    options = options or SheetOptions()
    columns = dict(options.columns) | dict(columns or {})
    if kind in (None, RIVER.name):
        told = replace(options, columns=tuple(columns.items()))
        if gauge := read_gauge(content, name, site.place.zone, told):
            return _gauge_as_sheet(gauge, name)
    content = _result_as_sheet(content, name) or content
    sheet = _find_table(content, name, kind, columns, replace(options, columns=()))
    known = store.state(_MAPPINGS, site.name, _signature(sheet), Layout)
    if known and kind not in (None, known.kind):
        known = None
    if not kind and not known and (of_trap := partial_trap_kind(site, sheet, list(columns))):
        kind = of_trap.name
    found = ALL_KINDS[kind or (known.kind if known else _guess_kind(site, sheet, columns))]
    usual = _match(sheet, {c.name: c.spec for c in found.columns})
    matched = _match(sheet, known.columns) if known else usual
    if found is TRAP:  # whose layout may have been remembered before its marks could be read
        beside = {c.name: usual[c.name] for c in BESIDE_A_CATCH if c.name in usual}
        matched = {c: h for c, h in beside.items() if h not in matched.values()} | matched
    for typed, header in columns.items():
        names = [c.name for c in found.columns]
        meant = [c.name for c in found.columns if find_column([typed], c.spec)]
        if typed not in names and not meant:
            raise sheet.error(f"a {found.name} sheet has no {typed!r}; it has {', '.join(names)}")
        column = typed if typed in names else meant[0]
        if header and not _match(sheet, {column: header}):
            raise sheet.error(f"no column {header!r}; it has {', '.join(sheet.headers)[:200]}")
        matched = {c: h for c, h in matched.items() if c != column} | _match(
            sheet, {column: header}
        )
    return OpenSheet(sheet, found, matched, known is not None, bool(known or columns))


def read_records(store: Store, site: Site, opened: OpenSheet) -> Rows:
    """Raises InputError at the first row that cannot be read, so that a sheet is all or nothing."""
    if opened.missing:
        flag = _flag_for(opened.missing[0], opened.unused_numbers)
        raise opened.sheet.error(
            f"no column for {' or '.join(opened.missing)}; say which it is with {flag}. "
            f"It has {', '.join(opened.sheet.headers)[:200]}"
        )
    aliases = {c.name: f"={opened.columns.get(c.name, '')}" for c in opened.kind.columns}
    if opened.kind is NIGHTS:
        aliases |= {spec.split("|")[0]: spec for spec in TIMING}
    sheet = replace(opened.sheet, aliases=aliases, notes=list(opened.sheet.notes))
    if sheet.options.add_rows and opened.kind not in (TRAP, *PARTIAL_TRAP_KINDS):  # added anyway
        sheet = add_up_days(sheet)
    rows = Rows(sheet, site, warnings=list(sheet.notes))
    opened.kind.read(rows)
    if not rows.records:
        raise opened.sheet.error("no row has anything to store")
    is_published = opened.kind in CAMP_KINDS  # and has many columns of ids and readings
    unused = [h for h in opened.unused_numbers if f"{h!r}, which is read" not in str(rows.warnings)]
    if not (opened.confirmed or is_published) and unused:
        rows.warnings.append(f"these columns of numbers are not read: {', '.join(unused[:8])}")
    rows.warnings += against_the_season(store, site, rows.records)
    return rows


def _flag_for(ours: str, numbers: list[str]) -> str:
    likely = max(numbers, key=may_be_counts, default="HEADER")
    return column_flag(ours, likely if ours == "count" else "HEADER")


def remember_columns(store: Store, site: Site, opened: OpenSheet) -> None:
    """The next sheet with the same headers is read the same way."""
    if opened.format:
        return
    layout = Layout(opened.kind.name, opened.columns)
    store.put_state(_MAPPINGS, site.name, _signature(opened.sheet), layout)


def _gauge_as_sheet(gauge: GaugeDays, name: str) -> OpenSheet:
    days = sorted({*gauge.discharge, *gauge.temperature})
    series = (gauge.discharge, gauge.temperature)
    rows = [
        [str(day), *(str(of.get(day, "")) for of in series)] for day in days if day.year in YEARS
    ]
    columns = {"night": "Day", "discharge": "Discharge (m³/s)", "temperature": "Temperature (°C)"}
    table = as_csv(list(columns.values()), rows)
    sheet = read_sheet(table, name=name, options=SheetOptions(decimal="point"))
    sheet.notes.extend(gauge.warnings)
    return OpenSheet(sheet, RIVER, columns, remembered=False, confirmed=True, format=gauge.title)


def _find_table(
    content: bytes, name: str, kind: str | None, chosen: Mapping[str, str], options: SheetOptions
) -> Sheet:
    """Known columns find a header best; failing that, it is the fullest row of words."""
    sheet = read_sheet(content, name=name, options=replace(options, where=()))
    dates = [(ours, h) for ours, h in chosen.items() if is_date_column(ours) and h in sheet.headers]
    if dates:
        sheet = with_whole_dates(replace(sheet, aliases={"date": f"={dates[0][1]}"}))
    kinds = [ALL_KINDS[kind]] if kind else [*SHEET_KINDS.values(), *CAMP_KINDS]
    # A column for each year or hour is unfolded only when the sheet is asked for its count.
    # The same goes for a day's fish up and down, which with their times are a review log.
    by_way = has_both_ways(sheet.headers) or find_column(sheet.headers, "direction")
    counted = [*((o, h) for o, h in chosen.items() if o == "count" and h in sheet.headers), *dates]
    is_daily = kind == NIGHTS.name or (kind is None and not (_is_timed(chosen) or has_times(sheet)))
    if is_daily and (by_way or is_wide(sheet.headers)):
        with suppress(ColumnMissing):
            required = [c.spec for c in NIGHTS.columns if c.required]
            told = replace(options, columns=tuple(counted))
            return read_sheet(content, required, name=name, options=told)
    may_be_wide = is_wide(sheet.headers) and not (kind is None and sheet.has("species"))
    if may_be_wide or not any(_has_required(sheet, each, chosen) for each in kinds):
        for each in kinds:
            required = [c.spec for c in each.columns if c.required]
            with suppress(ColumnMissing):
                told = replace(options, columns=tuple(dates))
                return read_sheet(content, required, name=name, options=told)
    return keep_matching(replace(sheet, options=options), options.where)


def _has_required(sheet: Sheet, kind: SheetKind, chosen: Mapping[str, str]) -> bool:
    named = [*sheet.headers, *(ours for ours, header in chosen.items() if header)]
    return all(find_column(named, c.spec) for c in kind.columns if c.required)


def _guess_kind(site: Site, sheet: Sheet, chosen: Mapping[str, str]) -> str:
    named = [*sheet.headers, *(ours for ours, header in chosen.items() if header)]
    fits = [
        kind
        for kind in SHEET_KINDS.values()
        if _has_required(sheet, kind, chosen) and find_column(named, kind.telltale)
    ]
    if chosen.get("count"):
        fits = [kind for kind in fits if kind is not RIVER]
    may_be_daily = _has_required(sheet, NIGHTS, chosen) and not _is_timed(chosen)
    if may_be_daily and _are_daily_counts(site, sheet, fits):
        return NIGHTS.name
    if LOG in fits:  # it has species and times too, but nothing else has directions
        return LOG.name
    if fits in ([RIVER], [UNUSABLE]) and _has_required(sheet, NIGHTS, chosen):
        fits.append(NIGHTS)  # it has counts too, which must not be dropped unasked
    if fits == [TRAP, NIGHTS]:  # whose method is a trap
        return TRAP.name
    if len(fits) != 1:
        choices = ", ".join(kind.name for kind in fits or SHEET_KINDS.values())
        raise UnknownKind(sheet, choices)
    return fits[0].name


def _is_timed(chosen: Mapping[str, str]) -> bool:
    """Whether the user has named a column that only the crew's timed sheets have."""
    return any(chosen.get(ours) for ours in ("time", "block", "minutes", "observer"))


def _are_daily_counts(site: Site, sheet: Sheet, fits: list[SheetKind]) -> bool:
    """Whether a sheet with dates and counts is that, whichever other kinds its headers fit."""
    if RIVER in fits or UNUSABLE in fits:
        return False
    if LOG in fits:
        return not has_times(sheet)
    if VISUAL in fits:
        return are_whole_days(sheet, site)
    if TRAP in fits:
        is_net = not (site.place.trap or sheet.has("night")) and has_negative_counts(sheet)
        return is_net or (NIGHTS in fits and not is_by_trap(sheet))
    return ESTIMATE not in fits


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

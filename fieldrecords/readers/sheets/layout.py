"""Finds the table in a file: its worksheet, its header under any titles, and its rows of data."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import median_low

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets.cells import Cell, SheetOptions, as_text, keyword, plain
from fieldrecords.readers.sheets.dates import looks_like_date
from fieldrecords.readers.sheets.directions import with_net_counts
from fieldrecords.readers.sheets.grid import MAX_BYTES, MAX_CELLS, Grid, read_text, too_many_cells
from fieldrecords.readers.sheets.headers import (
    DATE_HEADERS,
    ColumnMissing,
    choose_columns,
    column_flag,
    find_column,
    is_date_column,
    may_be_counts,
    unclaimed,
)
from fieldrecords.readers.sheets.margins import filled, footnotes_start, with_joined_headers
from fieldrecords.readers.sheets.rows import keep_matching
from fieldrecords.readers.sheets.shapes import can_supply, one_value_a_row
from fieldrecords.readers.sheets.sheet import Sheet
from fieldrecords.readers.sheets.workbook import read_workbook
from fieldrecords.readers.sheets.years import with_whole_dates

HEADER_WITHIN_ROWS = 100

_START_BYTES = 1 << 16
_OLD_OR_LOCKED_WORKBOOK = b"\xd0\xcf\x11\xe0"
_TOTAL = re.compile(r"(?:grand_|season_|weekly_|week_|sub_?)?(?:totals?(?:_\w+)?|sum|mean|average)")
_REMARK = re.compile(r"```|# |sep=")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-#%]|n|no\.?|fish|count|[mck]?m|m[23]|ha|m3/s|cms|cfs|°?[cf]|h|min|days?"
    r"|[dmy]+[-/.][dmy]+[-/.][dmy]+|hh:mm(?::ss)?"
)


def read_sheet(
    source: Path | bytes,
    required: Sequence[str] = (),
    optional: Sequence[str] = (),
    *,
    options: SheetOptions | None = None,
    name: str | None = None,
    companion: bool = False,
) -> Sheet:
    """Reads a file, or the bytes of an upload called `name`.

    A column is given with its aliases, best first, as "night|date", and is then known by the
    first. The header is the first row that has every required column. With none required it is
    the first full row of words, and `Sheet.headers` says what the sheet offers.

    A `companion` is a command's second sheet. It shares the first one's options, and passes over
    any `columns` and `where` that name a header it does not have.
    """
    options = options or SheetOptions()
    name = name or (str(source) if isinstance(source, Path) else "the sheet")
    grids, worksheets = _grids(source, name, options.worksheet)
    if companion:
        options = _fitting(options, grids)
    specs = {spec.split("|")[0]: spec for spec in (*required, *optional)}
    aliases = choose_columns(specs, options.columns)
    needed = [spec.split("|")[0] for spec in required]
    needed += [ours for ours, spec in aliases.items() if spec not in (specs.get(ours), "=")]
    needed = list(dict.fromkeys(needed))
    found = [(g, at) for g in grids if (at := _header_index(g, needed, aliases)) is not None]
    if not found:
        raise _no_header(grids, needed, aliases, name)
    grid, header_at = found[0]
    notes = list(grid.notes)
    if len(found) > 1 and required:
        others = ", ".join(repr(other.worksheet) for other, _ in found[1:])
        notes.append(f"{name}: read worksheet {grid.worksheet!r}; --worksheet can choose {others}")
    if len(worksheets) > 1:
        name = f"{name}, worksheet {grid.worksheet!r}"
    headers = [as_text(cell) for cell in grid.rows[header_at][1]]
    rows = _data_rows(grid, header_at, name, notes)
    if not rows:
        raise InputError(f"{name}: no rows under the header on line {grid.rows[header_at][0]}")
    for ours in aliases.keys() - specs.keys():
        # A command finds numbered columns, such as pass_1, by looking through the headers.
        chosen = find_column(headers, aliases.pop(ours))
        for place in {*chosen, *find_column(headers, ours)}:
            headers[place] = ours if place in chosen else ""
        if specs and not companion and not ours[-1:].isdigit():
            notes.append(f"--column names {ours!r}, which is not one of {', '.join(specs)}")
    sheet = Sheet(
        name=name,
        headers=headers,
        lines=[line for line, _ in rows],
        rows=[cells for _, cells in rows],
        aliases=aliases,
        options=options,
        separator=grid.separator,
        worksheet=grid.worksheet,
        worksheets=worksheets,
        notes=notes,
    )
    sheet = with_whole_dates(one_value_a_row(sheet, [n for n in needed if n in aliases]))
    sheet = keep_matching(sheet, options.where)
    is_counts = "count" in needed and "count" in aliases and any(map(is_date_column, needed))
    return with_net_counts(sheet) if is_counts else sheet


def options_that_fit(path: Path, options: SheetOptions) -> SheetOptions:
    """For one of several files: without the `columns` and `where` whose headers it lacks."""
    if not (options.columns or options.where):
        return options
    try:
        with path.open("rb") as file:
            start = file.read(_START_BYTES)
        is_whole = start.startswith(b"PK") or len(start) < _START_BYTES
        # A log may be far larger than a sheet can be, and only its header is wanted.
        source = (
            path if is_whole else start[: start.rfind(b"\n") + 1 + start.startswith(b"\xff\xfe")]
        )
        return _fitting(options, _grids(source, str(path), options.worksheet)[0])
    except (InputError, OSError):  # not a sheet
        return replace(options, columns=(), where=())


def _fitting(options: SheetOptions, grids: Sequence[Grid]) -> SheetOptions:
    top = [as_text(c) for g in grids for _, cells in g.rows[:HEADER_WITHIN_ROWS] for c in cells]
    return replace(
        options,
        columns=tuple(pair for pair in options.columns if find_column(top, f"={pair[1]}")),
        where=tuple(pair for pair in options.where if find_column(top, f"={pair[0]}")),
    )


def _grids(source: Path | bytes, name: str, worksheet: str | None) -> tuple[list[Grid], list[str]]:
    if isinstance(source, Path):
        try:
            with source.open("rb") as file:
                source = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(f"{name}: {error.strerror}") from None
    if len(source) > MAX_BYTES:
        raise InputError(f"{name}: larger than the limit for a sheet, {MAX_BYTES // 10**6} MB")
    if source.startswith(_OLD_OR_LOCKED_WORKBOOK):
        raise InputError(f"{name}: an xls or password-protected workbook: save it as xlsx or CSV")
    if source.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        grids, worksheets = read_workbook(source, name, worksheet)
    else:
        grids, worksheets = [read_text(source, name)], []
    return [with_joined_headers(grid, HEADER_WITHIN_ROWS) for grid in grids], worksheets


def _header_index(grid: Grid, needed: Sequence[str], aliases: Mapping[str, str]) -> int | None:
    top = [cells for _, cells in grid.rows[:HEADER_WITHIN_ROWS]]
    if needed:
        fitting = (at for at, cells in enumerate(top) if not _absent(cells, needed, aliases))
        return next(fitting, None)
    words = [
        sum(isinstance(cell, str) and cell.lstrip()[:1].isalpha() for cell in cells)
        for cells in top
    ]
    return words.index(max(words)) if any(words) else None


def _absent(cells: Sequence[Cell], needed: Sequence[str], aliases: Mapping[str, str]) -> list[str]:
    headers = [as_text(cell) for cell in cells]
    absent = [
        ours
        for ours in needed
        if not find_column(unclaimed(headers, aliases[ours], aliases), aliases[ours])
    ]
    return [ours for ours in absent if not can_supply(headers, ours, aliases, needed)]


def _no_header(
    grids: Sequence[Grid], needed: Sequence[str], aliases: Mapping[str, str], name: str
) -> InputError:
    rows = [
        (line, cells, grid.rows[at + 1 : at + HEADER_WITHIN_ROWS])
        for grid in grids
        for at, (line, cells) in enumerate(grid.rows[:HEADER_WITHIN_ROWS])
        if filled(cells)
    ]
    if not rows:
        return InputError(f"{name}: the sheet is empty")
    if not needed:
        return InputError(f"{name}: no row of column names")
    line, cells, below = min(
        rows, key=lambda row: (len(_absent(row[1], needed, aliases)), -len(filled(row[1])))
    )
    absent = _absent(cells, needed, aliases)
    wanted = " and no column ".join(
        " or ".join(map(repr, aliases[ours].removeprefix("=").split("|")[:3])) for ours in absent
    )
    headers = [as_text(cell) for cell in cells]
    present = ", ".join(filter(None, headers))
    taken = {at for spec in aliases.values() for at in find_column(headers, spec)}
    free = {
        header: [row[at] for _, row in below if at < len(row) and as_text(row[at])]
        for at, header in enumerate(headers)
        if header and at not in taken
    }
    flags = [column_flag(ours, _likeliest(ours, free)) for ours in absent]
    advice = f"Say which header holds {'it' if len(absent) == 1 else 'each'}, as in"
    return ColumnMissing(
        f"{name}: no column {wanted}; line {line} has {present[:200]!r}. "
        f"{advice} {' '.join(flags)}",
        absent,
        list(filter(None, headers)),
    )


def _likeliest(ours: str, free: dict[str, list[Cell]]) -> str:
    """Takes from `free` the header with the most dates, or numbers, under it."""

    def fits(cell: Cell) -> bool:
        if is_date_column(ours):
            return looks_like_date(cell)
        return bool(re.fullmatch(r"-?\d[\d.,]*", as_text(cell)))

    def merit(header: str) -> tuple[bool, int]:
        fitting = sum(map(fits, free[header]))
        return bool(fitting) and (ours != "count" or may_be_counts(header)), fitting

    header = max(free, key=merit, default="HEADER")
    free.pop(header, None)
    return header


def _spills(cells: Sequence[Cell], header_width: int, named: int, usual_width: int) -> bool:
    """Whether a row of text has been pushed sideways, as by the comma in a bare 1,250."""
    if len(cells) <= named:
        return False
    if filled(cells[header_width:]):
        return True
    suspect = cells if len(cells) > max(usual_width, header_width) else cells[named - 1 :]
    return bool(re.search(r"(?:^|,)\d{1,3},\d{3}(?:[.,]|$)", ",".join(map(as_text, suspect))))


def _word_at(cells: Sequence[Cell], at: int) -> str:
    text = as_text(cells[at]) if at < len(cells) else ""
    return keyword(text) if text[:1].isalpha() else ""


def _data_rows(
    grid: Grid, header_at: int, name: str, notes: list[str]
) -> list[tuple[int, list[Cell]]]:
    header = grid.rows[header_at][1]
    if len(header) * len(grid.rows) > 2 * MAX_CELLS:  # Short rows are padded to the header.
        raise too_many_cells(name)
    header_words = [keyword(cell) for cell in filled(header)]
    named = max(at for at, cell in enumerate(header, start=1) if as_text(cell))
    usual_width = median_low(len(cells) for _, cells in grid.rows[header_at:] if cells)
    rows: list[tuple[int, list[Cell]]] = []
    dated = find_column([as_text(cell) for cell in header], DATE_HEADERS)
    below = grid.rows[header_at + 1 :]
    end = footnotes_start([cells for _, cells in below], named)
    if any(
        not _REMARK.match(as_text(filled(cells)[0])) for _, cells in below[end:] if filled(cells)
    ):
        notes.append(f"{name}, line {below[end][0]}: left out the notes under the table")
    for line, cells in below[:end]:
        given = filled(cells)
        if not given:
            continue
        if _REMARK.match(as_text(given[0])):
            if len(given) > 1:
                notes.append(f"{name}, line {line}: left out a row that starts as a comment")
            continue
        first = keyword(given[0])
        if first == header_words[0] and [keyword(cell) for cell in given] == header_words:
            continue
        if not rows and all(_UNIT.fullmatch(plain(cell)) for cell in given):
            continue
        # A report may also put the word in its column of dates.
        if _TOTAL.fullmatch(first) or (dated and _TOTAL.fullmatch(_word_at(cells, dated[0]))):
            notes.append(f"{name}, line {line}: left out a row of totals")
            continue
        if grid.separator and _spills(cells, len(header), named, usual_width):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {named} column names; "
                f"a value that contains {grid.separator!r} needs quotation marks"
            )
        rows.append((line, cells + [""] * (len(header) - len(cells))))
    return rows

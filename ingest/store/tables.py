"""Tidy tables, written as CSV and xlsx that R and Excel open as they are."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import chain, islice
from typing import IO

from fieldrecords.site import Site
from ingest.store import Store

Cell = str | int | float | bool | date | datetime | None
Row = Sequence[Cell]

XLSX_ROWS_PER_SHEET = 1_048_575  # Excel's limit, less the header
_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")


@dataclass(frozen=True)
class ExportTable:
    """An export. The columns `site` and `season` are added after its own.

    `more` gives columns that depend on the season, each with a cell for every row.
    """

    name: str
    about: str  # what one row is
    columns: tuple[str, ...]
    rows: Callable[[Store, Site], Iterable[Row]]
    more: Callable[[Store, Site], dict[str, list[Cell]]] = lambda _store, _site: {}


def csv_text(columns: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    """The file, a piece at a time."""
    remaining = chain([columns], rows)
    while some := list(islice(remaining, 1000)):
        piece = io.StringIO()
        csv.writer(piece).writerows([_csv_cell(cell) for cell in row] for row in some)
        yield piece.getvalue()


def _csv_cell(cell: Cell) -> Cell:
    if isinstance(cell, str):
        # A spreadsheet would run text that opens like a formula.
        risky = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
        return f"'{cell}" if risky and not _NUMBER.fullmatch(cell) else cell
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    return cell.isoformat() if isinstance(cell, date) else cell


def write_xlsx(file: IO[bytes], name: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
    """Times are text, since a workbook has no zones. A long table runs on to further sheets."""
    import xlsxwriter

    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "default_date_format": "yyyy-mm-dd",
    }
    with xlsxwriter.Workbook(file, options) as book:
        bold = book.add_format({"bold": True})

        def new_sheet() -> "xlsxwriter.worksheet.Worksheet":
            number = len(book.worksheets()) + 1
            sheet = book.add_worksheet(name if number == 1 else f"{name} {number}")
            sheet.write_row(0, 0, columns, bold)
            sheet.set_column(0, len(columns) - 1, 14)
            sheet.freeze_panes(1, 0)
            return sheet

        sheet, line = new_sheet(), 0
        for row in rows:
            if line == XLSX_ROWS_PER_SHEET:
                sheet, line = new_sheet(), 0
            line += 1
            for column, cell in enumerate(row):
                value = cell.isoformat() if isinstance(cell, datetime) else cell
                # `write` would take text of the form {=...} for a formula, whatever the options.
                write = sheet.write_string if isinstance(value, str) else sheet.write
                write(line, column, value)

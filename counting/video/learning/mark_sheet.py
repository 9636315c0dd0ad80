"""Reads a person's count of some footage: a row for each fish, with its time and direction."""

import re
from collections.abc import Callable
from datetime import time, timedelta
from pathlib import Path

from counting.video.learning.marks import Mark
from fieldrecords.readers.sheets import NUMBER, SheetOptions, one_of, read_sheet
from fieldrecords.readers.sheets.cells import Cell, Column

MOST_MARKS = 20_000
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_DIRECTION = one_of("down|d|downstream|ds", "up|u|upstream|us")


def read_marks(path: Path, options: SheetOptions | None = None) -> tuple[list[Mark], list[str]]:
    """The marks, and what the reader left out or assumed."""
    sheet = read_sheet(
        path, ["t|seconds|time_s|time", "direction|dir"], ["x", "y"], options=options
    )
    if len(sheet) > MOST_MARKS:
        raise sheet.error(f"at most {MOST_MARKS:,} marks can be learnt from, not {len(sheet):,}")
    columns = (
        sheet.values("t", _seconds),
        sheet.values("direction", _DIRECTION),
        sheet.values_or_none("x", NUMBER),
        sheet.values_or_none("y", NUMBER),
    )
    marks = [
        Mark(t, "down" if direction == "down" else "up", x, y)
        for t, direction, x, y in zip(*columns, strict=True)
    ]
    return marks, sheet.notes


def _seconds(column: Column) -> Callable[[Cell], float | None]:
    """Seconds, or a player's clock such as 2:05.4."""
    as_number = NUMBER(column)

    def read(cell: Cell) -> float | None:
        if isinstance(cell, timedelta):
            return cell.total_seconds()
        if isinstance(cell, str | time) and (clock := _CLOCK.fullmatch(str(cell).strip())):
            return (
                int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
            )
        return as_number(cell)

    return read

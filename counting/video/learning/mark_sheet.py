"""Reads a person's count of some footage: a row for each fish, with its time and direction."""

import re
from collections import Counter
from collections.abc import Callable
from datetime import time, timedelta
from pathlib import Path

from counting.video.learning.marks import Mark
from fieldrecords.readers.sheets import COUNT, NUMBER, SheetOptions, one_of, read_sheet
from fieldrecords.readers.sheets.cells import Cell, Column

MOST_MARKS = 20_000
_TOO_MANY_PAIRS = 5  # for every fish to have crossed with a twin
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_DIRECTION = one_of("down|d|downstream|ds", "up|u|upstream|us")


def read_marks(path: Path, options: SheetOptions | None = None) -> tuple[list[Mark], list[str]]:
    """The marks, and what the reader left out or assumed."""
    sheet = read_sheet(
        path, ["t|seconds|time_s|time"], ["direction|dir", "x", "y", "count"], options=options
    )
    counts = [1 if each is None else int(each) for each in sheet.values_or_none("count", COUNT)]
    if (fish := sum(counts)) > MOST_MARKS:
        raise sheet.error(f"at most {MOST_MARKS:,} marks can be learnt from, not {fish:,}")
    directed = sheet.has("direction")
    columns = (
        sheet.values("t", _seconds),
        sheet.values("direction", _DIRECTION) if directed else ["down"] * len(sheet),
        sheet.values_or_none("x", NUMBER),
        sheet.values_or_none("y", NUMBER),
    )
    marks = [
        Mark(t, "down" if direction == "down" else "up", x, y)
        for t, direction, x, y in zip(*columns, strict=True)
    ]
    rows, notes = _without_repeats([*zip(marks, counts, strict=True)]), [*sheet.notes]
    if repeats := len(marks) - len(rows):
        notes.append(f"{path}: {repeats} of its rows repeat others, and were left out")
    if not directed:
        notes.append(f"{path}: it has no direction column, so every fish is taken to go down")
    return [mark for mark, count in rows for _ in range(count)], notes


def _without_repeats(rows: list[tuple[Mark, int]]) -> list[tuple[Mark, int]]:
    """Two fish may share a second, but not a pixel as well, and not every fish has a twin."""
    times = Counter(rows)
    pasted_twice = len(times) >= _TOO_MANY_PAIRS and not any(n % 2 for n in times.values())
    kept = []
    for row, n in times.items():
        is_placed = row[0].x is not None and row[0].y is not None
        kept += [row] * (1 if is_placed else n // 2 if pasted_twice else n)
    return kept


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

"""What stands around a report's table: a second row of headers above it, and notes beneath it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

from fieldrecords.readers.sheets.cells import Cell, as_text, is_placeholder, keyword, plain
from fieldrecords.readers.sheets.dates import looks_like_date
from fieldrecords.readers.sheets.grid import Grid
from fieldrecords.readers.sheets.years import year_of

FEWEST_WORDS = 4  # fewer may be the name of a fish or a site, on a row that is otherwise empty
_NUMERAL = re.compile(r"[-+]?\d[\d.,/: -]*")
_OPENS_A_NOTE = re.compile(r"[*†]|(?:notes?|sources?|generated|data|citation)\b")


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if as_text(cell)]


def with_joined_headers(grid: Grid, within_rows: int) -> Grid:
    """Where `Sockeye` stands over `Daily` and `Cum`, the headers become `Sockeye Daily` and so on.

    That is done only to headers that could not otherwise be told apart.
    """
    top = [[as_text(cell) for cell in cells] for _, cells in grid.rows[:within_rows]]
    in_words = takewhile(lambda row: all(year_of(t) or not t[:1].isdigit() for t in row), top)
    widths = [len(filled(cells)) for cells in in_words]
    at = widths.index(max(widths)) if widths else 0
    if at == 0 or widths[at - 1] < 2 or len(widths) == len(top):
        return grid
    upper, lower = top[at - 1], top[at]
    times = Counter(keyword(text) for text in lower if not is_placeholder(text))
    if max(times.values(), default=0) < 2:
        return grid
    joined: list[Cell] = []
    over = ""
    for above, text in zip(upper + [""] * len(lower), lower, strict=False):
        over = above or over
        joined.append(f"{over} {text}".strip() if times[keyword(text)] > 1 else text or above)
    if len(set(filled(joined))) < len(filled(joined)):
        return grid
    rows = [*grid.rows[: at - 1], (grid.rows[at][0], joined), *grid.rows[at + 1 :]]
    return replace(grid, rows=rows)


def footnotes_start(rows: Sequence[Sequence[Cell]], width: int) -> int:
    """Where the lines of prose under a table of dates begin, or the number of rows if none do."""
    end = len(rows)
    for at in reversed(range(len(rows))):
        if not (cells := filled(rows[at])):
            continue
        if any(map(looks_like_date, cells)):
            return end
        first = plain(cells[0])
        is_prose = len(cells) <= max(1, width // 2) and len(first.split()) >= FEWEST_WORDS
        has_numbers = any(_NUMERAL.fullmatch(as_text(cell)) for cell in cells)
        if has_numbers or not (is_prose or _OPENS_A_NOTE.match(first)):
            dated = any(looks_like_date(cell) for above in rows[:at][-3:] for cell in above)
            return end if dated else len(rows)
        end = at
    return len(rows)

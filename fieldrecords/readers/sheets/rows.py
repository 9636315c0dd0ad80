"""Chooses among a sheet's rows (`--where`), and adds up the rows of a day (`--add-rows`)."""

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from statistics import fmean

from fieldrecords.readers.sheets.cells import Cell, as_text, keyword, plain
from fieldrecords.readers.sheets.dates import DATE, DATETIME
from fieldrecords.readers.sheets.headers import find_column, flag_with
from fieldrecords.readers.sheets.numbers import NUMBER
from fieldrecords.readers.sheets.sheet import Sheet
from fieldrecords.readers.sheets.years import date_place, with_year_column

_VALUES_SHOWN = 12
# Columns of fish are added and readings of the river averaged. Any other column that the command
# reads, such as the camera, says what was counted, so rows that differ in it stay apart.
_ADDED = re.compile(
    r"count|seen|catch|redds|up|down|(?:un)?marked|released|recaptured(?:_\d+)?|escapement"
)
_AVERAGED = re.compile(r"discharge|temperature|secchi\w*")


def _comparable(cell: Cell) -> str:
    """A cell without its case, spare spaces, or the ".0" that a spreadsheet adds."""
    return re.sub(r"^(\d+)\.0+$", r"\1", " ".join(plain(cell).split()))


def keep_matching(sheet: Sheet, where: Sequence[tuple[str, str]]) -> Sheet:
    """The rows that have, under each header named, one of the values given for it."""
    if any(keyword(header) == "year" for header, _ in where):
        sheet = with_year_column(sheet)
    wanted: dict[int, list[str]] = {}
    for header, value in where:
        places = find_column(sheet.headers, f"={header}")
        if not places:
            present = ", ".join(filter(None, sheet.headers))[:200]
            raise sheet.error(f"--where names no column {header!r}; the sheet has {present!r}")
        wanted.setdefault(places[0], []).append(value)
    for at, values in wanted.items():
        present_values = {_comparable(cells[at]): as_text(cells[at]) for cells in sheet.rows}
        if unmatched := [value for value in values if _comparable(value) not in present_values]:
            shown = ", ".join(repr(v[:40]) for v in list(present_values.values())[:_VALUES_SHOWN])
            cause = f"no row has {sheet.headers[at]}={unmatched[0]}; the column has {shown}"
            if len(unmatched) == len(values):
                raise sheet.error(cause)
            sheet.notes.append(str(sheet.error(cause)))
        keys = set(map(_comparable, values))
        sheet = sheet.take([r for r, row in enumerate(sheet.rows) if _comparable(row[at]) in keys])
    return sheet


def add_up_days(sheet: Sheet, by: str | None = None) -> Sheet:
    """A row for each day, or for each stratum, within each value of the column `by`.

    Where the command reads times of day, only rows of the same time are added here.
    """
    numbered = [keyword(header) for header in sheet.headers if header[-1:].isdigit()]
    read = [ours for ours in sheet.aliases if sheet.has(ours)]
    added = [ours for ours in dict.fromkeys([*read, *numbered]) if _ADDED.fullmatch(ours)]
    averaged = [ours for ours in read if _AVERAGED.fullmatch(ours)]
    day_at = date_place(sheet)
    apart = [c for c in read if c not in (*added, *averaged) and sheet.place(c) != day_at]
    keys: list[Sequence[Hashable]] = [sheet.labels(c) for c in [*apart, *filter(None, [by])]]
    if "stratum" not in read and "year" not in read:
        if day_at is None:
            raise sheet.error("--add-rows adds up a day's rows, and no column gives the day")
        dated = replace(sheet, aliases={"": f"={sheet.headers[day_at]}"})
        keys.append(dated.values("", DATETIME if "time" in sheet.aliases else DATE))
    members: dict[Hashable, list[int]] = {}
    for row, key in enumerate(zip(*keys, strict=True)):
        members.setdefault(key, []).append(row)
    rows = [list(sheet.rows[group[0]]) for group in members.values()]
    part_empty = []
    for ours in (*added, *averaged):
        values, at = sheet.values_or_none(ours, NUMBER), sheet.place(ours) or 0
        for cells, group in zip(rows, members.values(), strict=True):
            given = [value for row in group if (value := values[row]) is not None]
            cells[at] = (math.fsum if ours in added else fmean)(given) if given else ""
            if ours in ("count", "catch") and 0 < len(given) < len(group):
                part_empty.append(sheet.lines[group[0]])
    if part_empty:
        sheet.notes.append(
            f"{sheet.name}: days on which only some rows have a count, and whose sum may be too "
            f"low: {len(part_empty):,}, the first from line {part_empty[0]}"
        )
    return replace(sheet.take([group[0] for group in members.values()]), rows=rows)


def advice_on_repeats(sheet: Sheet, row: int) -> str:
    """The flags that would mend a sheet in which other rows have the same date as this one."""
    day_at = date_place(sheet)
    if day_at is None:
        return ""
    day = as_text(sheet.rows[row][day_at])
    same_day = [cells for cells in sheet.rows if as_text(cells[day_at]) == day]
    advice = "" if sheet.options.add_rows else "; to add up a day's rows, give --add-rows"
    read = {at for spec in sheet.aliases.values() for at in find_column(sheet.headers, spec)}
    for at, header in enumerate(sheet.headers):
        values = list(dict.fromkeys(as_text(cells[at]) for cells in same_day))
        if header and at not in read and len(values) > 1 and values[0][:1].isalpha():
            where = flag_with("--where", f"{header}={values[0]}")
            return f"{advice}; to keep one kind of row, {where}"
    return advice

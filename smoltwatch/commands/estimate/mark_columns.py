"""Columns and table cells that the trap, tag and survey commands have in common."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from smoltwatch.commands.sheet_command import SheetJob, fish, interval

if TYPE_CHECKING:
    from fieldrecords.readers.sheets import Sheet

Result = TypeVar("Result")

MARKED = "marked|marks|marks_released|marked_releases"
RECAPTURED = "recaptured|recaptures|recaps|recaptured_0"
LATE = "(?:recaptured|recaptures|recaps|recap)"  # before a number of strata
CATCH = "catch|caught|total_catch"
STRATUM = "stratum|strata|period|week"
RUN_COLUMNS = ("estimate", "se", "95% interval")


class Estimated(Protocol):
    @property
    def estimate(self) -> float: ...
    @property
    def se(self) -> float | None: ...
    @property
    def low(self) -> float | None: ...
    @property
    def high(self) -> float | None: ...


def run_cells(run: Estimated) -> list[str]:
    """The cells under RUN_COLUMNS."""
    limits = "" if run.low is None or run.high is None else interval(run.low, run.high)
    return [fish(run.estimate), fish(run.se), limits]


def catches(sheet: "Sheet", marks_caught: list[int] | None = None) -> list[int]:
    """Each row's catch with its marks, whether the sheet gives `catch` or `unmarked`.

    The marks are the row's `recaptured`, unless `marks_caught` are given.
    """
    from fieldrecords.readers.sheets import COUNT

    if not (sheet.has("catch") or sheet.has("unmarked")):
        raise sheet.error("there must be a column 'catch' (marks included) or 'unmarked'")
    given = sheet.values_or_none("catch", COUNT)
    recaptured = marks_caught or sheet.values("recaptured", COUNT)
    totals = []
    for row, unmarked in enumerate(sheet.values_or_none("unmarked", COUNT)):
        total = given[row] if unmarked is None else unmarked + recaptured[row]
        if total is None:
            column = "catch" if sheet.has("catch") else "unmarked"
            raise sheet.error("a value is needed", row, column)
        if given[row] not in (None, total):
            raise sheet.error(f"it is not unmarked plus recaptured ({total:,})", row, "catch")
        totals.append(total)
    return totals


def names_or_none(sheet: "Sheet", column: str) -> list[str | None]:
    """Each row's name, with "Upper" and "upper." spelt alike. "NA" or a dash is no name."""
    from fieldrecords.readers.sheets import TEXT
    from fieldrecords.readers.sheets.cells import DASHES, has_no_value, plain

    spellings: dict[str, str] = {}
    names: list[str | None] = []
    for text in sheet.values_or_none(column, TEXT):
        bare = plain(text or "").rstrip(".")
        named = not has_no_value(plain(text or "")) and bare not in DASHES
        names.append(spellings.setdefault(bare, text) if text and named else None)
    return names


def row_names(sheet: "Sheet", column: str) -> list[str]:
    names = names_or_none(sheet, column)
    if None in names:
        raise sheet.error("a name is needed", names.index(None), column)
    return list(filter(None, names))


def numbered_columns(sheet: "Sheet", stem: str, *, needed: bool = True) -> dict[int, str]:
    """The headers such as pass_1 and "Pass 2", by their numbers."""
    from fieldrecords.readers.sheets import keyword

    pattern = re.compile(rf"{stem.replace('_', '_?')}_?(\d{{1,2}})")
    found = [(pattern.fullmatch(keyword(header)), header) for header in sheet.headers]
    columns = dict(sorted((int(match[1]), header) for match, header in found if match))
    if needed and not columns:
        raise sheet.error(f"there are no numbered columns such as '{stem}_2'")
    return columns


def read_strata(job: SheetJob, optional: list[str]) -> "Sheet":
    """Where no mark comes back within its own stratum, a sheet may start at `recaptured_1`."""
    from fieldrecords.readers.sheets import ColumnMissing, keyword

    try:
        return job.read([MARKED, RECAPTURED], optional)
    except ColumnMissing as error:
        if not any(re.fullmatch(f"{LATE}_?1", keyword(header)) for header in error.headers):
            raise
    return job.read([MARKED], [RECAPTURED, *optional])


def late_recaptures(sheet: "Sheet") -> list[tuple[int, ...]]:
    """Each row's marks caught 1, 2 and more strata after their release. An empty cell is none."""
    from fieldrecords.readers.sheets import COUNT

    columns = numbered_columns(sheet, LATE, needed=False)
    if columns.pop(0, sheet.header("recaptured")) != sheet.header("recaptured"):
        raise sheet.error("give recaptured or recaptured_0, not both: they mean the same")
    if list(columns) != list(range(1, len(columns) + 1)):
        raise sheet.error("late recaptures must be numbered 1, 2, 3 and so on, with none left out")
    cells = [sheet.values_or_none(header, COUNT) for header in columns.values()]
    return [tuple(column[row] or 0 for column in cells) for row in range(len(sheet))]


def heeding_ignored(
    estimate: Callable[["Sheet"], Result], job: SheetJob, numbered: str | None = None
) -> Callable[["Sheet"], Result]:
    """Adds to a result's warnings the columns that were passed over, but seem to matter."""
    from ingest.sheets.methods.ignored import ignored_columns

    def heeding(sheet: "Sheet") -> Result:
        result: Any = estimate(sheet)
        read = numbered_columns(sheet, numbered, needed=False) if numbered else {}
        ignored = ignored_columns(sheet, [job.by, *read.values()])
        heeded: Result = replace(result, warnings=(*result.warnings, *ignored))
        return heeded

    return heeding


def aged_fish(sheet: "Sheet", stem: str) -> list[dict[int, float]]:
    """Each row's fish by age, from numbered columns. An empty cell is none."""
    from fieldrecords.readers.sheets import AMOUNT

    columns = {
        age: sheet.values_or_none(header, AMOUNT)
        for age, header in numbered_columns(sheet, stem).items()
    }
    return [{age: cells[row] or 0 for age, cells in columns.items()} for row in range(len(sheet))]


def check_one_row(sheet: "Sheet", job: SheetJob, otherwise: str = "") -> None:
    """For methods where a row is a whole study, and adding rows up would hide a mistake."""
    if len(sheet) > 1:
        advice = f"these share one {job.by}" if job.by else "give --by and a column that names them"
        raise sheet.error(
            f"each row is a study of its own, and there are {len(sheet)}: {advice}{otherwise}"
        )


def same_group(second: "Sheet", group: "Sheet", job: SheetJob) -> "Sheet":
    """The rows of a second sheet that go with one `--by` group: all, if it lacks that column."""
    if job.by is None or not second.has(job.by):
        return second
    label = group.labels(job.by)[0] or ""
    for other, rows in second.groups(job.by).items():
        if other.casefold() == label.casefold():
            return rows
    raise second.error(f"no row has {job.by} {label!r}")

"""What a cell can hold, how a column's kind is described, and the kinds made of words."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, tzinfo
from typing import Literal, TypeAlias, TypeVar

from fieldrecords.errors import InputError

Cell: TypeAlias = str | float | bool | date | datetime | time | timedelta
Option: TypeAlias = Literal["date_order", "dash", "decimal", "year", "add_rows", "z_times"]
T = TypeVar("T")

DASHES = frozenset("-‐‑‒–—―−")
_NO_VALUE = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "nd", "n/d", "missing"}
    | {"no data", "nodata", "no_data", "no count", "not counted", "not sampled"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\0\u200b\u200e\u200f\u2060\ufeff"))


@dataclass(frozen=True)
class SheetOptions:
    """The user's answers to what a sheet may leave open.

    `columns` pairs our name for a column with the sheet's header for it. `where` pairs a header
    with a value, and keeps the rows that have it. `add_rows` adds up the rows of each day.
    `year` is the year of dates that are written without one.
    """

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    dash: Literal["zero", "gap"] | None = None
    decimal: Literal["point", "comma"] | None = None
    worksheet: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()
    add_rows: bool = False
    year: int | None = None
    minutes: float | None = None  # how long each count lasted, where no column says
    z_times: Literal["local", "utc"] | None = None  # what a CAMP table means by a time with a Z


class SheetQuestion(InputError):
    """The sheet can be read in more than one way; the `SheetOptions` field `option` settles it."""

    def __init__(self, message: str, option: Option) -> None:
        super().__init__(message)
        self.option = option


class CellError(ValueError):
    """Why a cell cannot be read. The sheet adds the file, the line and the column."""

    def __init__(self, cause: str, *, ask: Option | None = None) -> None:
        super().__init__(cause)
        self.ask = ask


@dataclass(frozen=True)
class Column:
    """A whole column and its surroundings, from which its spelling is settled."""

    cells: Sequence[Cell]
    options: SheetOptions
    separator: str | None
    whole_sheet: Callable[[], Iterable[Cell]]
    zone: tzinfo | None = None  # that its header names


# A kind looks at a whole column, and returns the function that reads one of its cells.
# That function gives None for a cell with no value.
Kind: TypeAlias = Callable[[Column], Callable[[Cell], T | None]]


def as_text(cell: Cell) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if text.isascii() and "\0" not in text:
        return text.strip()
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()


def plain(cell: Cell) -> str:
    """Lower case, with full-width digits and unusual spaces made ordinary."""
    return unicodedata.normalize("NFKC", as_text(cell)).casefold()


def keyword(cell: Cell) -> str:
    """A header or a keyword without its case and punctuation: "Fork Length." is fork_length."""
    return "_".join(re.findall(r"[^\W_]+", plain(cell)))


def shown(cell: Cell) -> str:
    """A cell as it is quoted in a message: short, and on one line."""
    text = as_text(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def has_no_value(text: str) -> bool:
    return text in _NO_VALUE


def is_placeholder(cell: Cell) -> bool:
    """Whether a cell that is not a number is empty, or says so with "NA" or a dash."""
    return has_no_value(plain(cell)) or plain(cell) in DASHES


def _text(_column: Column) -> Callable[[Cell], str | None]:
    return lambda cell: as_text(cell) or None


def one_of(*choices: str) -> Kind[str]:
    """A column of keywords. A choice "trap|ef" reads both spellings as "trap"."""
    meanings = {keyword(word): c.split("|")[0] for c in choices for word in c.split("|")}

    def read(cell: Cell) -> str | None:
        if keyword(cell) in meanings:
            return meanings[keyword(cell)]
        if is_placeholder(cell):
            return None
        known = ", ".join(dict.fromkeys(meanings.values()))
        raise CellError(f"{shown(cell)} is not one of {known}")

    return lambda _column: read


def _flag(column: Column) -> Callable[[Cell], bool | None]:
    answer = one_of("yes|y|true|t|1|x", "no|n|false|f|0")(column)

    def read(cell: Cell) -> bool | None:
        word = "yes" if cell in ("✓", "✔") else answer(cell)
        return None if word is None else word == "yes"

    return read


TEXT: Kind[str] = _text
FLAG: Kind[bool] = _flag

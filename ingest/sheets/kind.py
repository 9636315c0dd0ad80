"""How a kind of field sheet is described: its columns, and how its rows become records."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Literal, TypeVar

import msgspec

from fieldrecords.readers.sheets import Sheet
from fieldrecords.readers.sheets.cells import plain
from fieldrecords.records.base import Record
from fieldrecords.site import Site

R = TypeVar("R", bound=Record)


def species_name(typed: str | None) -> str:
    """One spelling for "Coho", "coho." and "COHO ", which would otherwise split a share."""
    return " ".join(plain(typed or "").split()).rstrip(".,;")


@dataclass(frozen=True)
class Column:
    spec: str  # its name, then the other headers that mean the same: "night|date"
    label: str
    required: bool = False
    entry: Literal["text", "date", "time", "number"] = "text"  # in the form
    choices: tuple[str, ...] = ()
    carried: bool = False  # left empty in a form, it repeats the row above

    @property
    def name(self) -> str:
        return self.spec.split("|")[0]


@dataclass
class Rows:
    """Gathers one sheet's records, checking each against its type's limits."""

    sheet: Sheet
    site: Site
    records: list[Record] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _seen: Counter[Hashable] = field(default_factory=Counter)

    def add(self, row: int, kind: type[R], **values: object) -> R:
        try:
            record = msgspec.convert({"source": "sheet", **values}, kind)
        except msgspec.ValidationError as error:
            cause, _, place = str(error).partition(" - at `$.")
            cause = cause.replace("`", "").replace("Expected", "expected")
            raise self.sheet.error(cause, row, place.strip("`") or None) from None
        self.records.append(record)
        return record

    def night(self, night: date) -> dict[str, date | datetime]:
        """The fields that file a record under a night."""
        return {"night": night, "time": self.site.place.window.bounds(night)[0]}

    def repeat(self, *content: Hashable) -> int:
        """How many rows of this content came before: two like rows are two fish."""
        self._seen[content] += 1
        return self._seen[content] - 1

    def left_out(self, rows: list[int], why: str) -> None:
        if rows:
            # A wide sheet has many counts on one line.
            lines = list(dict.fromkeys(str(self.sheet.lines[row]) for row in rows))
            shown = ", ".join(lines[:8]) + f" and {len(lines) - 8:,} more" * (len(lines) > 8)
            self.warnings.append(f"left out, {why}: line{'s' * (len(lines) > 1)} {shown}")


@dataclass(frozen=True)
class UploadKind:
    """What the pages say of a kind of file. With no `form_rows` it cannot be typed in."""

    name: str
    title: str
    about: str
    columns: tuple[Column, ...]
    form_rows: int = field(default=1, kw_only=True)


@dataclass(frozen=True)
class SheetKind(UploadKind):
    read: Callable[[Rows], None]
    telltale: str  # a sheet with the required columns and one of these is of this kind

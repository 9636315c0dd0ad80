"""A table found in a file: typed columns, groups of rows, and errors that say where."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from functools import lru_cache
from itertools import chain
from typing import Any, Self

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets.cells import (
    TEXT,
    Cell,
    CellError,
    Column,
    Kind,
    SheetOptions,
    SheetQuestion,
    T,
    as_text,
    plain,
)
from fieldrecords.readers.sheets.headers import column_flag, find_column, unclaimed
from fieldrecords.readers.sheets.zones import zone_in


@dataclass(frozen=True)
class Sheet:
    """Rows under a header. `notes` say what was left out or assumed: show them as warnings."""

    name: str
    headers: list[str]
    lines: list[int]
    rows: list[list[Cell]]
    aliases: Mapping[str, str]
    options: SheetOptions
    separator: str | None
    worksheet: str | None
    worksheets: list[str]
    notes: list[str]
    # A group of rows takes the spelling of dates and numbers from the whole sheet.
    _whole: list[list[Cell]] | None = None
    _readers: dict[tuple[int, object], Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.rows)

    def has(self, column: str) -> bool:
        return self.place(column) is not None

    def header(self, column: str) -> str | None:
        """The column's name as the sheet has it."""
        place = self.place(column)
        return None if place is None else self.headers[place]

    def zone(self, *columns: str) -> tzinfo | None:
        """The time zone that the first of these columns' headers to name one gives."""
        return next(filter(None, (zone_in(self.header(column) or "") for column in columns)), None)

    def values(self, column: str, kind: Kind[T]) -> list[T]:
        """A value for each row. An empty cell is refused."""
        if not self.has(column):
            present = ", ".join(filter(None, self.headers))
            raise self.error(f"no column {column!r}; it has {present[:200]!r}")
        values = []
        for row, value in enumerate(self.values_or_none(column, kind)):
            if value is None:
                raise self.error("a value is needed", row, column)
            values.append(value)
        return values

    def values_or_none(self, column: str, kind: Kind[T]) -> list[T | None]:
        """A value for each row: None where the cell is empty or the column absent."""
        place = self.place(column)
        if place is None:
            return [None] * len(self)
        if (place, kind) not in self._readers:
            whole = self._whole or self.rows
            distinct = list(dict.fromkeys(cells[place] for cells in whole))
            zone = zone_in(self.headers[place])
            reader = kind(
                Column(distinct, self.options, self.separator, lambda: chain(*whole), zone)
            )
            self._readers[place, kind] = lru_cache(maxsize=None, typed=True)(reader)
        read = self._readers[place, kind]
        values: list[T | None] = []
        try:
            for cells in self.rows:
                values.append(read(cells[place]))
        except CellError as cause:
            error = self.error(str(cause), len(values), column)
            raise (SheetQuestion(str(error), cause.ask) if cause.ask else error) from None
        return values

    def labels(self, column: str) -> list[str | None]:
        """Names of things, such as cameras. "a" and "A" are one, spelt as it first appears."""
        spellings: dict[str, str] = {}

        def label(text: str) -> str:
            text = re.sub(r"^(\d+)[.,]0$", r"\1", text)  # As pandas writes a year.
            return spellings.setdefault(plain(text), text)

        return [text and label(text) for text in self.values_or_none(column, TEXT)]

    def texts(self, row: int) -> list[str]:
        """A row as it was typed, for a preview."""
        return [as_text(cell) for cell in self.rows[row][: len(self.headers)]]

    def take(self, rows: Sequence[int]) -> Self:
        """A sheet of just these rows, which keep their line numbers."""
        return replace(
            self,
            lines=[self.lines[row] for row in rows],
            rows=[self.rows[row] for row in rows],
            _whole=self._whole or self.rows,
        )

    def groups(self, column: str) -> dict[str, Self]:
        """The rows for each value of a column, in order of first appearance."""
        self.values(column, TEXT)
        members: dict[str, list[int]] = {}
        for row, label in enumerate(self.labels(column)):
            members.setdefault(label or "", []).append(row)
        return {label: self.take(rows) for label, rows in members.items()}

    def error(self, cause: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error, for the caller to raise, that names the file, the row's line and the column."""
        place = self.name
        if row is not None:
            place += f", line {self.lines[row]}"
        if column is not None:
            place += f", column {self.header(column) or column!r}"
        return InputError(f"{place}: {cause}")

    def place(self, column: str) -> int | None:
        """Where in a row the column is."""
        spec = self.aliases.get(column, column)
        headers = unclaimed(self.headers, spec, self.aliases) if column in self.aliases else None
        places = find_column(headers or self.headers, spec)
        if len(places) > 1:
            first, second = (self.headers[place] for place in places[:2])
            advice = f"; choose with {column_flag(column, first)}" * (first != second)
            raise self.error(f"two columns could be {column!r}: {first!r} and {second!r}{advice}")
        return places[0] if places else None

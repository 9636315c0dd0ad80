"""What the formats share whose rows stand under a header that names their columns."""

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import repeat
from typing import ClassVar

from fieldrecords.readers.logs.columns import Column, transposed
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.readers.sheets.headers import find_column
from fieldrecords.records.instruments import Detection, Logged

TITLE_LINES = 50
_LONGEST_HEADER = 4000


class HeadedParser(Parser):
    """A format names its `columns`, each with its aliases, and those that its header `needs`."""

    columns: ClassVar[Mapping[str, str]]
    needs: ClassVar[Sequence[str]]

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._places: dict[str, int] = {}
        self._separator, self._width, self._first_header = ",", 0, ""

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(map(cls.header_of, lines[:TITLE_LINES]))

    @classmethod
    def header_of(cls, line: str) -> tuple[str, list[str]] | None:
        """The separator and the cells, if the line is this format's header."""
        for separator in "\t;,|" if len(line) < _LONGEST_HEADER else "":
            with suppress(ValueError):
                cells = split_row(line, separator) if separator in line else []
                if cells and all(find_column(cells, cls.columns[name]) for name in cls.needs):
                    return separator, cells
        return None

    def read(self, named: Mapping[str, Column]) -> list[Detection]:
        """From rows given as columns. One that the header lacks is there, and empty."""
        raise NotImplementedError

    def parse(self, line: str) -> Logged | None:
        named = self.row(line)
        return self.read(named)[0] if named else None

    def row(self, line: str) -> Mapping[str, Column] | None:
        """None for a title, a header or an empty row."""
        if not line.strip(' \t;,|"'):
            return None
        is_header = not self._places or line.lstrip(' "').startswith(self._first_header)
        if is_header and (header := self.header_of(line)):
            self._separator = header[0]
            self.take_header(header[1])
            self.context = [line.encode(errors="replace").decode()]
            return None
        return self._named(transposed([self.cells(line)])) if self._places else None

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        if not self._places:
            raise ValueError("the header has not been reached")
        return self.read(self._named(transposed(self.rows(lines))))

    def cells(self, line: str) -> list[str]:
        return split_row(line, self._separator)

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        text = "".join(lines)
        if '"' not in text or f" {self._separator}" in text or ' "' in text or '" ' in text:
            return list(map(split_row, lines, repeat(self._separator)))
        try:  # quoted cells with no spaces around them, which one reader can take at once
            rows = list(csv.reader(lines, delimiter=self._separator, skipinitialspace=True))
        except csv.Error:
            rows = []
        if len(rows) != len(lines):
            raise ValueError("a row's quotation marks do not pair up")
        return rows

    def take_header(self, cells: Sequence[str]) -> None:
        found = {name: find_column(cells, spec) for name, spec in self.columns.items()}
        self._places = {name: places[0] for name, places in found.items() if places}
        self._width = max(at for at, cell in enumerate(cells, start=1) if cell)
        self._first_header = cells[0]

    def _named(self, cells: list[Column]) -> Mapping[str, Column]:
        if len(cells) < self._width or any(map(any, cells[self._width :])):
            raise ValueError(f"the row has {len(cells)} fields, not {self._width}")
        empty = ("",) * len(cells[0])
        return {n: cells[self._places[n]] if n in self._places else empty for n in self.columns}


def split_row(line: str, separator: str | None) -> list[str]:
    if separator is None or '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise ValueError("the row's quotation marks do not pair up") from None
    return [cell.strip() for cell in row]

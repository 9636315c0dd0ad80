"""Numbers as people write them: decimal commas, thousands separators, per cent, a lone dash."""

import re
from collections.abc import Callable, Iterable
from functools import partial

from fieldrecords.readers.sheets.cells import (
    DASHES,
    Cell,
    CellError,
    Column,
    Kind,
    has_no_value,
    plain,
    shown,
)

LARGEST = 1e15  # Past this a float no longer holds every whole number.
_OTHER_MARK = {".": ",", ",": "."}


def _spelling(decimal: str) -> re.Pattern[str]:
    group = f"[{_OTHER_MARK[decimal]} '’]"
    mark = f"[{decimal}]"
    grouped = rf"[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+(?:{mark}[0-9]*)?"
    ungrouped = rf"(?:[0-9]+(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:e[-+]?[0-9]{{1,3}})?"
    return re.compile(f"[-+]?(?:{grouped}|{ungrouped})")


_SPELLING = {mark: _spelling(mark) for mark in ".,"}


def _digits(cell: Cell) -> str:
    return plain(cell).replace("−", "-").removesuffix("%").rstrip()


def _value(digits: str, decimal: str) -> float | None:
    if not _SPELLING[decimal].fullmatch(digits):
        return None
    return float(re.sub(f"[{_OTHER_MARK[decimal]} '’]", "", digits).replace(",", "."))


def _marks_proved(cells: Iterable[Cell]) -> list[str]:
    """The decimal marks shown by cells that can be read only one way, in order of appearance."""
    proved: dict[str, None] = {}
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark in ".," if _SPELLING[mark].fullmatch(_digits(cell))]
            if len(fits) == 1:
                proved[fits[0]] = None
    return list(proved)


def _decimal_mark(column: Column, whole_numbers: bool) -> str | None:
    """The column's decimal mark, or None if "1,234" in it could as well be either number."""
    if column.options.decimal:
        return "." if column.options.decimal == "point" else ","
    if proved := _marks_proved(column.cells):
        return proved[0]
    texts = [_digits(cell) for cell in column.cells]
    open_texts = [
        text
        for cell, text in zip(column.cells, texts, strict=True)
        if isinstance(cell, str) and _value(text, ".") != _value(text, ",")
    ]
    marks = {text[-4] for text in open_texts}
    if len(marks) != 1:
        return None
    mark = marks.pop()
    if whole_numbers and not all(text.endswith("000") for text in open_texts):
        return _OTHER_MARK[mark]
    # Only large numbers get a thousands separator, so bare ones beside them point that way.
    bare = [float(text) for text in texts if text.isascii() and text.isdigit()]
    usual = "," if column.separator == ";" else "."
    if len(elsewhere := _marks_proved(column.whole_sheet())) == 1:
        # The proof may be no number at all, but a time typed as 21.30.
        return None if elsewhere[0] == mark != usual and bare else elsewhere[0]
    if mark != usual:
        return _OTHER_MARK[mark] if bare or mark == "," else None
    if not bare:
        return None if whole_numbers else mark
    as_decimals = max(abs(_value(text, mark) or 0) for text in open_texts)
    return mark if column.separator == "," and as_decimals >= max(bare) / 10 else None


def _reader(column: Column, *, whole_numbers: bool) -> Callable[[Cell], float | None]:
    decimal = _decimal_mark(column, whole_numbers)

    def read_text(cell: Cell) -> float | None:
        text = plain(cell)
        if has_no_value(text):
            return None
        if text in DASHES:
            if column.options.dash is None:
                raise CellError(
                    "a lone '-' may be a zero or a gap: say which with --dash zero or --dash gap",
                    ask="dash",
                )
            return 0.0 if column.options.dash == "zero" else None
        readings = {mark: _value(_digits(cell), mark) for mark in ".,"}
        if decimal is None and readings["."] != readings[","]:
            raise CellError(
                f"{shown(cell)} may be {readings['.']:g} or {readings[',']:g}: "
                "name the decimal mark with --decimal point or --decimal comma",
                ask="decimal",
            )
        value = readings[decimal or "."]
        if value is None:
            mixed = readings["."] is not None or readings[","] is not None
            hint = f" in a column whose decimal mark is '{decimal}'" if mixed else ""
            raise CellError(f"{shown(cell)} is not a number{hint}")
        return value / 100 if text.endswith("%") else value

    def read(cell: Cell) -> float | None:
        value = cell if isinstance(cell, float) else read_text(cell)
        if value is not None and not abs(value) <= LARGEST:
            raise CellError(f"{shown(cell)} is too large")
        return value

    return read


def _not_negative(column: Column, *, whole_numbers: bool) -> Callable[[Cell], float | None]:
    number = _reader(column, whole_numbers=whole_numbers)

    def read(cell: Cell) -> float | None:
        value = number(cell)
        if value is not None and value < 0:
            raise CellError(f"{shown(cell)} is negative")
        return None if value is None else abs(value)  # "-0" is 0

    return read


def _count(column: Column, *, signed: bool) -> Callable[[Cell], int | None]:
    amount = (_reader if signed else _not_negative)(column, whole_numbers=True)

    def read(cell: Cell) -> int | None:
        value = amount(cell)
        if value is not None and (not value.is_integer() or "%" in plain(cell)):
            raise CellError(f"{shown(cell)} is not a whole number")
        return None if value is None else int(value)

    return read


NUMBER: Kind[float] = partial(_reader, whole_numbers=False)
AMOUNT: Kind[float] = partial(_not_negative, whole_numbers=False)  # A number, zero or more.
COUNT: Kind[int] = partial(_count, signed=False)
NET_COUNT: Kind[int] = partial(_count, signed=True)  # Negative where more fish went back.

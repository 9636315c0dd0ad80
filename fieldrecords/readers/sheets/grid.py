"""Delimited text to rows of cells, whatever its encoding and separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice

from fieldrecords.errors import InputError
from fieldrecords.readers.sheets.cells import Cell

MAX_BYTES = 20_000_000
MAX_CELLS = 2_000_000
SEPARATORS = ",;\t|"
SAMPLE_LINES = 200

_BYTE_ORDER_MARKS = {  # UTF-32's begins with UTF-16's, so it is tried first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]


@dataclass(frozen=True)
class Grid:
    """Rows of cells, each with the number of the line on which it starts."""

    rows: list[tuple[int, list[Cell]]]
    separator: str | None = None
    worksheet: str | None = None
    notes: list[str] = field(default_factory=list)


def too_many_cells(name: str) -> InputError:
    return InputError(f"{name}: more than {MAX_CELLS:,} cells, which is the limit for a sheet")


def read_text(content: bytes, name: str) -> Grid:
    text, notes = decode(content, name)
    if re.search(r"[\x01-\x08\x0e-\x19]", text[:4096]):
        raise InputError(f"{name}: not a sheet: expected CSV, TSV or xlsx")
    text = re.sub(r"\r\n?", "\n", text).rstrip("\x1a\0")
    separator = _separator(text)
    if text.count(separator) + text.count("\n") > MAX_CELLS:
        raise too_many_cells(name)
    return Grid(list(_rows(text, separator, name)), separator, notes=notes)


def decode(content: bytes, name: str) -> tuple[str, list[str]]:
    """The text, and a note if its encoding had to be guessed."""
    wide = next((e for mark, e in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    start = content[:400]
    if wide is None and start.count(0) > len(start) / 3:
        wide = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if wide:
        try:
            return content.decode(wide), []
        except UnicodeDecodeError:
            raise InputError(f"{name}: not a sheet, or a {wide} file that is cut short") from None
    text = content.decode("utf-8-sig", errors="surrogateescape")
    stray = re.findall("[\udc80-\udcff]", text)
    if not stray:
        return text, []
    # Western accents stand singly among plain letters, as do bytes pasted into a UTF-8 file.
    if len(re.findall("[\udc80-\udcff]{3}", text)) * 10 < len(stray):
        western = {
            0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
        }
        return text.translate(western), []
    from charset_normalizer import from_bytes

    guess = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    encoding = guess.encoding if guess else "cp1252"
    note = f"{name} is not UTF-8 and was read as {encoding}; if names look wrong, save it as UTF-8"
    return content.decode(encoding, "replace"), [note]


def _separator(text: str) -> str:
    if declared := re.match(r'"?sep=([^\w"\n])"?\n', text):
        return declared[1]
    sample = [line[:10_000] for line in islice(io.StringIO(text), SAMPLE_LINES)]

    def regularity(separator: str) -> tuple[int, bool]:
        """How many rows share the commonest width."""
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in sample)
        widths = Counter(line.count(separator) for line in unquoted if separator in line)
        # A comma may also be a decimal mark or prose, so it loses a tie.
        return max(widths.values(), default=0), separator != "," and bool(widths)

    return max(SEPARATORS, key=regularity)


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[Cell]]]:
    text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, list(row)
            line = reader.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "a quotation mark is not closed"
        raise InputError(f"{name}, line {line}: {cause}") from None

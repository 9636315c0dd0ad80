"""The one reader for sheets that people type: CSV, TSV and xlsx, however they were saved.

sheet = read_sheet(path, ["night|date", "count"], optional=["camera"])
nights = sheet.values("night", DATE)
counts = sheet.values_or_none("count", NUMBER)
"""

from fieldrecords.readers.sheets.cells import (
    FLAG,
    TEXT,
    Kind,
    SheetOptions,
    SheetQuestion,
    is_placeholder,
    keyword,
    one_of,
)
from fieldrecords.readers.sheets.dates import DATE, DATETIME, TIME
from fieldrecords.readers.sheets.grid import MAX_BYTES
from fieldrecords.readers.sheets.headers import ColumnMissing
from fieldrecords.readers.sheets.layout import read_sheet
from fieldrecords.readers.sheets.numbers import AMOUNT, COUNT, NET_COUNT, NUMBER
from fieldrecords.readers.sheets.rows import add_up_days
from fieldrecords.readers.sheets.sheet import Sheet

__all__ = [
    "AMOUNT",
    "COUNT",
    "DATE",
    "DATETIME",
    "FLAG",
    "MAX_BYTES",
    "NET_COUNT",
    "NUMBER",
    "TEXT",
    "TIME",
    "ColumnMissing",
    "Kind",
    "Sheet",
    "SheetOptions",
    "SheetQuestion",
    "add_up_days",
    "is_placeholder",
    "keyword",
    "one_of",
    "read_sheet",
]

"""The Sigma Eight Orion's text file: `Date Time Site Ant Freq [Type] Code Power`.

`Site` belongs to the row: it is changed when a receiver is moved, and old rows stay in its memory.
"""

import re
from collections.abc import Sequence
from itertools import repeat

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import (
    Column,
    detections,
    each,
    moments,
    transposed,
    word_columns,
)
from fieldrecords.readers.logs.fields import CLOCK, DATE
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.records.instruments import Detection

_HEADER = re.compile(r"date time site ant freq (?:type )?code power")
_ROW = re.compile(rf"{DATE} {CLOCK} \d+ \w+ \d{{3}}\.\d+ (?:[a-z]\w* )?\d+ -?\d+(?:\.\d+)?")


class Orion(Parser):
    name = "orion"
    title = "Sigma Eight Orion"

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._length: int | None = None

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        texts = [" ".join(fields.words(line)).lower() for line in lines]
        # Rows with no header are the Orion's only if nothing before them names other columns.
        return any(map(_HEADER.fullmatch, texts)) or (
            any(map(_ROW.fullmatch, texts)) and not any("code" in text for text in texts)
        )

    def parse(self, line: str) -> Detection | None:
        words = fields.words(line)
        if not words or "STATUS" in line.upper() or not line.strip("-= \t"):
            return None
        if words[0].lower() == "date" and _HEADER.fullmatch(" ".join(words).lower()):
            self._length = len(words)
            self.context = [" ".join(words)]
            return None
        return self._read(transposed([words]))[0]

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        if "STATUS" in "".join(lines).upper():
            raise ValueError("a status row")
        return self._read(word_columns(lines))

    def _read(self, columns: list[Column]) -> list[Detection]:
        length = self._length or (7 if columns[5:] and columns[5][0].isdigit() else 8)
        if len(columns) != length:
            raise ValueError(f"the row has {len(columns)} fields, not {length}")
        day, clock, site, antenna, frequency, *_, code, power = columns
        days = each(fields.day, day, self.options.date_order or "mdy")
        found = detections(
            self.source,
            moments(days, clock, repeat(self.zone)),
            each(fields.whole, code, "code"),
            each(fields.antenna, antenna),
            each(fields.number, power, "power"),
            frequencies=each(fields.number, frequency, "frequency"),
            receivers=each(fields.label, site, "site"),
            by_serial=True,
        )
        self.serial = self.serial or fields.label(site[0], "site")
        return found

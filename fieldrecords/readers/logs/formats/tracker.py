"""The text file of the Tracker software: `14/05/26 17:10:00 AB1 1 5 240 -101`.

Day first, then the receiver, whether the row is valid, the channel, the code and the power in dBm,
as the telemetyr R package describes it. Three lines come before the rows, and `<END>` after them.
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
from fieldrecords.readers.logs.fields import CLOCK
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.records.instruments import Detection

OPENING_LINES = 3
_FIELDS = 7
_ROW = re.compile(rf"\d\d?/\d\d?/\d+ {CLOCK} (?=\w*[A-Za-z])\w+ [01] \d+ \d+ -\d+")
_ROW_START = re.compile(r"\d\d?/\d\d?/\d+ \d")


class Tracker(Parser):
    name = "tracker"
    title = "Tracker text file"

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._opening_lines_left = OPENING_LINES

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(_ROW.fullmatch(" ".join(fields.words(line))) for line in lines)

    def parse(self, line: str) -> Detection | None:
        words = fields.words(line)
        if not words:
            return None
        if words == ["<END>"]:
            self.downloads_ended += 1
            self._opening_lines_left = OPENING_LINES
            return None
        is_text = not re.search("[\x00-\x08\x0e-\x1f]", line)
        is_row = words[6:] and _ROW_START.match(" ".join(words))
        if self._opening_lines_left and is_text and not is_row:
            self._opening_lines_left -= 1
            return None
        self._opening_lines_left = 0
        return self._read(transposed([words]))[0]

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        found = self._read(word_columns(lines))
        self._opening_lines_left = 0
        return found

    def _read(self, columns: list[Column]) -> list[Detection]:
        if len(columns) != _FIELDS:
            raise ValueError(f"the row has {len(columns)} fields, not {_FIELDS}")
        day, clock, receiver, valid, channel, code, power = columns
        days = each(fields.day, day, self.options.date_order or "dmy")
        if set(valid) != {"1"}:
            raise ValueError("the receiver did not mark the row as valid")
        receivers = each(fields.label, receiver, "receiver")
        found = detections(
            self.source,
            moments(days, clock, repeat(self.zone)),
            each(fields.whole, code, "code"),
            repeat(""),
            each(fields.number, power, "power"),
            channels=each(fields.whole, channel, "channel"),
            receivers=receivers,
            by_serial=True,
        )
        self.serial = self.serial or receivers[0]
        return found

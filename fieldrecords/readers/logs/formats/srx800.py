"""The text export of Lotek SRX600 and SRX800 receivers: settings, then up to four sections."""

import re
from collections.abc import Sequence
from itertools import repeat

from msgspec.structs import replace

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, positions, transposed, word_columns
from fieldrecords.readers.logs.fields import CLOCK
from fieldrecords.readers.logs.formats.lotek import LotekParser
from fieldrecords.records.instruments import Detection, Logged

_MARK = re.compile(
    rf"srx ?[68]00\b.*information.*|date time channel tag id antenna.*"
    rf"|\d\d?/\d\d?/\d+ {CLOCK} \d+ \d+ a\w+ \d+(?: [-+]?\d+\.\d+.*)?"
)


class Srx800(LotekParser):
    name = "lotek-srx800"
    title = "Lotek SRX600/SRX800 text export"

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(_MARK.fullmatch(" ".join(fields.words(line)).lower()) for line in lines)

    def parse(self, line: str) -> Logged | None:
        words = fields.words(line)
        if not self.looks_like_row(words):
            return self.other_line(line, words)
        return self._read(transposed([words]))[0]

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        return self._read(word_columns(lines))

    def _read(self, columns: list[Column]) -> list[Detection]:
        if self.columns:
            has_position, has_sensor = "longitude" in self.columns, "sensor" in self.columns
        else:  # a log that began after its header
            has_position = len(columns) > 6 and columns[-1][0][-1].isdigit()
            has_sensor = len(columns) > 6 + 2 * has_position
        expected = 6 + 2 * has_position + 2 * has_sensor
        if len(columns) < expected or (len(columns) > expected and not has_sensor):
            raise ValueError(f"the row has {len(columns)} fields, not {expected}")
        places = positions(*columns[-2:]) if has_position else repeat((None, None))
        found = self.detections(columns, places)
        if not has_sensor:
            return found
        return [
            replace(
                detection,
                sensor_value=fields.number_or_none(value, "sensor value"),
                sensor=fields.label(" ".join(name), "sensor"),
            )
            for detection, value, *name in zip(
                found, *columns[6 : len(columns) - 2 * has_position], strict=True
            )
        ]

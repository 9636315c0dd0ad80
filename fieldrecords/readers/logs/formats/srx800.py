"""The text export of Lotek SRX600 and SRX800 receivers: settings, then sections of rows.

An SRX1200 can save its data in this layout too.
"""

import re
from collections.abc import Sequence
from itertools import repeat

from msgspec.structs import replace

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import (
    Column,
    detections,
    each,
    positions,
    transposed,
    word_columns,
)
from fieldrecords.readers.logs.fields import CLOCK
from fieldrecords.readers.logs.formats.lotek import LotekParser
from fieldrecords.records.instruments import Detection, Logged

_MARK = re.compile(
    rf"srx ?(?:[68]|12)00\b.*information.*|date time channel tag id antenna.*"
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
        if self.columns and "freq" in self.columns:
            return self._read_by_frequency(columns, "longitude" in self.columns)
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

    def _read_by_frequency(self, columns: list[Column], has_position: bool) -> list[Detection]:
        """The section `CODED`, logged in manual mode, has a frequency and a gain for a channel."""
        expected = 7 + ("data" in (self.columns or ())) + 2 * has_position
        if len(columns) != expected:
            raise ValueError(f"the row has {len(columns)} fields, not {expected}")
        days, clocks, frequency, _gain, code, antenna, power = columns[:7]
        found = detections(
            self.source,
            self.moments(days, clocks),
            each(fields.whole, code, "code"),
            each(fields.antenna, antenna),
            each(fields.number, power, "power"),
            frequencies=each(fields.number, frequency, "frequency"),
            places=positions(*columns[-2:]) if has_position else repeat((None, None)),
            zones_stated=repeat(self.zone_stated),
        )
        if expected - 2 * has_position == 7:
            return found
        values = each(fields.number_or_none, columns[7], "sensor value")
        return [replace(row, sensor_value=value) for row, value in zip(found, values, strict=True)]

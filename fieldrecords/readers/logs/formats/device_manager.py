"""What Biomark's Device Manager exports from a PIT reader: text in columns, CSV or a workbook.

In the text, a row of dashes under the header gives the columns' widths.
"""

import re
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import ClassVar

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, each
from fieldrecords.readers.logs.formats.biomark import biomark_detections
from fieldrecords.readers.logs.formats.headed import HeadedParser
from fieldrecords.readers.logs.parser import LogOptions
from fieldrecords.records.instruments import Detection, Logged

WORKSHEET = "Downloaded Tag IDs"

_HEADER_IN_COLUMNS = re.compile(r"(?i)\s*scan date  +scan time  +.*tag id")
_DASHES = re.compile(r"-+(?: +-+)+\s*")
_TITLE = re.compile(r"(?i)biomark device manager|export ")


class DeviceManager(HeadedParser):
    name = "biomark-device-manager"
    title = "Biomark Device Manager export"
    columns: ClassVar = {
        **{"date": "scan_date", "time": "scan_time", "tag": "hex_tag_id|dec_tag_id|tag_id"},
        **{"reader": "reader_id", "antenna": "antenna_id"},
    }
    needs = ("date", "time", "tag")

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._spans: list[slice] = []

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(map(_HEADER_IN_COLUMNS.match, lines)) or super().recognises(lines)

    def parse(self, line: str) -> Logged | None:
        line = line.replace("\N{NO-BREAK SPACE}", " ")
        if _HEADER_IN_COLUMNS.match(line):
            # A name starts its column, and two spaces or more end it.
            starts = [name.start() for name in re.finditer(r"\S+(?: \S+)*", line)]
            self._spans = list(map(slice, starts, [*starts[1:], None]))
            self.take_header(self.cells(line))
            self.context = [line.encode(errors="replace").decode()]
            return None
        if _DASHES.fullmatch(line) or _TITLE.match(line):
            return None
        return super().parse(line)

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        # A code that is cut short is refused, unless it is a decimal one that has lost two digits.
        return not re.search(r"(?<!\w)\d{3}\.\d{10}$", line)

    def cells(self, line: str) -> list[str]:
        return [line[span].strip() for span in self._spans] if self._spans else super().cells(line)

    def rows(self, lines: Sequence[str]) -> list[list[str]]:
        if not self._spans[1:]:
            return super().rows(lines)
        return [list(map(str.strip, cells)) for cells in map(itemgetter(*self._spans), lines)]

    def read(self, named: Mapping[str, Column]) -> list[Detection]:
        # A workbook's date may come with a time of midnight.
        days = each(
            lambda text: fields.day(text.partition(" ")[0], self.options.date_order or "mdy"),
            named["date"],
        )
        found = biomark_detections(
            self.options, days, named["time"], named["reader"], named["antenna"], named["tag"]
        )
        self.serial = self.serial or found[0].receiver or None
        return found

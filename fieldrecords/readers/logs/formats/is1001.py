"""The Biomark IS1001 PIT reader's log, and what it sends on its serial port.

TAG: 01 02 05/14/2026 21:10:17.140 3DD.0000000A01

That is the reader's id, the antenna, the date and time, and the tag. A reader with one antenna
leaves the antenna out. Lines that begin `MSG:`, `ALM:` and so on are status, as are the reports
that run over many lines.
"""

import re
from collections.abc import Sequence

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, each, transposed, word_columns
from fieldrecords.readers.logs.fields import CLOCK, DATE, NOISE, shown
from fieldrecords.readers.logs.formats.biomark import biomark_detections
from fieldrecords.readers.logs.parser import LogOptions, Parser
from fieldrecords.records.instruments import Detection

_TAG_WORDS = {"TAG:", "*TAG:"}  # starred when it is downloaded from the reader's memory
_ROW = re.compile(rf"\*?(?:TAG|MSG|ALM|INF|NRP|SRP): (?:\w\w? ){{1,2}}{DATE} {CLOCK}(?: .*)?")
_STATUS = re.compile(r"\*?(?!TAG)[A-Z]{3}:")
_OPENS_REPORT = re.compile(r"(?i)\*?INF:|.*\b(?:report|download)")
_CODE = re.compile(r"[0-9A-F]{3}\.[0-9A-F]{10}")
# Every field at its full width, so that one which lost a digit to noise cannot match.
_EXACT_ROW = re.compile(
    r"TAG: (?:\w\w ){1,2}\d\d/\d\d/\d{4} \d\d:\d\d:\d\d\.\d{3} "
    r"(?:\d{3}\.\d{12}|[0-9A-F]{3}\.[0-9A-F]{10})(?![0-9A-F])"
)


class Is1001(Parser):
    name = "biomark-is1001"
    title = "Biomark IS1001 log"

    def __init__(self, options: LogOptions) -> None:
        super().__init__(options)
        self._in_report = True  # a log may open in the middle of one

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(_ROW.fullmatch(" ".join(fields.words(line))) for line in lines)

    def parse(self, line: str) -> Detection | None:
        words = fields.words(line)
        if not words:
            return None
        if words[0] in _TAG_WORDS:
            if line.count("TAG:") > 1:
                raise ValueError("two rows have run together")
            return self._read(transposed([words]))[0]
        may_hold_tag = "TAG:" in line or (_CODE.search(line) and re.search(CLOCK, line))
        if _STATUS.match(words[0]) and "TAG:" not in line:
            self._in_report = bool(_OPENS_REPORT.match(line))
        elif may_hold_tag or not self._in_report or re.search("[\x00-\x08]", line):
            raise ValueError(f"{shown(line.strip())} is not a detection or a status line")
        return None

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        columns = word_columns(lines)
        if not set(columns[0]) <= _TAG_WORDS:
            raise ValueError("a status line")
        return self._read(columns)

    def salvage(self, line: str) -> list[str]:
        return _EXACT_ROW.findall(NOISE.sub("", line))

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        # A decimal code that has lost two digits would pass for a hexadecimal one.
        code = next((word for word in line.split() if "." in word and ":" not in word), "")
        return len(code) == 16 or not code.replace(".", "").isdecimal()

    def _read(self, columns: list[Column]) -> list[Detection]:
        has_antenna = len(columns) > 2 and len(columns[2][0]) <= 2
        fewest = 6 if has_antenna else 5
        # A tag that senses temperature adds its reading.
        if not fewest <= len(columns) <= fewest + 2:
            raise ValueError(f"the row has {len(columns)} fields, not {fewest}")
        day, clock, code = columns[fewest - 3 : fewest]
        found = biomark_detections(
            self.options,
            each(fields.day, day, self.options.date_order or "mdy"),
            clock,
            columns[1],
            columns[2] if has_antenna else [""] * len(day),
            code,
        )
        self.serial, self._in_report = self.serial or found[0].receiver, False
        return found

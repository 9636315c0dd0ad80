"""What a log format provides, and what it is told about the instrument."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo
from typing import ClassVar, Literal, Self

from fieldrecords.readers.logs.fields import NOISE
from fieldrecords.readers.sheets import SheetOptions
from fieldrecords.records.instruments import Detection, Logged

InstrumentKind = Literal["counter", "receiver"]

_MOST_CONTEXT_LINES = 1000


@dataclass(frozen=True)
class LogOptions:
    zone: tzinfo = UTC  # of a clock whose zone the log does not state
    source: str = ""
    date_order: str | None = None  # of a plain table
    channels: int = 4  # a Logie 2100C has no more
    max_pss: int = 130  # its signal saturates a little below this
    line_end: str | None = None
    # For a plain table, as in a sheet: which header holds a column, and which rows to keep.
    columns: tuple[tuple[str, str], ...] = ()
    where: tuple[tuple[str, str], ...] = ()

    def as_sheet(self, given: SheetOptions) -> Self:
        """With those of the user's answers that bear on a table of detections."""
        order = given.date_order or self.date_order
        return replace(self, date_order=order, columns=given.columns, where=given.where)


class Parser:
    """Reads the lines of one log, in order."""

    name: ClassVar[str]
    title: ClassVar[str]
    instrument: ClassVar[InstrumentKind] = "receiver"
    of_one_place: ClassVar[bool] = True  # False if its rows come from all over a river basin

    def __init__(self, options: LogOptions) -> None:
        self.options = options
        self.zone, self.source = options.zone, options.source
        self.serial: str | None = None
        self.zone_stated = False  # by the format or its header, so that `options.zone` is unused
        self.downloads_ended = 0
        self.passed_over: Counter[str] = Counter()  # sound rows that give no record, by their kind
        # The lines that later rows depend on. Parsing them again restores this parser.
        self.context: list[str] = []

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        raise NotImplementedError

    def is_ready(self, lines: Sequence[str]) -> bool:
        """False holds these lines back until later ones show how they are to be read."""
        return True

    def parse(self, line: str) -> Logged | None:
        """None for a line that holds no record. ValueError gives the reason for rejecting one."""
        raise NotImplementedError

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        """What `parse` would give, but quickly. ValueError unless each line is a sound row."""
        raise ValueError("this format is read line by line")

    def salvage(self, line: str) -> list[str]:
        """The whole rows in a line that could not be read as it stands."""
        noise = NOISE.match(line)
        return [line[noise.end() :]] if noise else []

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        """Whether a last line with no line ending is all there: 116 cut to 11 still parses."""
        fields = _fields(line)
        alike = [row.rstrip() for row in earlier if len(_fields(row)) == len(fields)]
        if not alike or line != line.rstrip():
            return True
        in_columns = "  " in alike[-1] and len({len(row) for row in alike[-3:]}) == 1
        if in_columns and (len(line) < len(alike[-1]) or len(alike) >= 3):
            return len(line) >= len(alike[-1])
        return _fits(fields[-1], [_fields(row)[-1] for row in alike])

    def _keep_as_context(self, line: str) -> None:
        self.context.append(NOISE.sub("", line))
        if len(self.context) > _MOST_CONTEXT_LINES:
            del self.context[: _MOST_CONTEXT_LINES // 2]


def _fits(last: str, earlier: Sequence[str]) -> bool:
    """Whether a field is more like the earlier rows' than it would be with another digit."""
    wide_enough = len(last) >= max(map(len, earlier))
    try:
        least, most, value = min(map(float, earlier)), max(map(float, earlier)), float(last)
    except ValueError:
        return wide_enough or last in earlier
    off, longer_off = (max(least - v, v - most, 0) for v in (value, 10 * value))
    return off == 0 or (wide_enough and ("." in last or off < longer_off))


def _fields(line: str) -> list[str]:
    return re.split(r"\s*[,;|]\s*|\s+", line.strip())

"""The Lotek SRX_400's CODE LOG dump, in both layouts.

43591 16:51:18    2     13     1      85    N.A.      4      43591 16:51:33
43256 20:35:45     2    78  A0   166                     (DATE TIME CHA PWR ANT CODE)
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import repeat

from msgspec.structs import replace

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import each, transposed, word_columns
from fieldrecords.readers.logs.fields import CLOCK, DATE
from fieldrecords.readers.logs.formats.lotek import LotekParser
from fieldrecords.records.instruments import Battery, Detection, Logged

# A run's end that lies further from its start was written by a clock that jumped.
LONGEST_RUN = timedelta(days=1)

_MARK = re.compile(
    r"code_log data:|date time cha pwr ant code|date time channel code antenna power.* events.*"
    rf"|{DATE} {CLOCK} \d+ \d+ \w+ \d+ (?:\S+ ){{0,2}}\d+ {DATE} {CLOCK}.*"
)
_HEADING = re.compile(r"code_log data:|start stop|latitude longitude|gps\b.*")
_AFTER_POWER = re.compile(
    rf"(?P<sensor>(?:\S+ ){{0,2}}?)(?P<pulses>\d+)(?: (?P<day>{DATE}) (?P<clock>{CLOCK}))?"
    r"(?: (?P<place>N\.A\. N\.A\.|[-+]?\d+\.\d+ [-+]?\d+\.\d+|(?:\d+ \d+ [\d.]+ [NSEW] ?){2}))?"
)


class Srx400(LotekParser):
    name = "lotek-srx400"
    title = "Lotek SRX_400 CODE LOG"

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(_MARK.fullmatch(" ".join(fields.words(line)).lower()) for line in lines)

    def is_heading(self, text: str) -> bool:
        return bool(_HEADING.fullmatch(text)) or super().is_heading(text)

    def parse(self, line: str) -> Logged | None:
        words = fields.words(line)
        if not self.looks_like_row(words):
            return self.other_line(line, words)
        if len(words) > 2 and words[2].lower() == "gps":
            return None
        if len(words) > 3 and words[2].lower() == "battery":
            state = fields.label(" ".join(words[3:]), "battery state")
            return Battery(source=self.source, time=self.moment(*words[:2]), state=state)
        if len(words) != 6 if self.has_older_layout else len(words) < 7:
            raise ValueError(f"the row has {len(words)} fields, which does not fit its header")
        run = _AFTER_POWER.fullmatch(" ".join(words[6:]) or "1")
        if not run or (self._ends_runs() and not run["day"] and not run["place"]):
            rest = fields.shown(" ".join(words[6:]))
            raise ValueError(f"{rest} is not a number of events with their last date and time")
        (first,) = self.detections(transposed([words]), [_position(run["place"] or "N.A. N.A.")])
        last = self.moment(run["day"], run["clock"]) if run["day"] else first.time
        value, *sensor = run["sensor"].split() or [""]
        return replace(
            _as_run(first, fields.whole(run["pulses"], "number of events"), last),
            sensor=fields.label("".join(sensor).replace("N.A.", ""), "sensor"),
            sensor_value=fields.number(value, "data") if value[-1:].isdigit() else None,
        )

    def parse_rows(self, lines: Sequence[str]) -> list[Detection]:
        columns = word_columns(lines)
        if self.has_older_layout and len(columns) == 6:
            return self.detections(columns, repeat((None, None)))
        if self.has_older_layout or len(columns) != 10 or set(columns[6]) != {"N.A."}:
            raise ValueError("rows with sensors or positions are read line by line")
        pulses, lasts = each(fields.whole, columns[7], "events"), self.moments(*columns[8:])
        return list(map(_as_run, self.detections(columns, repeat((None, None))), pulses, lasts))

    def _ends_runs(self) -> bool:
        return self.columns.count("date") > 1 if self.columns else not self.has_older_layout


def _as_run(first: Detection, pulses: int, last: datetime) -> Detection:
    if pulses == 1 and last == first.time:
        return first
    lasted = last - first.time
    seconds = int(lasted.total_seconds()) if timedelta() < lasted <= LONGEST_RUN else 0
    return replace(first, pulses=pulses, duration_s=seconds)


def _position(text: str) -> tuple[float, float] | tuple[None, None]:
    """From decimal degrees, or from `60 12 29.8 N 154 17 21.8 W`."""
    parts = text.replace("N.A.", "-").split()
    if len(parts) == 8:
        parts = [_degrees(*parts[:4]), _degrees(*parts[4:])]
    if len(parts) != 2:
        raise ValueError(f"{fields.shown(text)} is not a position")
    return fields.position(*parts)


def _degrees(degrees: str, minutes: str, seconds: str, side: str) -> str:
    whole = fields.number(degrees, "position") + fields.number(minutes, "position") / 60
    size = whole + fields.number(seconds, "position") / 3600
    return f"{-size if side in 'SW' else size:.7f}"

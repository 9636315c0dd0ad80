"""The Logie resistivity counter: `31/07/13 21:17:52 100 3 U 040`.

Day first, then conductivity, channel, direction and peak signal size, as the FishCounter R
package describes it.
"""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import Literal

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.fields import CLOCK, DATE, NOISE, shown
from fieldrecords.readers.logs.parser import Parser
from fieldrecords.records.instruments import CounterEvent

_DIRECTIONS: dict[str, Literal["up", "down", "event"]] = {"U": "up", "D": "down", "E": "event"}
_EVENT = re.compile(rf"(?:S )?{DATE} {CLOCK} [\d.,]+ \d+ [UDE] \*? ?\d+ ?\*?", re.I)
# Every field at its full width, so that one which lost a digit to noise cannot match.
_EXACT_EVENT = re.compile(
    r"\d\d/\d\d/\d\d\s+\d\d:\d\d:\d\d\s+\d+\s+\d\s+[UDE]\s+\*?\d{3}(?: ?\*)?(?=\s*$|\s*\d\d/)"
)
_TRACE = re.compile(r"[DF](?:[\s\d,;+-].*)?")
_STATUS_WORD = re.compile(
    r"(?i)\b(?:logie|aquantic|status|conductivity|battery|threshold|calibrat|download|firmware)"
)


class Logie(Parser):
    name = "logie"
    title = "Logie resistivity counter"
    instrument = "counter"

    @classmethod
    def recognises(cls, lines: Sequence[str]) -> bool:
        return any(
            _EVENT.fullmatch(" ".join(fields.words(line))) or _EXACT_EVENT.search(line)
            for line in lines
        )

    def parse(self, line: str) -> CounterEvent | None:
        words = fields.words(line)
        if not words or _TRACE.fullmatch(line.strip()):
            return None
        if words[0] == "S":  # a graphics download's event
            del words[0]
        if len(words) < 5 or words[4].upper() not in _DIRECTIONS:
            self._check_status(line, words)
            return None
        signal = "".join(words[5:]) if "*" in words[5:] else " ".join(words[5:])
        if not signal:
            raise ValueError("the signal size is missing")
        if re.fullmatch(r"\d/\d\d/\d\d", words[0]) and len(signal.strip("*")) == 3:
            raise ValueError("the line has lost its start")  # 31/07 must not become 1/07
        channel, pss = fields.whole(words[3], "channel"), fields.whole(signal.strip("*"), "signal")
        if not 1 <= channel <= self.options.channels:
            raise ValueError(f"channel {channel} is not one of 1 to {self.options.channels}")
        if pss > self.options.max_pss:
            raise ValueError(f"the signal {pss} is above the largest, {self.options.max_pss}")
        return CounterEvent(
            source=self.source,
            time=datetime.combine(fields.day(words[0], "dmy"), fields.clock(words[1]), self.zone),
            conductivity=fields.number(words[2], "conductivity"),
            channel=channel,
            direction=_DIRECTIONS[words[4].upper()],
            pss=pss,
            dummy="*" in signal,
        )

    def _check_status(self, line: str, words: list[str]) -> None:
        """Passes a status line, and rejects what may have been an event."""
        timed = len(words) > 2 and re.fullmatch(f"{DATE} {CLOCK}", " ".join(words[:2]))
        in_words = timed and any(re.match(r"[A-Za-z]{2}|S$", word) for word in words[2:5])
        if (in_words or _STATUS_WORD.search(line)) and not self.salvage(line):
            return
        if timed and len(words) == 6:
            raise ValueError(f"the direction {shown(words[4])} is not U, D or E")
        raise ValueError(f"{shown(line.strip())} is not an event or a status line")

    def salvage(self, line: str) -> list[str]:
        return _EXACT_EVENT.findall(NOISE.sub("", line))

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        if all(_EXACT_EVENT.search(row) for row in earlier):
            return bool(_EXACT_EVENT.search(line))
        return super().is_whole(line, earlier)

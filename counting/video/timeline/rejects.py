"""Chooses which of the things that were not counted are worth sending to the office.

With them, people there can find missed fish, and a model can be applied to nights already counted.
Foamy water makes thousands, so they are rationed: the less of its allowance a camera has left, the
closer a verdict must have been.
"""

import math
from collections.abc import Iterable

import msgspec

from counting.video.crossings import Crossing
from fieldrecords.records.base import Record
from fieldrecords.records.video import Crossed, Passage, Reject

# A camera may use this much at once, and is given as much again every eight hours.
REJECT_BYTES = 35_000
REJECT_CLIPS = 40
_REFILL_S = 8 * 3600
_BYTES_BESIDE_FEATURES = 60  # a reject's time, place and track, once compressed
# The lowest log odds that are sent, and that get a clip unasked, while there is plenty left.
_LOWEST_SENT, _LOWEST_FILMED = -20.0, -12.0
_PLENTY = 0.6
_OUT_OF_ORDER_S = 60.0  # verdicts come a little out of order; more is other footage


def is_close(crossing: Crossing) -> bool:
    """Whether even a full allowance would send it."""
    return crossing.log_odds >= _LOWEST_SENT or crossing.confidence > 0


class Ration(msgspec.Struct):
    left: float = 1.0  # as a share of what may be used at once
    t: float | None = None

    def take(self, t: float, share: float, log_odds: float, lowest: float) -> bool:
        if self.t is None or not 0 <= self.t - t <= _OUT_OF_ORDER_S:
            passed_s = 0 if self.t is None else abs(t - self.t)
            self.left, self.t = min(self.left + passed_s / _REFILL_S, 1), t
        if self.left < share or log_odds < lowest * min(self.left / _PLENTY, 1) ** 2:
            return False
        self.left -= share
        return True


class Allowance(msgspec.Struct):
    """What one camera may still spend on rejects. It is kept across files and restarts."""

    records: Ration = msgspec.field(default_factory=Ration)
    clips: Ration = msgspec.field(default_factory=Ration)

    @classmethod
    def restore(cls, saved: bytes | None) -> "Allowance":
        return msgspec.json.decode(saved, type=cls) if saved else cls()

    def saved(self) -> bytes:
        return msgspec.json.encode(self)

    def to_send(self, records: Iterable[Record]) -> list[Record]:
        return [r for r in records if not isinstance(r, Reject) or self._sends(r)]

    def to_film(self, records: Iterable[Record]) -> list[Crossed]:
        """Those that get a clip unasked: every passage, and the closest of the rejects."""
        return [
            r
            for r in records
            if isinstance(r, Passage) or (isinstance(r, Reject) and self._films(r))
        ]

    def _sends(self, reject: Reject) -> bool:
        # One that only a model turned down always goes: withdrawing the model brings it back.
        if (reject.log_odds or 0) > 0:
            return True
        share = (len(reject.features) + _BYTES_BESIDE_FEATURES) / REJECT_BYTES
        return self.records.take(reject.time.timestamp(), share, _closeness(reject), _LOWEST_SENT)

    def _films(self, reject: Reject) -> bool:
        t = reject.time.timestamp()
        return self.clips.take(t, 1 / REJECT_CLIPS, _closeness(reject), _LOWEST_FILMED)


def _closeness(reject: Reject) -> float:
    """The counter's log odds or the model's, whichever is higher."""
    chance = min(reject.confidence, 0.5)
    return max(reject.log_odds or 0, math.log(chance / (1 - chance)) if chance else -math.inf)

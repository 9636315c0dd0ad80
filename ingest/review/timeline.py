"""One camera's night in a form that is quick to keep and to sum over any spans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ingest.review.fish import Fish
from ingest.store.watching import Stretches

Spans = Sequence[tuple[int, int]]  # starts and ends, in microseconds
Integers = NDArray[np.int64]

_PACKED = "<i8"
_NOW_US = 2**62


@dataclass(frozen=True)
class Timeline:
    """Holds only the fish that passed while the camera was watching."""

    watched_us: tuple[tuple[int, int], ...]
    down_us: bytes  # the machine's
    up_us: bytes
    changes: bytes  # rows of the fish's moment and sign, +1 or -1, and when that was decided

    @classmethod
    def of(cls, watched: Stretches, in_sight: Sequence[Fish]) -> "Timeline":
        machine = [fish for fish in in_sight if fish.by_machine]
        columns = (
            [fish.us for fish in machine if fish.direction == "down"],
            [fish.us for fish in machine if fish.direction == "up"],
            [(f.us, f.sign, change, made_us) for f in in_sight for made_us, change in f.changes],
        )
        down, up, changes = (np.array(column, _PACKED).tobytes() for column in columns)
        return cls(tuple(watched.pairs()), down, up, changes)

    def net(self, spans: Spans, *, as_of_us: int = _NOW_US) -> Integers:
        """Down less up in each span, with the decisions made before `as_of_us`."""
        down, up = self._each_way(spans, as_of_us)
        return down - up

    def passages(self, spans: Spans) -> Integers:
        down, up = self._each_way(spans, _NOW_US)
        return down + up

    def _each_way(self, spans: Spans, as_of_us: int) -> tuple[Integers, Integers]:
        edges = np.array(spans, _PACKED).reshape(-1, 2)
        moment, sign, change, made_us = np.frombuffer(self.changes, _PACKED).reshape(-1, 4).T

        def count(machine_us: bytes, way: int) -> Integers:
            decided = np.cumsum(np.append(0, change * (sign == way) * (made_us < as_of_us)))
            before = np.frombuffer(machine_us, _PACKED).searchsorted(edges)
            before += decided[moment.searchsorted(edges)]
            return before[:, 1] - before[:, 0]

        return count(self.down_us, 1), count(self.up_us, -1)

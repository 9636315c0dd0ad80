"""When a source was watching and could see, from spans that may overlap, repeat or disagree."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import pairwise

from fieldrecords.records.base import to_us
from fieldrecords.records.watch import CLOCK_NOT_SET, LONGEST_SPAN, Span
from ingest.store import Store

# Files named to the second seem to overlap a little, and yet hold different fish.
_SLACK_US = 2_000_000


class Stretches:
    """A set of times, as sorted stretches that do not touch. Times are microseconds."""

    def __init__(self, stretches: Iterable[tuple[int, int]] = ()) -> None:
        self._edges: list[int] = []  # start, end, start, end...
        for start, end in sorted(s for s in stretches if s[0] < s[1]):
            if self._edges and start <= self._edges[-1]:
                self._edges[-1] = max(self._edges[-1], end)
            else:
                self._edges += [start, end]

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self._edges[::2], self._edges[1::2], strict=True))

    def __contains__(self, us: int) -> bool:
        return bisect_right(self._edges, us) % 2 == 1

    def __sub__(self, other: "Stretches") -> "Stretches":
        cuts = sorted({*self._edges, *other._edges})
        pieces = pairwise(cuts)
        return Stretches((a, b) for a, b in pieces if a in self and a not in other)

    def seconds(self, start_us: int = -(2**62), end_us: int = 2**62) -> float:
        return sum(max(0, min(b, end_us) - max(a, start_us)) for a, b in self.pairs()) / 1e6


class Watch:
    """One source's spans over a stretch of time.

    Footage may be counted twice, as with a better sill. Each moment then belongs to the count that
    reached the office last, so that its fish are not added to the earlier count's.
    """

    def __init__(
        self, store: Store, site: str, source: str, start: datetime | None, end: datetime | None
    ) -> None:
        low, high = to_us(start) if start else -(2**62), to_us(end) if end else 2**62
        earliest = start and start - LONGEST_SPAN
        self._spans: list[tuple[str, str | None, tuple[int, int]]] = []
        for _, _, span in store.read(site, Span, earliest, end, source=source, newest_first=True):
            stretch = max(to_us(span.time), low), min(to_us(span.end), high)
            if stretch[0] < stretch[1] and span.blind != CLOCK_NOT_SET:
                self._spans.append((span.counting, span.blind, stretch))
        self._lost: dict[str, Stretches] = {}
        if len({counting for counting, _, _ in self._spans}) > 1:
            self._lost = self._taken_over()

    def _taken_over(self) -> dict[str, Stretches]:
        """By count, the time that a later one has also covered."""
        lost: dict[str, list[tuple[int, int]]] = defaultdict(list)
        running: list[tuple[int, int, str]] = []  # end, age, count
        by_start = sorted(enumerate(self._spans), key=lambda entry: entry[1][2])
        for age, (counting, _, (start, end)) in by_start:
            running = [other for other in running if other[0] > start]
            for other_end, other_age, other in running:
                if other != counting:
                    older = counting if age > other_age else other
                    lost[older].append((start, min(end, other_end)))
            running.append((end, age, counting))
        return {
            counting: Stretches((a, b) for a, b in Stretches(found).pairs() if b - a > _SLACK_US)
            for counting, found in lost.items()
        }

    def is_replaced(self, counting: str, us: int) -> bool:
        return counting in self._lost and us in self._lost[counting]

    def lost_any(self, counting: str) -> bool:
        return counting in self._lost and bool(self._lost[counting].pairs())

    def sight(self) -> tuple[Stretches, dict[str, Stretches]]:
        """The time it could see, and by reason the time it was blind. If spans disagree, blind."""
        groups: dict[tuple[str, str | None], list[tuple[int, int]]] = defaultdict(list)
        for counting, blind, stretch in self._spans:
            groups[counting, blind].append(stretch)
        by_reason: dict[str | None, list[tuple[int, int]]] = defaultdict(list)
        for (counting, blind), found in groups.items():
            lost = self._lost.get(counting)
            by_reason[blind] += (Stretches(found) - lost).pairs() if lost else found
        watched = Stretches(by_reason.pop(None, ()))
        blinded = {
            why: Stretches(found) for why, found in by_reason.items() if why is not None and found
        }
        return watched - Stretches(s for found in by_reason.values() for s in found), blinded


def is_overruled(store: Store, site: str, unit: str, spans: Sequence[Span]) -> bool:
    """Whether a later count has taken over any of these stored spans of one camera."""
    source = f"{unit}/{spans[0].source}"
    watch = Watch(store, site, source, min(s.time for s in spans), max(s.end for s in spans))
    return any(watch.lost_any(span.counting) for span in spans)


def sight(
    store: Store, site: str, source: str, start: datetime, end: datetime
) -> tuple[Stretches, dict[str, Stretches]]:
    return Watch(store, site, source, start, end).sight()

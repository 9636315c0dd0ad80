"""When a source was watching and could see, from spans that may overlap, repeat or disagree.

One camera has one count of any moment. Footage may be counted twice: with a better sill, from a
copy, or by two units of one name. Each moment then belongs to the count that reached the office
last, and the other counts' fish at that moment are replaced.
"""

import heapq
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

from counting.video.seam import same_fish
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import (
    CLOCK_NOT_SET,
    FIRST_RELEASE_COUNTS,
    LIVE_COUNTS,
    LONGEST_SPAN,
    WRONG_TIME,
    Span,
    is_first_release_count,
)
from fieldrecords.stretches import Stretches
from ingest.store import Store

__all__ = ["Stretches", "Watch", "sight"]

# A count misses fish in its first and last seconds. So where one takes over from another, the
# handover is moved to the middle of up to this much of what both of them saw.
_HANDOVER_US = 12_000_000
# Files named to the second seem to overlap by this much, and yet may hold different fish.
_SLACK_US = 2_000_000
_SAME_FISH_S = 1.5  # how far apart two counts may time one fish, for the same reason
_WHOLE_SILL = (0.0, 1.0)
_HOUR_US = 3_600_000_000
_BEYOND = timedelta(minutes=1)  # is read too, so that a handover lies alike in any stretch asked of


class _Seen(NamedTuple):
    start: int
    end: int
    age: int  # 0 for the span that reached the office last
    counting: str
    blind: str | None


class _Turn(NamedTuple):
    """A stretch that belongs to one count."""

    start: int
    end: int
    counting: str


class Watch:
    """One source's spans over a stretch of time. `newer` are spans that are about to be stored."""

    def __init__(
        self,
        store: Store,
        site: str,
        source: str,
        start: datetime | None,
        end: datetime | None,
        newer: Iterable[Span] = (),
    ) -> None:
        self._store, self._site, self._source = store, site, source
        self._bounds = to_us(start) if start else -(2**62), to_us(end) if end else 2**62
        reach = start and start - LONGEST_SPAN - _BEYOND, end and end + _BEYOND
        stored = store.read(site, Span, *reach, source=source, newest_first=True)
        low = self._bounds[0] - _BEYOND // timedelta(microseconds=1)
        spans = [
            _Seen(to_us(span.time), end_us, age, span.counting, span.blind)
            for age, span in enumerate([*newer, *(each.record for each in stored)])
            if (end_us := to_us(span.end)) > low
        ]
        self._wrong = _by_count(span for span in spans if span.blind == WRONG_TIME)
        self._guessed = _by_count(span for span in spans if span.blind == CLOCK_NOT_SET)
        self._spans = [
            part
            for span in spans
            if span.blind not in (WRONG_TIME, CLOCK_NOT_SET)
            for part in self._not_taken_back(span)
        ]
        self.counts = _by_count(self._spans)  # by name, the time that each covers
        self._handovers: list[tuple[str, str, int, bool]] = []  # from, to, when, on a sliver
        self._turns = self._with_handovers(self._latest_counts())
        self._live: dict[int, dict[str, list[int]]] = {}  # by hour and live count, its fish's times
        self._starts = [turn.start for turn in self._turns]

    def is_replaced(self, counting: str, us: int) -> bool:
        """Whether a passage of this count, at this time, is to be left out."""
        if self._wrong and us in self._taken_back(counting):
            return True
        if self._handovers and (replaced := self._at_handovers.get((counting, us))) is not None:
            return replaced
        if us in self._guessed.get(counting, ()):
            return False
        owner = self.count_at(us)
        if owner is None and counting.startswith(LIVE_COUNTS):
            return self._has_twin(counting, us)
        return owner not in (None, counting)

    def _has_twin(self, counting: str, us: int) -> bool:
        """Passages come minutes before their span. Until then, of two live counts one is used."""
        if (hour := us // _HOUR_US) not in self._live:
            near = from_us(hour * _HOUR_US) - _BEYOND, from_us((hour + 1) * _HOUR_US) + _BEYOND
            self._live[hour] = defaultdict(list)
            for _, _, passage in self._store.read(self._site, Passage, *near, source=self._source):
                if passage.counting.startswith(LIVE_COUNTS) and not passage.clock_suspect:
                    self._live[hour][passage.counting].append(to_us(passage.time))
        slack_us = _SAME_FISH_S * 1e6
        return any(
            name < counting and times[0] - slack_us <= us <= times[-1] + slack_us
            for name, times in self._live[hour].items()
        )

    def count_at(self, us: int) -> str | None:
        """The count to which this moment belongs."""
        index = bisect_right(self._starts, us) - 1
        return self._turns[index].counting if index >= 0 and us < self._turns[index].end else None

    def sight(self) -> tuple[Stretches, dict[str, Stretches]]:
        """The time it could see, and by reason the time it was blind. If spans disagree, blind."""
        turns: dict[str, list[tuple[int, int]]] = defaultdict(list)
        for start, end, counting in self._turns:
            turns[counting].append((max(start, self._bounds[0]), min(end, self._bounds[1])))
        owned = {counting: Stretches(found) for counting, found in turns.items()}
        by_reason: dict[str | None, list[tuple[int, int]]] = defaultdict(list)
        for start, end, _, counting, blind in self._spans:
            for a, b in owned[counting].within(start, end) if counting in owned else ():
                by_reason[blind].append((max(a, start), min(b, end)))
        watched = Stretches(by_reason.pop(None, ()))
        blinded = {why: Stretches(found) for why, found in by_reason.items() if why is not None}
        return watched - Stretches(s for found in by_reason.values() for s in found), blinded

    def _taken_back(self, counting: str) -> Stretches:
        name = FIRST_RELEASE_COUNTS if is_first_release_count(counting) else counting
        return self._wrong.get(name) or Stretches()

    def _not_taken_back(self, span: _Seen) -> list[_Seen]:
        if not self._wrong or not (wrong := self._taken_back(span.counting).within(*span[:2])):
            return [span]
        left = Stretches([span[:2]]) - Stretches(wrong)
        return [span._replace(start=start, end=end) for start, end in left.pairs()]

    def _latest_counts(self) -> list[_Turn]:
        if len(self.counts) == 1:
            return [_Turn(*s, name) for name, found in self.counts.items() for s in found.pairs()]
        waiting, turns = sorted(self._spans, reverse=True), list[_Turn]()
        running: list[tuple[int, int, str]] = []  # age, end, count: the latest on top
        for start, end in pairwise(sorted({us for span in waiting for us in span[:2]})):
            while waiting and waiting[-1].start <= start:
                span = waiting.pop()
                heapq.heappush(running, (span.age, span.end, span.counting))
            while running and running[0][1] <= start:
                heapq.heappop(running)
            if running and turns and turns[-1][1:] == (start, running[0][2]):
                turns[-1] = turns[-1]._replace(end=end)
            elif running:
                turns.append(_Turn(start, end, running[0][2]))
        return turns

    def _with_handovers(self, turns: list[_Turn]) -> list[_Turn]:
        # Names to the second also leave slivers between the files of one count.
        reach = cache(lambda counting: _bridged(self.counts[counting]))
        for index in range(1, len(turns)):
            before, after = turns[index - 1], turns[index]
            if (us := after.start) - before.end > _SLACK_US or before.counting == after.counting:
                continue
            ((start, end),) = reach(before.counting).within(before.end - 1, before.end)
            ((other_start, other_end),) = reach(after.counting).within(us, us + 1)
            start, end = max(start, other_start), min(end, other_end)
            if start < end:
                low = max(start, before.start, us - _HANDOVER_US)
                middle = (low + min(end, after.end, us + _HANDOVER_US)) // 2000 * 1000
                turns[index - 1] = before._replace(end=middle)
                turns[index] = after._replace(start=middle)
                sliver = end - start <= _SLACK_US
                self._handovers.append((before.counting, after.counting, middle, sliver))
        return turns

    @cached_property
    def _at_handovers(self) -> dict[tuple[str, int], bool]:
        """Whether each passage near a handover is replaced.

        Two counts may put one fish on either side of it, and it must still count once.
        """
        replaced: dict[tuple[str, int], bool] = {}
        reach = round(2 * _SAME_FISH_S * 1e6)
        for first, second, us, sliver in self._handovers:
            near = from_us(us - reach), from_us(us + reach)
            rows = self._store.read(self._site, Passage, *near, source=self._source)
            passages = [(to_us(row.record.time), row.record) for row in rows]
            one, other = (
                [(at, p) for at, p in passages if p.counting == name and at in self.counts[name]]
                for name in (first, second)
            )
            if sliver:
                replaced |= {
                    (p.counting, at): False
                    for at, p in one + other
                    if abs(at - us) <= _SLACK_US / 2
                }
            seen = [[(at / 1e6, p.direction, p.along) for at, p in each] for each in (one, other)]
            for i, j in same_fish(
                seen[0], seen[1], _WHOLE_SILL, _WHOLE_SILL, within_s=_SAME_FISH_S
            ):
                pair = (first, one[i][0]), (second, other[j][0])
                owners = [self.count_at(at) for _, at in pair]
                if {*owners} <= {first, second}:  # otherwise a third count has the fish
                    replaced[pair[0]], replaced[pair[1]] = owners[0] != first, owners[0] == first
        return replaced


def _bridged(stretches: Stretches) -> Stretches:
    pairs = stretches.pairs()
    slivers = [(end, start) for (_, end), (start, _) in pairwise(pairs) if start - end <= _SLACK_US]
    return Stretches([*pairs, *slivers])


def _by_count(spans: Iterable[_Seen]) -> dict[str, Stretches]:
    found = defaultdict(list)
    for span in spans:
        found[span.counting].append(span[:2])
    return {counting: Stretches(stretches) for counting, stretches in found.items()}


def sight(
    store: Store, site: str, source: str, start: datetime, end: datetime
) -> tuple[Stretches, dict[str, Stretches]]:
    return Watch(store, site, source, start, end).sight()

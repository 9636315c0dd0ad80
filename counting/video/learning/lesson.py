"""Learns from a lesson, and measures the result on parts of it that were held back.

A lesson is the things that crossed, with what people said of them: an answer about one crossing,
a mark that a fish crossed at about some time, or that they counted a whole span, so that whatever
they left unmarked in it was no fish.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from counting.video.learning.features import Flags, Floats, as_rows, layout_of
from counting.video.learning.fitting import fit
from counting.video.learning.marks import Sighting, Timing, find_timing, pair_up_columns, pairs_near
from counting.video.learning.model import TaughtModel, Weights, chance_of, tempered
from fieldrecords.view import View

FEWEST_FISH = 10  # below this, no result on them says much
_PARTS = 5
_ROUNDS = 3  # of pairing the marks and fitting, each of which improves the other
_UNPAIRED = 9.0  # a mark goes without a track sooner than take one with these log odds against
_RULED_OUT = -9.0
_BY_LUCK = 0.15  # three mistakes put right and none made would be luck one time in eight
_SURELY, _LEAST_GAIN = 0.05, 2  # luck, and fish

Outcome = Literal["better", "no better", "too few to tell"]


class Candidate(NamedTuple):
    """Something that crossed, counted or not."""

    sighting: Sighting
    features: bytes
    log_odds: float  # the counter's own
    counted: bool  # before this lesson


@dataclass(frozen=True)
class Lesson:
    """The candidates' features must be of one layout."""

    candidates: Sequence[Candidate]
    answers: Mapping[int, bool] = field(default_factory=dict)  # fish or not, by candidate
    marks: Sequence[Sighting] = ()
    spans: Sequence[tuple[float, float]] = ()  # in which every fish has a mark


@dataclass(frozen=True)
class Mistakes:
    """Fish that were not counted, and things that were counted and were no fish."""

    missed: int
    false: int

    @property
    def total(self) -> int:
        return self.missed + self.false


@dataclass(frozen=True)
class Comparison:
    """The counter before and after teaching, each time on answers that it had not learnt from."""

    fish: int
    before: Mistakes
    after: Mistakes
    put_right: int
    made_wrong: int

    @property
    def outcome(self) -> Outcome:
        """By the sign test, on the verdicts that changed."""
        if self.fish < FEWEST_FISH:
            return "too few to tell"
        if self.after.total >= self.before.total:
            return "no better"
        return "better" if _luck(self.put_right, self.made_wrong) < _BY_LUCK else "too few to tell"

    @property
    def mends_a_shortfall(self) -> bool:
        """Whether a count that was surely too low comes nearer, even at the price of false fish.

        It says nothing unless the lesson is a full count.
        """
        before, after = self.before, self.after
        was_low = _luck(before.missed, before.false) < _SURELY
        return was_low and max(after.missed, after.false) <= before.missed - _LEAST_GAIN


def _luck(more: int, fewer: int) -> float:
    """How often a fair coin would fall at least this far one way."""
    return sum(math.comb(more + fewer, n) for n in range(fewer + 1)) / (1 << more + fewer)


class Taught(NamedTuple):
    model: TaughtModel
    comparison: Comparison
    timing: Timing
    tracked: dict[int, int]  # the candidate that each mark meant, if any
    held_back: Floats  # each candidate's log odds, by a model that did not learn from it


def teach(lesson: Lesson, view: View, earlier: Lesson | None = None) -> Taught:
    """`earlier` is the part of the lesson, over the same candidates, that `counted` came from.

    The model in use has learnt that part, so its verdicts there are also made with some held back.
    """
    from threadpoolctl import threadpool_limits  # a unit does not have it

    # The matrices are small. On a busy computer, threads that wait for each other triple the time.
    with threadpool_limits(1, "blas"):
        return _teach(lesson, view, earlier)


def _teach(lesson: Lesson, view: View, earlier: Lesson | None) -> Taught:
    own = np.array([candidate.log_odds for candidate in lesson.candidates])
    sightings = [candidate.sighting for candidate in lesson.candidates]
    timing = find_timing(lesson.marks, sightings, chance_of(tempered(own) / 2))
    study = _Study(lesson, timing)
    weights, odds, tracked = study.learn()
    if lesson.marks and (better := find_timing(lesson.marks, sightings, chance_of(odds))) != timing:
        timing, study = better, _Study(lesson, better)
        weights, _, tracked = study.learn()
    held_back = study.hold_back()
    before = np.array([candidate.counted for candidate in lesson.candidates])
    if earlier and (earlier.answers or earlier.marks):
        known = _Study(earlier, timing)
        before = np.where(known.concerned, known.hold_back() > 0, before)
    version, _ = layout_of(lesson.candidates[0].features)
    x1, y1, x2, y2 = map(float, view.sill)
    model = TaughtModel(
        view.view, (x1, y1, x2, y2), view.flow, float(view.fish_px), version, weights
    )
    return Taught(model, study.compare(before, held_back > 0), timing, tracked, held_back)


class _Study:
    """A lesson laid out as arrays, with its marks' possible meanings."""

    def __init__(self, lesson: Lesson, timing: Timing) -> None:
        self._lesson = lesson
        self._rows = as_rows([candidate.features for candidate in lesson.candidates])
        self._own = np.array([candidate.log_odds for candidate in lesson.candidates])
        sightings = [candidate.sighting for candidate in lesson.candidates]
        self._t = np.array([sighting.t for sighting in sightings])
        self._mark_t = np.array([mark.t - timing.lag_s for mark in lesson.marks])
        self._answered, self._said_fish, self._in_span = np.zeros((3, len(self._t)), bool)
        self._answered[list(lesson.answers)] = True
        self._said_fish[[at for at, is_fish in lesson.answers.items() if is_fish]] = True
        near = pairs_near(lesson.marks, sightings, timing)
        may_be = (self._said_fish | ~self._answered)[near.crossing]
        # An item for each mark and candidate that may be one fish.
        self._mark, self._meant = near.mark[may_be], near.crossing[may_be]
        self._misfit = near.misfits(timing)[may_be]
        for start_t, end_t in lesson.spans:
            self._in_span |= (start_t <= self._t) & (self._t < end_t - max(timing.lag_s, 0))
        self.concerned: Flags = self._answered | self._in_span
        self.concerned[self._meant] = True

    def learn(
        self, without: tuple[float, float] = (0, 0)
    ) -> tuple[Weights | None, Floats, dict[int, int]]:
        """From all but a stretch of time. Returns weights, log odds and the marks' pairs."""
        hidden = (without[0] <= self._t) & (self._t < without[1])
        hidden_marks = (without[0] <= self._mark_t) & (self._mark_t < without[1])
        shown = ~hidden_marks[self._mark]
        hidden[self._meant[~shown]] = True
        mark, meant, misfit = self._mark[shown], self._meant[shown], self._misfit[shown]
        # Pairing needs only the odds of what is near a mark, which in foam is a small part.
        asked = np.full(len(hidden), without == (0, 0))
        asked[meant] = True
        # At first the counter's own opinion only leans on the pairing: it may be far out here.
        weights, odds, paired = None, tempered(self._own) / 2, None
        for rounds_left in reversed(range(_ROUNDS)):
            against = np.where(self._said_fish, 0, np.minimum(np.logaddexp(0, -odds), 6))
            again = pair_up_columns(mark, meant, misfit + against[meant], _UNPAIRED)
            if again == paired:
                break
            paired, is_fish = again, self._said_fish.copy()
            is_fish[list(paired.values())] = True
            used = (is_fish | self._answered | self._in_span) & ~hidden
            if not used.any():
                break
            # Foam that one fit has ruled out keeps those odds, and a last fit pairs nothing more.
            asked &= (weights is None or odds > _RULED_OUT) & (rounds_left > 0 or without == (0, 0))
            weights, left_out = fit(self._rows[used], self._own[used], is_fish[used], asked[used])
            rest = asked & ~used
            odds[rest] = weights.log_odds(self._rows[rest], self._own[rest])
            odds[used & asked] = left_out[asked[used]]
        return weights, odds, paired or {}

    def hold_back(self) -> Floats:
        """Each candidate's log odds by a model that learnt nothing of its part of the lesson.

        The parts are stretches of time, since things that cross together are alike.
        """
        said_t = np.sort(np.append(self._mark_t, self._t[self._answered]))
        lulls = (said_t[:-1] + said_t[1:]) / 2
        cuts = sorted({lulls[len(lulls) * n // _PARTS] for n in range(1, _PARTS) if len(lulls)})
        odds = self._own.copy()
        for start_t, end_t in zip([-math.inf, *cuts], [*cuts, math.inf], strict=True):
            part = (start_t <= self._t) & (self._t < end_t)
            if weights := self.learn(without=(start_t, end_t))[0]:
                odds[part] = weights.log_odds(self._rows[part], self._own[part])
        return odds

    def compare(self, before: Flags, after: Flags) -> Comparison:
        (missed, false), (still_missed, still_false) = self._wrong(before), self._wrong(after)
        was, now = missed | false, still_missed | still_false
        answered_only = self._said_fish.sum() - len(self._paired_with(self._said_fish))
        return Comparison(
            fish=len(self._lesson.marks) + int(answered_only),
            before=Mistakes(len(missed), len(false)),
            after=Mistakes(len(still_missed), len(still_false)),
            put_right=len(was - now),
            made_wrong=len(now - was),
        )

    def _paired_with(self, chosen: Flags) -> dict[int, int]:
        pairs = chosen[self._meant]
        return pair_up_columns(self._mark[pairs], self._meant[pairs], self._misfit[pairs])

    def _wrong(self, counted: Flags) -> tuple[set[int], set[int]]:
        """The missed and the false, as candidates' numbers; a mark's number is made negative."""
        found, twice = self._paired_with(counted), self._paired_with(self._said_fish)
        missed = {~mark for mark in range(len(self._lesson.marks)) if mark not in found}
        missed |= set(np.flatnonzero(self._said_fish & ~counted).tolist()) - set(twice.values())
        doubted = (self._answered | self._in_span) & ~self._said_fish
        return missed, set(np.flatnonzero(counted & doubted).tolist()) - set(found.values())

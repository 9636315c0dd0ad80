"""Pairs a person's marks with the crossings that they meant, by time, direction and place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from counting.video.learning.features import Flags, Floats, Places
from fieldrecords.view import View

_LAGS_S = np.arange(-0.5, 2.55, 0.1)  # how late a person may mark, as a habit
_USUAL_LAG_S, _LAG_SD_S = 0.5, 1.0
_SCATTERS_S = (0.08, 0.15, 0.3, 0.5, 0.8)  # of one mark about that habit
_LEAST_REACH_S = 1.5  # a fish that lingers on the sill has no one moment of crossing
_PLACE_SD_FISH, _PLACE_REACH_FISH = 0.5, 1.5
_UNTRACKED = 0.1  # the share of marked fish that are expected to have no track
_LEAST_CHANCE = 0.1  # given to any track: the counter may be turning down every fish


@dataclass(frozen=True)
class Mark:
    """A fish that a person saw cross, `t` seconds into the footage, at `x`, `y` if known."""

    t: float
    direction: Literal["down", "up"] = "down"
    x: float | None = None
    y: float | None = None


class Sighting(NamedTuple):
    """A mark or a crossing, reduced to what tells one fish from another."""

    t: float
    direction: str
    across: float | None = None  # its place across the flow, in fish lengths


def mark_sighting(mark: Mark, view: View) -> Sighting:
    """Only the place across the flow is used: a late click is carried along it."""
    across_px = mark.x if view.flow in ("down", "up") else mark.y
    return Sighting(mark.t, mark.direction, None if across_px is None else across_px / view.fish_px)


def across_at(along: float, view: View) -> float:
    """The place across the flow of a point on the sill, in fish lengths."""
    first, second = view.sill[0::2] if view.flow in ("down", "up") else view.sill[1::2]
    return (first + along * (second - first)) / view.fish_px


class Timing(NamedTuple):
    """How late a person's marks are, and how much that varies."""

    lag_s: float = 0.0
    scatter_s: float = 0.5

    @property
    def reach_s(self) -> float:
        return max(_LEAST_REACH_S, 3 * self.scatter_s)


class Pairs(NamedTuple):
    """Marks and crossings that could be one fish. Each column has an item for each pair."""

    mark: Places
    crossing: Places
    late_s: Floats
    apart: Floats  # across the flow, in fish lengths; 0 if either has no place

    def misfits(self, timing: Timing) -> Floats:
        """How badly each pair agrees, in log odds."""
        off_s = self.late_s - timing.lag_s
        return _misfit(off_s / timing.scatter_s) + _misfit(self.apart / _PLACE_SD_FISH)


def pairs_near(marks: Sequence[Sighting], crossings: Sequence[Sighting], timing: Timing) -> Pairs:
    (mark_t, mark_down, mark_across), (t, down, across) = _columns(marks), _columns(crossings)
    order, meant_t = np.argsort(t, kind="stable"), mark_t - timing.lag_s
    first, last = t[order].searchsorted([meant_t - timing.reach_s, meant_t + timing.reach_s])
    mark = np.repeat(np.arange(len(marks)), last - first)
    at = order[np.arange(len(mark)) + (last - np.cumsum(last - first))[mark]]
    apart = np.nan_to_num(np.abs(mark_across[mark] - across[at]))
    fits = (mark_down[mark] == down[at]) & (apart <= _PLACE_REACH_FISH)
    return Pairs(mark[fits], at[fits], (mark_t[mark] - t[at])[fits], apart[fits])


def nearby(
    marks: Sequence[Sighting], crossings: Sequence[Sighting], timing: Timing
) -> dict[tuple[int, int], float]:
    """Each mark and crossing that could be one fish, with how badly they agree, in log odds."""
    pairs = pairs_near(marks, crossings, timing)
    both = zip(pairs.mark.tolist(), pairs.crossing.tolist(), strict=True)
    return dict(zip(both, pairs.misfits(timing).tolist(), strict=True))


def _columns(sightings: Sequence[Sighting]) -> tuple[Floats, Flags, Floats]:
    return (
        np.array([each.t for each in sightings], float),
        np.array([each.direction == "down" for each in sightings], bool),
        np.array([each.across for each in sightings], float),
    )


def _misfit(deviations: float | Floats) -> Floats:
    """Student's t with four degrees of freedom, since people now and then are far out."""
    return np.asarray(2.5 * np.log1p(np.square(deviations) / 4))


def find_timing(marks: Sequence[Sighting], crossings: Sequence[Sighting], chance: Floats) -> Timing:
    """The timing under which the marks best fall on the crossings that are likely to be fish."""
    whose, which, late_s, apart = pairs_near(marks, crossings, Timing(lag_s=1.0, scatter_s=1.0))
    if not len(whose):
        return Timing(_USUAL_LAG_S)
    weight = np.maximum(chance[which], _LEAST_CHANCE) * np.exp(-_misfit(apart / _PLACE_SD_FISH))

    def support(timing: Timing) -> float:
        # exp(-_misfit), without the logarithm and the exponential that took most of the time
        near = 4 / (4 + np.square((late_s - timing.lag_s) / timing.scatter_s))
        fits = near * near * np.sqrt(near) / timing.scatter_s
        each = np.bincount(whose, fits * weight) + _UNTRACKED * weight.mean()
        return float(np.log(each).sum() - _misfit((timing.lag_s - _USUAL_LAG_S) / _LAG_SD_S))

    return max(
        (Timing(round(float(lag), 1), s) for lag in _LAGS_S for s in _SCATTERS_S), key=support
    )


def pair_up(costs: Mapping[tuple[int, int], float], unpaired: float = 1000.0) -> dict[int, int]:
    """The cheapest way to give each first at most one second, where going without has its cost."""
    firsts, seconds = np.array(list(costs), np.intp).reshape(-1, 2).T
    return pair_up_columns(firsts, seconds, np.array(list(costs.values())), unpaired)


def pair_up_columns(
    firsts: Places, seconds: Places, costs: Floats, unpaired: float = 1000.0
) -> dict[int, int]:
    if not len(costs):
        return {}
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    # The solver's time grows with its columns, even those that nothing would choose.
    wanted = costs <= unpaired
    named, seconds = np.unique(seconds[wanted], return_inverse=True)
    everyone, spare = np.arange(firsts.max() + 1), len(named)
    values = np.append(costs[wanted], np.full(len(everyone), unpaired))
    places = np.append(firsts[wanted], everyone), np.append(seconds, spare + everyone)
    # Whole numbers above zero: the solver drops zeros, and may cycle on fractions.
    graph = csr_array((np.rint(1000 * (values - values.min())) + 1, np.array(places, np.int32)))
    rows, columns = min_weight_full_bipartite_matching(graph)
    return {int(row): int(named[at]) for row, at in zip(rows, columns, strict=True) if at < spare}

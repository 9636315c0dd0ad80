"""Pairs a person's marks with the crossings that they meant, by time, direction and place."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from counting.video.learning.features import Floats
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


def nearby(
    marks: Sequence[Sighting], crossings: Sequence[Sighting], timing: Timing
) -> dict[tuple[int, int], float]:
    """Each mark and crossing that could be one fish, with how badly they agree, in log odds."""
    order = sorted(range(len(crossings)), key=lambda at: crossings[at].t)
    times = np.array([crossings[at].t for at in order])
    misfits = {}
    for number, mark in enumerate(marks):
        meant_t = mark.t - timing.lag_s
        first, last = times.searchsorted([meant_t - timing.reach_s, meant_t + timing.reach_s])
        for at in order[first:last]:
            (t, direction, _), apart = crossings[at], _apart(mark, crossings[at])
            if direction == mark.direction and apart <= _PLACE_REACH_FISH:
                misfit = _misfit((t - meant_t) / timing.scatter_s) + _misfit(apart / _PLACE_SD_FISH)
                misfits[number, at] = float(misfit)
    return misfits


def _apart(mark: Sighting, crossing: Sighting) -> float:
    return (
        0 if mark.across is None or crossing.across is None else abs(mark.across - crossing.across)
    )


def _misfit(deviations: float | Floats) -> Floats:
    """Student's t with four degrees of freedom, since people now and then are far out."""
    return np.asarray(2.5 * np.log1p(np.square(deviations) / 4))


def find_timing(marks: Sequence[Sighting], crossings: Sequence[Sighting], chance: Floats) -> Timing:
    """The timing under which the marks best fall on the crossings that are likely to be fish."""
    pairs = list(nearby(marks, crossings, Timing(lag_s=1.0, scatter_s=1.0)))
    if not pairs:
        return Timing(_USUAL_LAG_S)
    whose, which = np.array(pairs).T
    late_s = np.array([marks[mark].t - crossings[at].t for mark, at in pairs])
    apart = np.array([_apart(marks[mark], crossings[at]) for mark, at in pairs])
    weight = np.maximum(chance[which], _LEAST_CHANCE) * np.exp(-_misfit(apart / _PLACE_SD_FISH))

    def support(timing: Timing) -> float:
        fits = np.exp(-_misfit((late_s - timing.lag_s) / timing.scatter_s)) / timing.scatter_s
        each = np.bincount(whose, fits * weight) + _UNTRACKED * weight.mean()
        return float(np.log(each).sum() - _misfit((timing.lag_s - _USUAL_LAG_S) / _LAG_SD_S))

    return max(
        (Timing(round(float(lag), 1), s) for lag in _LAGS_S for s in _SCATTERS_S), key=support
    )


def pair_up(costs: Mapping[tuple[int, int], float], unpaired: float = 1000.0) -> dict[int, int]:
    """The cheapest way to give each first at most one second, where going without has its cost."""
    if not costs:
        return {}
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    firsts, seconds = np.array(list(costs)).T
    everyone, spare = np.arange(firsts.max() + 1), seconds.max() + 1
    values = np.append(list(costs.values()), np.full(len(everyone), unpaired))
    places = np.append(firsts, everyone), np.append(seconds, spare + everyone)
    # Whole numbers above zero: the solver drops zeros, and may cycle on fractions.
    graph = csr_array((np.rint(1000 * (values - values.min())) + 1, np.array(places, np.int32)))
    rows, columns = min_weight_full_bipartite_matching(graph)
    return {int(row): int(at) for row, at in zip(rows, columns, strict=True) if at < spare}

"""One method's count of the whole sill on each night, from cameras that may be dead or absent."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.best.places import Place
from estimators.gaps.cameras import companion_of, shares_of
from estimators.gaps.run_process import Floats, Noise
from estimators.gaps.tails import draw_gap
from estimators.gaps.weather import Weather

# The chance that a camera taken to have replaced another stood beside it instead, and how far, on
# a log scale, the fish of the two stretches might then differ.
SIDE_BY_SIDE, STRETCH_SD = 0.2, 0.4


@dataclass(frozen=True)
class Sill:
    """Arrays by night. `fish` is NaN where no camera has a count, and the rest are then 0.

    `dead` is draws × nights of how far the dead cameras' fish are from their part of `fish`.
    """

    fish: Floats
    seen: Floats
    watched: Floats
    variance: Floats
    pattern_se: Floats
    guessed: Floats
    machine_se: Floats
    filled: Floats  # the dead cameras' part of `fish`
    dead: Floats


def count_sill(places: Sequence[Place], first: date, weather: Weather, noise: Noise) -> Sill:
    """A dead camera is drawn from its own nights and from the cameras that worked."""
    nights = noise.normals.shape[1]
    counts = np.full((len(places), nights), np.nan)
    missed = np.ones_like(counts, bool)
    seen, watched, variance, pattern_se, guessed, machine_se = np.zeros((6, *counts.shape))
    for place, stretch in enumerate(places):
        for r in stretch.readings:
            at = place, (r.night - first).days
            missed[at], seen[at] = r.in_service and r.count is None, r.fish_seen
            if r.count is not None:
                counts[at], watched[at], variance[at] = r.count, r.watched, r.own_se**2
                pattern_se[at], guessed[at] = r.pattern_se, r.guessed
                machine_se[at] = r.machine_se or 0.0
    working = ~np.isnan(counts)
    # Nothing says how many fish pass a camera that has never counted.
    known = working.any(axis=0) & ~missed[~working.any(axis=1)].any(axis=0)
    shares = shares_of(counts)
    filled, dead = np.zeros(nights), np.zeros_like(noise.normals)
    for place, own in enumerate(counts):
        if len(wanted := np.flatnonzero(known & missed[place])):
            others = companion_of(np.delete(counts, place, 0), np.delete(shares, place))
            overlap = (~np.isnan(own + others)).any()
            gap = draw_gap(own, wanted, weather, noise, others if overlap else None)
            gap = gap.at_least(seen[place, wanted])
            filled[wanted] += gap.mean
            dead[:, wanted] += gap.draws - gap.mean
    if any(swaps := [stretch.guessed_swaps for stretch in places]):
        dead += _unwatched_stretches(len(dead)) * (swaps @ np.nan_to_num(counts)) * known
    counted = np.nansum(counts, axis=0)
    # A dead camera's fish follow the others' counts, and so share their errors.
    sizes = np.nansum(np.abs(counts), axis=0)
    spread = known * (1 + np.abs(filled) / np.where(sizes > 0, sizes, np.inf))
    expected = shares @ (working | missed)
    return Sill(
        fish=np.where(known, counted + filled, np.nan),
        seen=seen.sum(axis=0),
        watched=known * (shares @ watched) / np.where(expected > 0, expected, 1),
        # Cameras that lose the same hours miss the same schools, so their errors add up.
        variance=(np.sqrt(variance).sum(axis=0) * spread) ** 2,
        pattern_se=pattern_se.sum(axis=0) * spread,
        guessed=guessed.sum(axis=0) * spread,
        machine_se=machine_se.sum(axis=0) * spread,
        filled=filled,
        dead=dead,
    )


def _unwatched_stretches(draws: int) -> Floats:
    """A column of draws of the fish on another stretch of sill, for each fish on a watched one."""
    rng = np.random.default_rng(4)
    return (rng.random((draws, 1)) < SIDE_BY_SIDE) * rng.lognormal(0, STRETCH_SD, (draws, 1))

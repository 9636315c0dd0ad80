"""Catch rates for the periods in which a trap did not fish, by Dolphin's (2005) three rules."""

import numpy as np
from numpy.typing import NDArray

from estimators.screw_trap.diel_periods import PERIODS

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

# A relation between two times of day is not trusted on fewer pairs, or on a weaker correlation.
LEAST_PAIRS = 5
LEAST_CORRELATION = 0.3
# The other periods within 24 hours, nearest first.
_NEIGHBOURS = (-1, 1, -2, 2, -3, 3)


def best_predictors(
    rates: Floats, fished: Flags, releases_so_far: NDArray[np.int64]
) -> list[list[int]]:
    """For each time of day, the offsets of the periods that predict its rate; strongest first."""
    rate, predictors = rates.sum(axis=1), []
    for period in range(len(PERIODS)):
        cells, strength = np.arange(period, len(rate), len(PERIODS)), {}
        for offset in _NEIGHBOURS:
            paired = _beside_sample(cells[fished[cells]], offset, fished, releases_so_far)
            own, other = rate[paired], rate[paired + offset]
            if len(paired) >= LEAST_PAIRS and own.std() > 0 and other.std() > 0:
                strength[offset] = round(np.corrcoef(own, other)[0, 1], 9)
        ranked = sorted(strength, key=strength.__getitem__, reverse=True)
        predictors.append([offset for offset in ranked if strength[offset] >= LEAST_CORRELATION])
    return predictors


def fill_rates(
    rates: Floats, fished: Flags, releases_so_far: NDArray[np.int64], predictors: list[list[int]]
) -> tuple[Floats, Flags]:
    """Every period's rates, and which of them had to be borrowed.

    `rates` has a row for each period in turn, from a dawn, and a column for each kind of fish.

    1. Within 24 hours of a sample, scale the sample that predicts this time of day best.
    2. Draw straight lines through the rest, within each time of day.
    3. Carry nothing across a hatchery release: hold the value from the same side of it.

    A time of day that was never fished borrows from the periods around it.
    """
    filled = np.where(fished[:, None], rates, 0.0)
    known = fished.copy()
    for period in range(len(PERIODS)):
        cells = np.arange(period, len(rates), len(PERIODS))
        for offset in predictors[period]:
            paired = _beside_sample(cells[fished[cells]], offset, fished, releases_so_far)
            if predictor_total := rates[paired + offset].sum():
                near = _beside_sample(cells[~known[cells]], offset, fished, releases_so_far)
                filled[near] = rates[near + offset] * rates[paired].sum() / predictor_total
                known[near] = True
        if known[cells].any():
            gaps = cells[~known[cells]]
            filled[gaps] = _between(filled, cells[known[cells]], gaps, releases_so_far)
            known[gaps] = True
    filled[~known] = _between(
        filled, np.flatnonzero(known), np.flatnonzero(~known), releases_so_far
    )
    return filled, ~known


def _beside_sample(
    cells: NDArray[np.int64], offset: int, fished: Flags, releases_so_far: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Those cells whose neighbour at `offset` was fished, with no release between the two."""
    cells = cells[(cells + offset >= 0) & (cells + offset < len(fished))]
    usable = fished[cells + offset] & (releases_so_far[cells] == releases_so_far[cells + offset])
    return cells[np.flatnonzero(usable)]


def _between(
    rates: Floats,
    known: NDArray[np.int64],
    unknown: NDArray[np.int64],
    releases_so_far: NDArray[np.int64],
) -> Floats:
    following = np.searchsorted(known, unknown)
    before = known[np.maximum(following - 1, 0)]
    after = known[np.minimum(following, len(known) - 1)]
    weight = np.where(
        releases_so_far[before] == releases_so_far[after],
        np.clip((unknown - before) / np.maximum(after - before, 1), 0, 1),
        releases_so_far[unknown] == releases_so_far[after],
    )[:, None]
    between: Floats = (1 - weight) * rates[before] + weight * rates[after]
    return between

"""Darroch's (1961) estimator, for marks that are recaptured in strata after their own.

With M_i marks released in stratum i, of which m_ij are caught in stratum j, each fish caught in j
stands for ρ_j that passed. Every mark passes in some stratum, so Σ_j m_ij ρ_j = M_i, which gives
the ρ. One is added to each M_i and m_ii, as in Chapman's estimate, which this becomes when no
mark is late.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Floats = NDArray[np.float64]

# The equations are steady once each pool recaptures this many of its own marks, and those are
# this share of all its recaptures. With less, an error in one ρ grows as it passes to the next.
LEAST_OWN_RECAPTURES = 10
LEAST_OWN_SHARE = 2 / 3


@dataclass(frozen=True)
class MarkTable:
    """For each stratum, its marks and unmarked catch. `recaptures` is by release, then by catch."""

    marked: Floats
    recaptures: Floats
    unmarked: Floats

    def pooled(self, starts: Sequence[int]) -> Self:
        """With the strata from each of `starts` to the next added up."""
        by_release = np.add.reduceat(self.recaptures, starts, axis=0)
        return type(self)(
            np.add.reduceat(self.marked, starts),
            np.add.reduceat(by_release, starts, axis=1),
            np.add.reduceat(self.unmarked, starts),
        )

    def expansions(self) -> Floats:
        """ρ: the fish that passed in each stratum for each one caught."""
        return np.asarray(linalg.solve_triangular(self._corrected(), self.marked + 1))

    def covariance(self) -> Floats:
        """Of the unmarked fish that passed in each stratum, by the delta method."""
        expansions, corrected = self.expansions(), self._corrected()
        by_release = np.maximum(corrected @ expansions**2 - (self.marked + 1), 0)
        effects = linalg.solve_triangular(corrected, np.diag(self.unmarked), trans="T")
        of_catch = np.diag(self.unmarked * expansions * (expansions - 1))
        return np.asarray(effects.T * by_release @ effects + of_catch)

    def redraw(self, draws: int, random: np.random.Generator) -> Floats:
        """The unmarked run, estimated again from new draws of the recaptures and the catch."""
        expansions, totals = np.zeros((len(self.marked), draws)), np.zeros(draws)
        passing = self.expansions()
        for row in reversed(range(len(self.marked))):
            later = row + 1 + np.flatnonzero(self.recaptures[row, row + 1 :])
            shares = self.recaptures[row, [row, *later]] / self.marked[row]
            drawn = random.multinomial(int(self.marked[row]), [*shares, 0], draws).T
            passed_later = (drawn[1:-1] * expansions[later]).sum(axis=0)
            expansions[row] = (self.marked[row] + 1 - passed_later) / (drawn[0] + 1)
            run = round(self.unmarked[row] * passing[row])
            totals += random.binomial(run, min(1, 1 / passing[row]), draws) * expansions[row]
        return np.asarray(np.maximum(totals, self.unmarked.sum()))

    def _corrected(self) -> Floats:
        return self.recaptures + np.eye(len(self.marked))


def steady_pools(table: MarkTable, starts: Sequence[int]) -> list[int]:
    """Which of `starts` can begin a pool of neighbouring strata whose equations are steady."""
    kept = [0]
    for _, end in pairwise([*starts, len(table.marked)]):
        released = table.recaptures[kept[-1] : end]
        own = released[:, :end].sum()
        if own >= max(LEAST_OWN_RECAPTURES, LEAST_OWN_SHARE * released.sum()):
            kept.append(end)
    kept = kept[:-1] or [0]  # What is left at the season's end joins the last pool.
    # An efficiency over 100% says that the pool after it took too many of its marks.
    while len(kept) > 1 and (expansions := table.pooled(kept).expansions()).min() < 1:
        del kept[min(int(expansions.argmin()) + 1, len(kept) - 1)]
    return kept

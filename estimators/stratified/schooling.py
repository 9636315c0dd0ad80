"""Limits for a mark-recapture estimate that allow for fish being caught in schools.

The papers' variances take each fish to be caught on its own. If fish are caught k at a time, the
variance is k times theirs, and the share recaptured jumps about from one release to the next.
Those jumps measure k, which is called the dispersion.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import optimize, special

from estimators.limits import log_limits

# A few releases measure the dispersion poorly, so every value is weighed, by a prior on its
# logarithm that is half-normal with this SD: half its weight is under 2.3, and a tenth over 7.
PRIOR_LOG_SD = 1.2
_DISPERSIONS = np.exp(np.linspace(0, math.log(400), 120))


@dataclass(frozen=True)
class SchoolingInterval:
    """95% limits, and the `dispersion`: how many times the paper's variance the releases show."""

    low: float
    high: float
    dispersion: float


def schooling_interval(
    estimate: float, se: float, releases: Sequence[tuple[float, float]], least: float = 0
) -> SchoolingInterval:
    """Widens the paper's `se` by the scatter of `releases`: (marked, recaptured), in time order.

    A true change of efficiency between neighbours cannot be told from schooling, and widens the
    limits too. `least` is the number of fish that are known to be in the run.
    """
    weights = _weights(releases)

    def outside(quantile: float) -> float:
        return float(weights @ (2 * special.ndtr(-quantile / np.sqrt(_DISPERSIONS)))) - 0.05

    low, high = log_limits(estimate, se, optimize.brentq(outside, 1, 100))
    return SchoolingInterval(min(estimate, max(low, least)), high, dispersion(releases))


def dispersion(releases: Sequence[tuple[float, float]]) -> float:
    """The median of the dispersions that the releases allow."""
    return float(_DISPERSIONS[np.searchsorted(_weights(releases).cumsum(), 0.5)])


def _weights(releases: Sequence[tuple[float, float]]) -> np.ndarray:
    """The posterior weight of each dispersion. Neighbours are compared, so a trend adds little."""
    jumps = []
    for (marked, back), (next_marked, next_back) in pairwise(r for r in releases if r[0] > 0):
        share = (back + next_back) / (marked + next_marked)
        if 0 < share < 1:
            by_chance = share * (1 - share) * (1 / marked + 1 / next_marked)
            jumps.append((back / marked - next_back / next_marked) ** 2 / by_chance)
    log_weights = -0.5 * (np.log(_DISPERSIONS) / PRIOR_LOG_SD) ** 2
    if jumps:
        # Successive jumps share a release, so n of them have fewer than n degrees of freedom.
        freedom = 2 * len(jumps) ** 2 / (3 * len(jumps) - 1)
        log_weights -= freedom / 2 * (np.log(_DISPERSIONS) + np.mean(jumps) / _DISPERSIONS)
    return np.asarray(special.softmax(log_weights))

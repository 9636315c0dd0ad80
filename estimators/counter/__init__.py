"""Escapement past a resistivity counter (Korman et al. 2011, section 2.2.6)."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
from scipy.special import betainc, betaincinv

from estimators.errors import EstimateError

TAIL = 0.025
FEW_VALIDATED = 20  # fewer fish on video leave the efficiency known to worse than about ±20%
_EFFICIENCY_STEPS = 400


@dataclass(frozen=True)
class Escapement:
    """The fish that passed a counter, allowing for those that it misses.

    `se` is its standard error, and `low` and `high` are its 95% limits.
    """

    estimate: float
    se: float
    low: float
    high: float
    efficiency: float
    warnings: tuple[str, ...]


def counter_escapement(
    upstream: int, efficiency: float, validation: tuple[int, int] | None = None
) -> Escapement:
    """N = C / e, from C upstream events at or above the threshold and the efficiency e.

    Each fish is detected with chance e, so Var(N) = C(1 − e)/e². With `validation`, k detected of
    n seen on video, e's own error adds N²(1 − k/n)/k. The limits are the least and greatest N
    that could well give C, by the binomial's exact tails, averaged over Jeffreys' distribution of
    e when it has one. They are never below C.
    """
    if upstream < 0:
        raise EstimateError(f"the count is {upstream}, which is below zero")
    if not 0.01 <= efficiency <= 1:
        raise EstimateError(f"the efficiency is {efficiency:g}; give a share such as 0.8")
    estimate = upstream / efficiency
    variance = upstream * (1 - efficiency) / efficiency**2
    efficiencies, warnings = np.array([efficiency]), []
    if validation:
        detected, seen = validation
        if not 1 <= detected <= seen:
            raise EstimateError(
                f"validation has {detected} fish detected of {seen} seen on video; "
                "the first must be from 1 to the second"
            )
        variance += estimate**2 * (1 - detected / seen) / detected
        shares = (np.arange(_EFFICIENCY_STEPS) + 0.5) / _EFFICIENCY_STEPS
        spread = betaincinv(detected + 0.5, seen - detected + 0.5, shares)
        efficiencies = np.minimum(spread * efficiency / (detected / seen), 1)
        if abs(efficiency - detected / seen) > 0.005:
            warnings.append(
                f"the efficiency is set to {efficiency:g}, though validation gives "
                f"{detected / seen:.2f}; only the validation's relative error is used"
            )
        if seen < FEW_VALIDATED:
            warnings.append(f"only {seen} fish were seen on video, so the interval is wide")

    def chance_of_at_least(count: int, fish: int) -> float:
        if not 0 < count <= fish:
            return float(count <= 0)
        return float(np.mean(betainc(count, fish - count + 1, efficiencies)))

    runs = range(upstream, int((upstream + 20) * 4 / efficiencies.min()))
    low = bisect_left(runs, True, key=lambda fish: chance_of_at_least(upstream, fish) > TAIL)
    high = bisect_left(runs, True, key=lambda n: chance_of_at_least(upstream + 1, n) >= 1 - TAIL)
    low_fish, high_fish = min(upstream + low, estimate), max(upstream + high - 1, estimate)
    return Escapement(
        estimate, math.sqrt(variance), low_fish, high_fish, efficiency, tuple(warnings)
    )

"""The error of a screw trap's estimate: from unfished hours, chance catches and its efficiency."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimators.errors import EstimateError
from estimators.limits import log_limits, t_quantile
from estimators.screw_trap.catch_per_hour import Flags, Floats
from estimators.screw_trap.efficiency import AverageEfficiency, Efficiency, SecchiCurve
from estimators.screw_trap.sets import TrapSeason, TrapSet

# With fewer sets, their scatter says too little to give an interval.
LEAST_SETS = 10
# The jackknife leaves out every 29th set at a time. A prime, so that no group falls in step with
# a daily or weekly round of sets.
JACKKNIFE_GROUPS = 29

Error = tuple[float, int]  # a standard error and its degrees of freedom


def sampling_error(
    season: TrapSeason, estimate: Callable[[Flags], float], *, of_ratio: bool
) -> Error | None:
    """The error of an estimate made from the sets that it is told to use, if that can be known.

    A jackknife over sets counts for the share of the catch that was filled in. For the share
    that was fished only chance is left: Poisson for a catch, binomial for a ratio to its marks.
    """
    place = np.argsort(season.in_time_order)
    marked, unmarked = season.catches.sum(axis=0).tolist()
    if len(place) < LEAST_SETS or not (caught := marked + unmarked):
        return None
    groups = min(JACKKNIFE_GROUPS, len(place))
    try:
        again = [estimate(place % groups != group) for group in range(groups)]
    except EstimateError:  # One group held every recapture.
        return None
    every = np.ones(len(place), dtype=bool)
    fished = min(1.0, caught / season.expand(season.catches, every)[0].sum())
    chance = estimate(every) ** 2 / caught * (unmarked / marked if of_ratio else 1)
    return math.sqrt((1 - fished) * (groups - 1) * np.var(again) + fished * chance), groups - 1


def efficiency_error(
    total: float, sets: Sequence[TrapSet], per_set: Floats, efficiency: Efficiency | None
) -> Error:
    """What an efficiency that was measured on other fish adds."""
    if isinstance(efficiency, AverageEfficiency):
        return total * efficiency.cv, len(efficiency.by_season) - 1
    if isinstance(efficiency, SecchiCurve) and total:
        depths = [efficiency.beyond_centre_cm(trap_set.secchi_cm or 0) for trap_set in sets]
        typical_cm = np.average(depths, weights=[trap_set.catch for trap_set in sets] / per_set)
        cv = math.hypot(efficiency.centre_cv, efficiency.slope_se * typical_cm)
        return total * cv, efficiency.trials - 2
    return 0.0, 1


def interval(
    estimate: float, sampling: Error | None, *others: Error
) -> tuple[float | None, float | None, float | None]:
    """The standard error and limits; none of them, if the sampling error is unknown."""
    if sampling is None:
        return None, None, None
    errors = [sampling, *others]
    se = math.hypot(*(se for se, _ in errors))
    return se, *log_limits(estimate, se, t_quantile(errors))

"""Where a run will end, from its fish so far and the timing of earlier seasons.

By today's date each earlier season had seen some share of its run, so the fish so far ÷ that share
is one guess at the total. Early on, the share differs so much between years that the guess is wild,
so it is weighed against the earlier totals themselves by Bayes's rule.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import NDArray

from estimators.errors import EstimateError
from estimators.limits import Z_95

Floats = NDArray[np.float64]

# Until earlier seasons show otherwise, the log odds of the share passed and the log of the total
# vary by these standard deviations. Each counts for two seasons.
TIMING_SD, TOTAL_SD, PRIOR_SEASONS = 0.5, 0.5, 2
# Runs change with the decades, so even many totals are given heavy tails: timing can outvote them.
TOTAL_FREEDOM = 4
MOST_SHARE = 0.995  # a season that was over is taken to have had a few stragglers left
TOO_EARLY = 0.02  # until this much of a usual run has passed, its first fish say nothing of it
_LOG_ODDS = np.linspace(-9, 9, 1441)  # of the share that has passed


@dataclass(frozen=True)
class Projection:
    """The season's final total, with 95% limits.

    `usual_share` of the run had passed by this date in the middle one of the earlier `seasons`.
    """

    estimate: float
    low: float
    high: float
    usual_share: float
    seasons: int
    goal: float | None
    chance_of_goal: float | None


def project_total(
    so_far: float,
    through: date,
    earlier: Sequence[Mapping[date, float]],
    *,
    so_far_limits: tuple[float, float] | None = None,
    goal: float | None = None,
) -> Projection:
    """`so_far` is the fish up to `through`, and each of `earlier` a whole season's fish by night.

    The earlier nights must have been moved to this season's calendar, as by `on_calendar_of`.
    """
    seasons = [season for season in earlier if math.fsum(season.values()) > 0]
    if not seasons:
        raise EstimateError("there is no earlier season of this run to go by")
    if not so_far >= 1:
        raise EstimateError("no fish have come yet")
    totals = np.array([math.fsum(season.values()) for season in seasons])
    passed = np.array([sum(n for night, n in s.items() if night <= through) for s in seasons])
    shares = np.minimum((passed.clip(0) + 0.5) / (totals + 1), MOST_SHARE)
    if np.median(shares) < TOO_EARLY and so_far < TOO_EARLY * np.median(totals):
        raise EstimateError("by this date the earlier runs had hardly begun")

    # Each possible share implies a total. Its weight is how usual that share and that total are.
    log_totals = math.log(so_far) + np.logaddexp(0, -_LOG_ODDS)
    weights = _density(_LOG_ODDS, np.log(shares / (1 - shares)), TIMING_SD, math.inf)
    weights *= _density(log_totals, np.log(totals), TOTAL_SD, TOTAL_FREEDOM)
    below = np.cumsum(weights[::-1]) / weights.sum()
    logs = np.interp((np.arange(1000) + 0.5) / 1000, below, log_totals[::-1])
    middle = float(np.median(logs))
    if so_far_limits and so_far_limits[0] > 0:
        logs = logs + _errors(so_far, *so_far_limits, len(logs))
    low, high = np.exp(np.quantile(logs, [0.025, 0.975])).tolist()
    return Projection(
        estimate=math.exp(middle),
        low=min(low, math.exp(middle)),
        high=max(high, math.exp(middle)),
        usual_share=float(np.median(passed / totals).clip(0, 1)),
        seasons=len(seasons),
        goal=goal,
        chance_of_goal=float(np.mean(logs >= math.log(goal))) if goal else None,
    )


def _density(at: Floats, earlier: Floats, prior_sd: float, most_freedom: float) -> Floats:
    """Student's t for one more value like the earlier ones, up to a constant."""
    freedom = len(earlier) - 1 + PRIOR_SEASONS
    squares = len(earlier) * earlier.var() + PRIOR_SEASONS * prior_sd**2
    variance = squares / freedom * (1 + 1 / len(earlier))
    tails = min(freedom, most_freedom)
    if tails < freedom:  # heavier tails add variance of their own, which must not count twice
        variance *= (tails - 2) / tails * freedom / (freedom - 2)
    return np.asarray((1 + (at - earlier.mean()) ** 2 / variance / tails) ** (-(tails + 1) / 2))


def _errors(estimate: float, low: float, high: float, draws: int) -> Floats:
    """Of the log of an estimate with these limits, in a fixed order that is unlike any other."""
    normals = np.random.default_rng(0).standard_normal(draws)
    sides = np.where(normals < 0, math.log(estimate / low), math.log(high / estimate))
    return np.asarray(normals * sides / Z_95)


def on_calendar_of(opening: date, season: Mapping[date, float]) -> dict[date, float]:
    """A season's nights, moved by whole years so that they begin as near to `opening` as can be."""
    first = min(season)
    month = first.replace(day=1)  # which every year has, unlike 29 February
    shifts = (month.replace(year=opening.year + step) - month for step in (-1, 0, 1))
    shift = min(shifts, key=lambda shift: abs(first + shift - opening))
    return {night + shift: fish for night, fish in season.items()}

"""The share of passing fish that a trap takes, from releases of marks (Dolphin 2005)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_part, check_shares
from estimators.petersen import check_recaptures

SECCHI_WARNING = (
    "efficiency from Secchi depth is unreliable: Dolphin (2005) gave it up, because the relation "
    "broke down as trials were added, and newly released fish do not behave like the rest"
)


@dataclass(frozen=True)
class EfficiencyTrial:
    """A season's marked fish or, with a Secchi depth, one short trial."""

    marked: int
    recaptured: int
    fished_share: float = 1  # of the time during which the marks were passing
    secchi_cm: float | None = None


@dataclass(frozen=True)
class AverageEfficiency:
    """The share of passing fish that a trap takes, and its coefficient of variation (`cv`)."""

    efficiency: float
    cv: float  # of a new season's efficiency about the average
    by_season: tuple[float, ...]


@dataclass(frozen=True)
class SecchiCurve:
    """Efficiency = at_centre × exp(slope_per_cm × (depth − centre_cm)), within `range_cm`."""

    at_centre: float
    centre_cm: float
    slope_per_cm: float
    centre_cv: float
    slope_se: float
    slope_p: float
    range_cm: tuple[float, float]
    trials: int

    def beyond_centre_cm(self, secchi_cm: float) -> float:
        return min(max(secchi_cm, self.range_cm[0]), self.range_cm[1]) - self.centre_cm

    def efficiency(self, secchi_cm: float) -> float:
        return self.at_centre * math.exp(self.slope_per_cm * self.beyond_centre_cm(secchi_cm))


Efficiency = float | AverageEfficiency | SecchiCurve


def yearly_efficiency(marked: float, recaptured: float, fished_share: float) -> float:
    """The share of marks recaptured, over the share of their passage that was fished (YCCE)."""
    check_recaptures(marked, recaptured, recaptured)
    check_shares(fished_share=fished_share)
    efficiency = recaptured / marked / fished_share
    if efficiency > 1:
        raise EstimateError(f"the recaptures give an efficiency of {efficiency:.3g}, above 1")
    return efficiency


def average_efficiency(seasons: Sequence[EfficiencyTrial]) -> AverageEfficiency:
    """The slope, through the origin, of seasons' recapture rates on their effort (ACCE)."""
    if len(seasons) < 2:
        raise EstimateError("an average efficiency needs at least two seasons")
    each = []
    for row, season in enumerate(seasons):
        with blaming(row):
            each.append(yearly_efficiency(season.marked, season.recaptured, season.fished_share))
    weights = np.array([season.fished_share for season in seasons]) ** 2
    weights /= weights.sum()
    average = float(weights @ each)
    new_season_sd = np.std(each, ddof=1) * math.sqrt(1 + weights @ weights)
    return AverageEfficiency(average, float(new_season_sd / average), tuple(each))


def secchi_curve(trials: Sequence[EfficiencyTrial]) -> SecchiCurve:
    """A quasi-Poisson regression of recaptures on Secchi depth; the paper prints no curve."""
    for row, trial in enumerate(trials):
        with blaming(row):
            if trial.secchi_cm is None:
                raise EstimateError("the trial has no Secchi depth")
            check_amounts(secchi_cm=trial.secchi_cm, recaptured=trial.recaptured)
            check_shares(fished_share=trial.fished_share)
            if trial.marked < 1:
                raise EstimateError("the trial has no marked fish")
            check_part("recaptured", trial.recaptured, "marked", trial.marked)
    if len(trials) < 3 or len({trial.secchi_cm for trial in trials if trial.recaptured}) < 2:
        raise EstimateError("a Secchi curve needs three trials, with recaptures at two depths")
    depth = np.array([trial.secchi_cm for trial in trials], dtype=float)
    caught = np.array([trial.recaptured for trial in trials], dtype=float)
    log_exposed = np.log([trial.marked * trial.fished_share for trial in trials])
    centre = float(caught @ depth / caught.sum())
    offset = depth - centre

    # The likelihood is highest where fitted and observed recaptures have the same mean depth.
    steepest = 50 / np.ptp(depth)
    fit = optimize.minimize_scalar(
        lambda slope: special.logsumexp(log_exposed + slope * offset),
        bounds=(-steepest, steepest),
        options={"xatol": steepest * 1e-10},
    )
    at_centre = caught.sum() / math.exp(fit.fun)
    expected = at_centre * np.exp(log_exposed + fit.x * offset)
    dispersion = max(1.0, np.sum((caught - expected) ** 2 / expected) / (len(trials) - 2))
    slope_se = math.sqrt(dispersion / (expected @ offset**2))
    return SecchiCurve(
        at_centre=float(at_centre),
        centre_cm=centre,
        slope_per_cm=float(fit.x),
        centre_cv=math.sqrt(dispersion / caught.sum()),
        slope_se=slope_se,
        slope_p=float(2 * stats.t.sf(abs(fit.x) / slope_se, len(trials) - 2)),
        range_cm=(float(depth.min()), float(depth.max())),
        trials=len(trials),
    )

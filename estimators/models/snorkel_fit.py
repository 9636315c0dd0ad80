"""Lays a year's records out as the snorkel model's arrays, and maximises its likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import jax
import numpy as np
from scipy import optimize, special

from estimators.errors import EstimateError
from estimators.models.posterior import Floats
from estimators.models.sampling import curvature
from estimators.models.snorkel_inputs import AnglerCatch, RunWindow, Swim, TaggedFish
from estimators.models.snorkel_model import RunCurve, likelihood_and_gradient

# The most fish that may have come by the average swim, as a multiple of the highest count.
MAX_EXPANSION = 1000
MAX_SLOPE = 15  # of the detection curve: a step, for any practical purpose
# Of survey life: see `_survey_life`. The Cheakamus has a decline of about 1.2.
MAX_LIFE_DECLINE = 4
LIFE_STEEPER = (0.5, 8)
# A cohort's days are few beside the spread of survey life, so that it adds under 1% to that spread.
COHORT_SHARE_OF_SD = 0.4
TAU_LESS_1 = (0.1, 200)  # from even arrival all season to a run within a tenth of it
MAX_LOGIT = 6
# Besides the best guess, the optimiser starts from this many scattered about it.
RESTARTS = 4
EDGE = 1e-4  # how near the ends of its range a parameter may go
# Along a direction flatter than this, the likelihood changes by under 0.005 over a whole range.
FLAT_CURVATURE = 0.01


class _Range(NamedTuple):
    lowest: float
    highest: float
    guess: float
    prior_tilt: float = 0


@dataclass(frozen=True)
class Layout:
    run: RunCurve
    guess: Floats
    mean_log_clarity: float


def lay_out(
    swims: Sequence[Swim],
    other_swims: Sequence[Swim],
    fish: Sequence[TaggedFish],
    leavers: Sequence[Sequence[TaggedFish]],
    catch: Sequence[AnglerCatch],
    *,
    window: RunWindow,
    deviate: bool,
    detection_curve: tuple[float, float] | None,
) -> Layout:
    """`leavers` holds, for each stock, the fish whose departures inform it."""
    days = np.arange(1.0, window.days(window.year(swims[0].date)) + 1)
    swim_days = np.array([window.day(swim.date) for swim in swims])
    others = [swim for swim in other_swims if swim.visibility_per_discharge and swim.tags_present]
    clarities = [c for swim in (*swims, *others) if (c := swim.visibility_per_discharge)]
    centre = float(np.log(clarities).mean()) if clarities else 0.0
    lives = [
        (window.day(one.entry), one.survey_life_days)
        for one in fish
        if one.entry and one.survey_life_days is not None
    ]
    entry_day, life_days = np.array(lives, float).T

    def column(rows: Sequence[Swim], name: str) -> Floats:
        return np.array([getattr(swim, name) for swim in rows], float)

    def log_clarity(rows: Sequence[Swim]) -> Floats:
        return np.nan_to_num(np.log(column(rows, "visibility_per_discharge")) - centre)

    def by_day(when: list[int], amount: list[int] | None = None) -> Floats:
        # A leap year's last day is one past the end of other years' runs.
        index = np.minimum(np.array(when, int), len(days)) - 1
        return np.bincount(index, amount, minlength=len(days)).astype(float)

    catch_days = [window.day(period.date) for period in catch]
    wild, whole = (
        by_day(catch_days, landed).cumsum() * np.isin(days, catch_days)
        for landed in ([p.wild for p in catch], [p.wild + p.hatchery for p in catch])
    )

    given_curve = None
    if detection_curve or not clarities:
        half, slope = detection_curve or (1, 0)
        given_curve = np.array([slope * (centre - np.log(half)), slope])
    intervals = _intervals(swim_days, days) if deviate else None
    ranges = _ranges(swims, others, swim_days, life_days, len(days), len(leavers), intervals)
    if given_curve is not None:
        del ranges[len(leavers) + 3 : len(leavers) + 5]
    lowest, highest, guess, prior_tilt = np.array(ranges, float).T
    in_cohort = _cohorts(entry_day, life_days, len(days))
    run = RunCurve(
        days=days,
        cohort_day=days @ in_cohort / in_cohort.sum(axis=0),
        in_cohort=in_cohort,
        on_swim_day=(swim_days[:, None] == days).astype(float),
        share_of_swims_to_come=(swim_days[:, None] >= days).mean(axis=0),
        untagged=column(swims, "untagged"),
        tags_seen=column(swims, "tags_seen"),
        tags_present=column(swims, "tags_present"),
        log_clarity=log_clarity(swims),
        has_clarity=np.isfinite(column(swims, "visibility_per_discharge")).astype(float),
        other_tags_seen=column(others, "tags_seen"),
        other_tags_present=column(others, "tags_present"),
        other_log_clarity=log_clarity(others),
        entry_day=entry_day,
        survey_life_days=life_days,
        departures=np.array(
            [by_day([window.day(f.departure) for f in stock if f.departure]) for stock in leavers]
        ),
        wild_catch=wild,
        whole_catch=whole,
        intervals=intervals,
        given_curve=given_curve,
        lowest=lowest,
        highest=highest,
        prior_tilt=prior_tilt,
    )
    return Layout(run, np.clip((guess - lowest) / (highest - lowest), 0.02, 0.98), centre)


def _cohorts(entry_day: Floats, life_days: Floats, run_days: int) -> Floats:
    """Cohorts of three days take a third of the time of the paper's daily ones."""
    design = np.column_stack([np.ones_like(entry_day), entry_day])
    sd = np.std(life_days - design @ np.linalg.lstsq(design, life_days)[0])
    cohort = np.arange(run_days) // (3 if COHORT_SHARE_OF_SD * sd >= 3 else 1)
    return np.eye(cohort[-1] + 1)[cohort]


def _intervals(swim_days: Floats, days: Floats) -> Floats:
    """Arrivals are even between swims. Before the first and after the last they taper to none."""
    taper = np.interp(days, [0, swim_days[0], swim_days[-1], len(days) + 1], [0, 1, 1, 0])
    edges = np.unique([0, *swim_days, len(days)])
    weights: Floats = np.array([taper * (days > a) * (days <= b) for a, b in pairwise(edges)])
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


def _ranges(
    swims: Sequence[Swim],
    others: Sequence[Swim],
    swim_days: Floats,
    life_days: Floats,
    run_days: int,
    stocks: int,
    intervals: Floats | None,
) -> list[_Range]:
    seen = sum(swim.tags_seen for swim in (*swims, *others))
    detection = (seen + 1) / (sum(swim.tags_present for swim in (*swims, *others)) + 4)
    counts = np.array([swim.untagged + swim.tags_seen for swim in swims])
    middle_day = float(np.average(swim_days, weights=counts))
    life = max(float(life_days.mean()), 1)
    arrived = _Range(
        0, np.log(MAX_EXPANSION * counts.max()), np.log(counts.max() / detection / stocks)
    )
    if intervals is None:
        timing = [
            _Range(1, run_days, middle_day - life / 3),
            _Range(np.log(TAU_LESS_1[0]), np.log(TAU_LESS_1[1]), np.log(4)),
        ]
    else:
        # A share that is Beta(1, intervals after it) makes all the shares flat Dirichlet.
        later = range(len(intervals) - 1, 0, -1)
        timing = [_Range(0, 1, 1 / (after + 1), after - 1) for after in later]
    return [
        *[arrived] * stocks,
        _Range(np.log(life / 4), np.log(life * 4), np.log(life)),
        _Range(0, MAX_LIFE_DECLINE, 0.8),
        _Range(*LIFE_STEEPER, 3),
        _Range(-MAX_LOGIT, MAX_LOGIT, special.logit(detection)),
        _Range(0, MAX_SLOPE, 1),
        *timing * stocks,
    ]


@dataclass(frozen=True)
class MostLikely:
    place: Floats
    escapement: Floats
    covariance: Floats | None  # of the stocks' escapements; None where there is no peak


def maximise(layout: Layout, rng: np.random.Generator) -> MostLikely:
    """A parameter that ends at the edge of its range is held there for the delta method."""
    run = jax.device_put(layout.run)

    def slope(place: Floats) -> tuple[float, Floats]:
        (log_likelihood, _), gradient = likelihood_and_gradient(place, run)
        return -float(log_likelihood), -np.asarray(gradient)

    scatter = rng.normal(0, 0.4, (RESTARTS, len(layout.guess)))
    starts = [layout.guess, *special.expit(special.logit(layout.guess) + scatter)]
    bounds = optimize.Bounds(EDGE, 1 - EDGE)
    options = {"maxiter": 300, "ftol": 1e-9}
    fits = [
        optimize.minimize(slope, start, jac=True, method="SLSQP", bounds=bounds, options=options)
        for start in starts
    ]
    best = min(fits, key=lambda fit: np.nan_to_num(fit.fun, nan=np.inf))
    hessian = curvature(slope, best.x)
    if not np.isfinite(hessian).all():
        raise EstimateError("the model cannot be fitted to these numbers: check the run's dates")

    def escapement(place: Floats) -> Floats:
        return np.asarray(likelihood_and_gradient(place, run)[0][1]["escapement"])

    free = (best.x > 2 * EDGE) & (best.x < 1 - 2 * EDGE)
    if not free[: len(layout.run.departures)].all():
        return MostLikely(best.x, escapement(best.x), None)
    sharpness, directions = np.linalg.eigh(hessian[np.ix_(free, free)])
    change = optimize.approx_fprime(best.x, escapement).reshape(-1, len(free))[:, free] @ directions
    covariance = change / np.maximum(sharpness, FLAT_CURVATURE) @ change.T
    return MostLikely(best.x, escapement(best.x), covariance)

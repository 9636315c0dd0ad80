"""Time-stratified mark-recapture with a smooth run curve (Bonner and Schwarz 2011)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg, special
from scipy.interpolate import BSpline

from estimators.errors import EstimateError
from estimators.models import require_numpyro
from estimators.models.posterior import (
    Convergence,
    Floats,
    Interval,
    Progress,
    poisson_draws,
    summarise,
    unidentified,
)
from estimators.stratified.periods import check_equal_periods, recapture_table

MIN_SAMPLED_STRATA = 4  # fewer cannot show a curve
MAX_STRATA = 250  # a long season, day by day
STRATA_PER_KNOT = 4  # as in BTSPAS
# Priors on each stretch of the log run. Both are far wider than any real run needs.
LEVEL_SD = 5.0
SLOPE_SD_PER_STRATUM = 1.0
TIMING_PERCENTS = (10, 25, 50, 75, 90)
# Past this share of the run, the curve matters more than the catch does.
MAX_UNSAMPLED_SHARE = 0.3
FEW_RECAPTURES = 7


@dataclass(frozen=True)
class SplineStratum:
    """One of a row of equal periods. None is a number that is unknown or set aside.

    Give `unmarked`, or `catch`, which includes the recaptures. `recaptured_later` are this
    period's marks that were caught one, two or more periods after it.
    """

    name: str
    marked: int | None
    recaptured: int | None
    unmarked: int | None = None
    catch: int | None = None
    jump_after: bool = False
    recaptured_later: tuple[int, ...] = ()

    @property
    def all_recaptured(self) -> int:
        """The stratum's marks that were caught again, whether in it or later."""
        return (self.recaptured or 0) + sum(self.recaptured_later)

    @property
    def has_trial(self) -> bool:
        """Whether marks were released and their recaptures are known."""
        return bool(self.marked) and self.recaptured is not None

    @property
    def caught(self) -> int | None:
        """The unmarked fish caught, or None if that is not known."""
        if self.unmarked is not None or self.catch is None:
            return self.unmarked
        return self.catch - (self.recaptured or 0)


@dataclass(frozen=True)
class FittedStratum:
    """`caught` is None where the stratum was not sampled, `observed_efficiency` with no trial."""

    stratum: str
    caught: int | None
    observed_efficiency: float | None
    jump_after: bool
    unmarked: Interval
    efficiency: Interval
    curve: float


@dataclass(frozen=True)
class RunTiming(Interval):
    """When `percent` of the unmarked run had passed, in strata since the first one began."""

    percent: int
    stratum: str


@dataclass(frozen=True)
class SplineEstimate(Interval):
    """The whole run: the unmarked fish, and the marked fish that were released."""

    mean: float
    unmarked: Interval
    strata: list[FittedStratum]
    timing: list[RunTiming]
    convergence: Convergence
    warnings: list[str]
    travel: list[Interval]  # with late recaptures: the share of marks passing 0, 1, ... strata on


def spline_estimate(
    strata: Sequence[SplineStratum], *, seed: int = 0, progress: Progress | None = None
) -> SplineEstimate:
    """The run past a trap, from strata in time order.

        recaptured_i ~ Binomial(marked_i, p_i)      logit p_i ~ Normal(μ, σ_p)
        unmarked_i ~ Binomial(U_i, p_i)             U_i ~ Poisson(exp(spline(i) + error_i))

    The spline is cubic, with a penalty on its coefficients' second differences, and starts
    afresh after each jump. Bonner and Schwarz (2011), Biometrics 67: 1498-1507.

    With `recaptured_later`, each release has a log-normal travel time, and a mark is recaptured in
    stratum j with the chance of passing then, times p_j.
    """
    if are_late := any(stratum.recaptured_later for stratum in strata):
        strata = _with_unmarked(strata)
    _check(strata)
    require_numpyro()
    from estimators.models.sampling import sample
    from estimators.models.spline_model import SplineData, run_curve, with_travel

    marked = np.array([s.marked if s.has_trial else 0 for s in strata], float)
    recaptured = np.array([s.all_recaptured if s.has_trial else 0 for s in strata], float)
    caught = np.array([s.caught or 0 for s in strata], float)
    sampled = np.array([s.caught is not None for s in strata])
    marks_in_catch = np.array([_marks_in_catch(s) for s in strata], float)

    pooled = (recaptured.sum() + 0.5) / (marked.sum() + 1)
    index = np.arange(len(strata))
    log_run = np.interp(index, index[sampled], np.log((caught[sampled] + 0.5) / pooled))
    season = SplineData(
        marked,
        recaptured,
        caught,
        sampled.astype(float),
        marks_in_catch,
        np.array(log_run.mean()),
        *_curve_prior(strata),
    )
    start = {
        "mean": special.logit(pooled),
        "spread": 0.5,
        "precision": [4, 4],
        "score": np.zeros(len(strata)),
        "log_catch": log_run + sampled * np.log(pooled),
    }
    if are_late:
        season, start = with_travel(season, start, _by_delay(strata))
    posterior = sample(run_curve, season, start, seed=seed, progress=progress)

    efficiency = posterior.draws["trap_efficiency"]
    missed = poisson_draws(posterior.draws["missed"], np.random.default_rng(seed))
    unmarked = np.maximum(caught - efficiency * marks_in_catch, 0) + missed
    totals = unmarked.sum(axis=1) + sum(s.marked or 0 for s in strata)
    total = summarise(totals)
    curve = np.median(posterior.draws["curve"], axis=0)
    fitted = [
        FittedStratum(
            s.name,
            s.caught,
            s.all_recaptured / s.marked if s.marked and s.has_trial else None,
            s.jump_after,
            summarise(fish),
            summarise(share),
            float(smooth),
        )
        for s, fish, share, smooth in zip(strata, unmarked.T, efficiency.T, curve, strict=True)
    ]
    return SplineEstimate(
        **vars(total),
        mean=float(totals.mean()),
        unmarked=summarise(unmarked.sum(axis=1)),
        strata=fitted,
        timing=[_timing(unmarked, percent, strata) for percent in TIMING_PERCENTS],
        convergence=posterior.convergence,
        warnings=posterior.convergence.warnings() + _warnings(strata, fitted, total),
        travel=[summarise(share) for share in posterior.draws["travel"].T] if are_late else [],
    )


def _with_unmarked(strata: Sequence[SplineStratum]) -> list[SplineStratum]:
    """With each `catch` turned into `unmarked`, by taking out the marks of every release."""
    table = recapture_table([(s.recaptured or 0, *s.recaptured_later) for s in strata])
    found = []
    for row, (stratum, marks) in enumerate(zip(strata, table.sum(axis=0), strict=True)):
        unmarked = stratum.unmarked if stratum.catch is None else stratum.catch - int(marks)
        if stratum.recaptured is None and any(stratum.recaptured_later):
            raise EstimateError("fill in recaptured, or empty the later recaptures too", row=row)
        if stratum.unmarked not in (None, unmarked) or (unmarked or 0) < 0:
            raise EstimateError(
                f"the catch ({stratum.catch}) is not unmarked plus the {marks:.0f} marks caught",
                row=row,
            )
        found.append(replace(stratum, unmarked=unmarked, catch=None))
    return found


def _by_delay(strata: Sequence[SplineStratum]) -> Floats:
    """Each release's recaptures by strata since, up to the longest delay that any had."""
    table = np.zeros((len(strata), 1 + max(len(s.recaptured_later) for s in strata)))
    for row, s in enumerate(strata):
        if s.has_trial:
            table[row, : 1 + len(s.recaptured_later)] = s.recaptured or 0, *s.recaptured_later
    return table[:, : max(2, 1 + np.flatnonzero(table.any(axis=0))[-1])]


def _marks_in_catch(stratum: SplineStratum) -> int:
    unsorted = stratum.unmarked is None and stratum.catch and stratum.recaptured is None
    return (stratum.marked or 0) if unsorted else 0


def _check(strata: Sequence[SplineStratum]) -> None:
    if len(strata) > MAX_STRATA:
        raise EstimateError(
            f"{len(strata)} strata are more than {MAX_STRATA}: pool them into weeks"
        )
    for row, stratum in enumerate(strata):
        if cause := _fault(stratum):
            raise EstimateError(cause, row=row)
    check_equal_periods([stratum.name for stratum in strata])
    sampled = sum(s.caught is not None for s in strata)
    if sampled < MIN_SAMPLED_STRATA:
        raise EstimateError(
            f"a run curve needs a catch in {MIN_SAMPLED_STRATA} or more strata, not {sampled}"
        )
    if not any(s.has_trial and s.all_recaptured for s in strata):
        raise EstimateError("there are no recaptures, so the trap's efficiency is unknown")
    if not any(s.caught for s in strata):
        raise EstimateError("no unmarked fish were caught, so there is no run to estimate")
    for stretch in _stretches(strata):
        if all(strata[row].caught is None for row in stretch):
            raise EstimateError(
                "no stratum from here to the next jump or the end has a catch, so nothing shows "
                "the size of this part of the run",
                row=stretch[0],
            )


def _fault(stratum: SplineStratum) -> str | None:
    for name in ("marked", "recaptured", "unmarked", "catch"):
        if not 0 <= (getattr(stratum, name) or 0) < np.inf:
            return f"{name} must be a count of 0 or more"
    recaptured = stratum.all_recaptured
    if stratum.marked is not None and recaptured > stratum.marked:
        return f"more recaptures ({recaptured}) than marks ({stratum.marked})"
    if stratum.catch is not None and recaptured > stratum.catch:
        return f"more recaptures ({recaptured}) than catch ({stratum.catch})"
    known = None not in (stratum.catch, stratum.unmarked, stratum.recaptured)
    if known and stratum.catch != (stratum.unmarked or 0) + recaptured:
        return f"the catch ({stratum.catch}) is not unmarked plus recaptured"
    return None


def _stretches(strata: Sequence[SplineStratum]) -> list[range]:
    """The rows between jumps."""
    starts = [row + 1 for row, stratum in enumerate(strata[:-1]) if stratum.jump_after]
    return [range(first, end) for first, end in pairwise([0, *starts, len(strata)])]


def _curve_prior(strata: Sequence[SplineStratum]) -> tuple[Floats, Floats, Floats]:
    """Eigenvectors of the log run's prior, and the variance of bends and of lines along each."""
    parts = [_stretch_prior(len(stretch)) for stretch in _stretches(strata)]
    directions, bends, lines = zip(*parts, strict=True)
    return linalg.block_diag(*directions), np.concatenate(bends), np.concatenate(lines)


def _stretch_prior(count: int) -> tuple[Floats, Floats, Floats]:
    time = np.arange(count) - (count - 1) / 2
    line = np.column_stack([np.full(count, LEVEL_SD), time * SLOPE_SD_PER_STRATUM])[:, :count]
    line_variance = (line**2).sum(axis=0)
    if count <= 2:
        return line / np.sqrt(line_variance), np.zeros(count), line_variance

    spans = max(1, round(count / STRATA_PER_KNOT))
    knots = count * (np.arange(-3, spans + 4) / spans - 0.5)
    basis = BSpline.design_matrix(time, knots, 3).toarray()
    second_differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    curved = linalg.null_space(line.T)
    bends = curved.T @ basis @ np.linalg.pinv(second_differences)
    bend_variance, turn = np.linalg.eigh(bends @ bends.T)
    return (
        np.column_stack([line / np.sqrt(line_variance), curved @ turn]),
        np.concatenate([[0, 0], np.maximum(bend_variance, 0)]),
        np.concatenate([line_variance, np.zeros(count - 2)]),
    )


def _timing(unmarked: Floats, percent: int, strata: Sequence[SplineStratum]) -> RunTiming:
    """Fish are taken to pass evenly within a stratum."""
    passed = unmarked.cumsum(axis=1)
    still_wanted = passed[:, -1:] * percent / 100 - (passed - unmarked)
    elapsed = summarise(np.clip(still_wanted / np.maximum(unmarked, 1e-9), 0, 1).sum(axis=1))
    return RunTiming(**vars(elapsed), percent=percent, stratum=strata[int(elapsed.estimate)].name)


def _warnings(
    strata: Sequence[SplineStratum], fitted: Sequence[FittedStratum], total: Interval
) -> list[str]:
    found = unidentified("the run", total, "It needs more recaptures or fewer unsampled strata")
    recaptures = sum(s.all_recaptured for s in strata if s.has_trial)
    if recaptures <= FEW_RECAPTURES:
        found.append(f"the whole season rests on {recaptures} recaptures")
    if sum(s.has_trial for s in strata) < 3:
        found.append(
            "marks were released in fewer than 3 strata, so the data cannot show how efficiency "
            "varies: the interval rests on the prior"
        )
    unsampled = sum(s.unmarked.estimate for s in fitted if s.caught is None) / total.estimate
    if unsampled > MAX_UNSAMPLED_SHARE:
        found.append(f"{unsampled:.0%} of the estimate is from strata that were not sampled")
    return found

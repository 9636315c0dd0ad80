"""The run past a trap that takes a share of the river, from nightly catches and trials with marks.

Nights that were not fished are filled by the gap model. Weeks are the strata, pooled until each
has enough recaptures. A stratum's run is u(M+1)/(R+1), for u unmarked fish caught (Carlson,
Coggins and Swanton 1998). The marks are not added: they were counted when they were first caught,
or are no part of the run.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import groupby
from typing import Literal

from estimators.errors import EstimateError
from estimators.gaps import estimate_with_gap_model
from estimators.limits import log_limits
from estimators.petersen import seber_variance
from estimators.season import WEEK_NIGHTS, NightCount
from estimators.stratified.schooling import schooling_interval
from estimators.stratified.trials import MarkTrial, Trial, pool_weeks, usable_trials

TrapModel = Literal["stratified", "spline"]

# A night fished for less than this share says too little of the rest, and is a gap.
LEAST_FISHED = 0.3
# With fewer of its nights fished than this, a season would be mostly guessed.
LEAST_NIGHTS_FISHED = 0.25
# A catch says nothing of the fish that pass more than a week before or after it.
FARTHEST_END_NIGHTS = 7
# Two errors that the season cannot measure, as CVs: of the fish added for the part of a night
# that was not fished, and of an efficiency that is carried to weeks with no release.
PART_NIGHT_CV = 0.3
CARRIED_EFFICIENCY_CV = 0.3
# A catch at the first or last nights fished that is over this share of the peak's is no tail.
BUSY_END = 0.2
_END_NIGHTS = 3
FEWEST_SPLINE_WEEKS = 4


@dataclass(frozen=True)
class TrapNight:
    """Unmarked fish caught, and the share of a full night's fishing that caught them."""

    night: date
    catch: float
    fished: float = 1.0


@dataclass(frozen=True)
class TrapStratum:
    """One or more weeks. `catch` has the fish filled in for gaps; `caught` has not."""

    first: date
    last: date
    marked: float
    recaptured: int
    caught: float
    catch: float
    efficiency: float
    estimate: float


@dataclass(frozen=True)
class NightlyRun:
    night: date
    estimate: float
    fished: bool


@dataclass(frozen=True)
class PartialTrapRun:
    """`low` and `high` are 95% limits, which hold schooling, gaps and weeks with no release."""

    estimate: float
    low: float
    high: float
    dispersion: float
    strata: tuple[TrapStratum, ...]
    nightly: tuple[NightlyRun, ...]
    warnings: tuple[str, ...]


def partial_trap_run(
    nights: Sequence[TrapNight],
    trials: Sequence[MarkTrial],
    *,
    discharge: Mapping[date, float] | None = None,
    model: TrapModel = "stratified",
) -> PartialTrapRun:
    """`nights` are all of the season's so far, in order, whether they were fished or not."""
    usable, warnings = usable_trials(trials, {night.night: night.fished for night in nights})
    span = _within_reach(nights, warnings)
    catch, gap_limits = _fill_gaps(span, discharge, warnings)

    def week(night: date) -> int:
        return (night - nights[0].night).days // WEEK_NIGHTS

    weeks = [list(found) for _, found in groupby(span, lambda night: week(night.night))]
    by_week = [[t for t in usable if week(t.night) == week(found[0].night)] for found in weeks]
    pools = pool_weeks(by_week)
    strata = [
        _stratum(
            [n for at in pool for n in weeks[at]], [t for at in pool for t in by_week[at]], catch
        )
        for pool in pools
    ]
    se = math.sqrt(
        sum(seber_variance(s.marked, s.catch + s.recaptured, s.recaptured) for s in strata)
    )
    total = sum(stratum.estimate for stratum in strata)
    marks = schooling_interval(total, se, [(t.marked, t.recaptured) for t in usable])
    limits = marks.low, marks.high
    if model == "spline" and len(weeks) < FEWEST_SPLINE_WEEKS:
        model = "stratified"
        warnings.append(f"the spline needs {FEWEST_SPLINE_WEEKS} weeks; until then they are pooled")
    if model == "spline":
        strata, limits = _by_spline(weeks, by_week, catch, (total, *limits), warnings)
    else:
        warnings += _pooling_warnings(strata, [[by_week[at] for at in pool] for pool in pools])

    efficiency = {
        n.night: s.efficiency for s in strata for n in span if s.first <= n.night <= s.last
    }
    run = {night: fish / efficiency[night] for night, fish in catch.items()}
    total = sum(run.values())
    errors = [
        (total - limits[0], limits[1] - total),
        _gap_error(span, run, catch, gap_limits),
        _spread(sum(run[n.night] * (1 - n.fished) for n in span if _is_sample(n)), PART_NIGHT_CV),
    ]
    for tested, stretch in groupby(zip(weeks, by_week, strict=True), lambda pair: bool(pair[1])):
        if not tested and model == "stratified":
            fish = sum(run[night.night] for found, _ in stretch for night in found)
            errors.append(_spread(fish, CARRIED_EFFICIENCY_CV))
    low, high = _combine(total, errors)
    return PartialTrapRun(
        estimate=total,
        low=min(total, max(low, sum(night.catch for night in span))),
        high=high,
        dispersion=marks.dispersion,
        strata=tuple(strata),
        nightly=tuple(NightlyRun(n.night, run[n.night], _is_sample(n)) for n in span),
        warnings=tuple(warnings),
    )


def _is_sample(night: TrapNight) -> bool:
    return night.fished >= LEAST_FISHED


def _within_reach(nights: Sequence[TrapNight], warnings: list[str]) -> Sequence[TrapNight]:
    """The nights from a week before the first that was fished to a week after the last."""
    fished = [at for at, night in enumerate(nights) if _is_sample(night)]
    if not any(nights[at].catch for at in fished):
        raise EstimateError("no unmarked fish were caught on a night that was fished")
    start = max(0, fished[0] - FARTHEST_END_NIGHTS)
    span = nights[start : fished[-1] + FARTHEST_END_NIGHTS + 1]
    if len(fished) < LEAST_NIGHTS_FISHED * len(span):
        raise EstimateError(
            f"the trap fished only {len(fished)} of the {len(span)} nights from {span[0].night} to "
            f"{span[-1].night}, too few to fill the rest. If a row holds the catch of several "
            "nights, give its hours fished"
        )
    rates = [nights[at].catch / nights[at].fished for at in fished]
    peak = max(sum(rates[at : at + _END_NIGHTS]) for at in range(len(rates)))
    for end, unseen, side, night in (
        (rates[:_END_NIGHTS], start, "before", span[0].night),
        (rates[-_END_NIGHTS:], len(nights) - start - len(span), "after", span[-1].night),
    ):
        if unseen and sum(end) > BUSY_END * peak:
            warnings.append(
                f"the estimate is of part of the run: it leaves out the {unseen} nights {side} "
                f"{night}, and the nearest catches were {sum(end) / peak:.0%} of the peak's"
            )
    return span


def _fill_gaps(
    span: Sequence[TrapNight], discharge: Mapping[date, float] | None, warnings: list[str]
) -> tuple[dict[date, float], tuple[float, float]]:
    """Each night's catch had it been fished in full, and how far below and above the sum may be."""
    counts = [
        NightCount(n.night, n.catch / n.fished if _is_sample(n) else None, seen=n.catch)
        for n in span
    ]
    if short := [night for night in span if _is_sample(night) and night.fished < 1]:
        added = sum(night.catch / night.fished - night.catch for night in short)
        warnings.append(
            f"the trap fished only in part on {len(short)} of {len(span)} nights, and {added:,.0f} "
            "fish are added to their catch"
        )
    if not (gaps := sum(count.count is None for count in counts)):
        return {count.night: count.count or 0.0 for count in counts}, (0.0, 0.0)
    filled = estimate_with_gap_model(
        counts, first=span[0].night, last=span[-1].night, discharge=discharge
    )
    share = sum(night.estimate for night in filled.nightly if not night.sampled) / filled.estimate
    warnings.append(
        f"the trap did not fish {gaps} of {len(span)} nights; the gap model fills them with "
        f"{share:.0%} of the catch"
    )
    catch = {night.night: night.estimate for night in filled.nightly}
    return catch, (filled.estimate - filled.low, filled.high - filled.estimate)


def _stratum(
    nights: Sequence[TrapNight], trials: Sequence[Trial], catch: Mapping[date, float]
) -> TrapStratum:
    marked, recaptured = sum(t.marked for t in trials), sum(t.recaptured for t in trials)
    whole, efficiency = sum(catch[n.night] for n in nights), (recaptured + 1) / (marked + 1)
    caught = sum(night.catch for night in nights)
    first, last = nights[0].night, nights[-1].night
    return TrapStratum(
        first, last, marked, recaptured, caught, whole, efficiency, whole / efficiency
    )


def _by_spline(
    weeks: Sequence[Sequence[TrapNight]],
    by_week: Sequence[Sequence[Trial]],
    catch: Mapping[date, float],
    stratified: tuple[float, float, float],
    warnings: list[str],
) -> tuple[list[TrapStratum], tuple[float, float]]:
    """The weeks, and limits. The model has no schools, so its limits are only ever widened."""
    from estimators.models.spline import SplineStratum, spline_estimate

    plain = [_stratum(nights, trials, catch) for nights, trials in zip(weeks, by_week, strict=True)]
    fit = spline_estimate(
        [
            SplineStratum(str(number), round(week.marked), week.recaptured, round(week.catch))
            for number, week in enumerate(plain, 1)
        ]
    )
    warnings += fit.warnings
    strata = [
        replace(
            week,
            efficiency=found.efficiency.estimate,
            estimate=week.catch / found.efficiency.estimate,
        )
        for week, found in zip(plain, fit.strata, strict=True)
    ]
    total, (estimate, low, high) = sum(week.estimate for week in strata), stratified
    return strata, (
        min(fit.unmarked.low, total * low / estimate),
        max(fit.unmarked.high, total * high / estimate),
    )


def _pooling_warnings(
    strata: Sequence[TrapStratum], trials: Sequence[Sequence[Sequence[Trial]]]
) -> list[str]:
    pooled = [
        f"{s.first} to {s.last}" for s in strata if s.last - s.first >= timedelta(WEEK_NIGHTS)
    ]
    if not pooled:
        return []
    untested = sum(not week for pool in trials for week in pool)
    carried = f" ({untested} had no release)" * bool(untested)
    return [f"weeks with too few recaptures{carried} are pooled: {'; '.join(pooled)}"]


def _gap_error(
    span: Sequence[TrapNight],
    run: Mapping[date, float],
    catch: Mapping[date, float],
    limits: tuple[float, float],
) -> tuple[float, float]:
    """The gap model's error in the catch, as fish in the run."""
    gaps = [night.night for night in span if not _is_sample(night)]
    filled = sum(catch[night] for night in gaps)
    expansion = sum(run[night] for night in gaps) / filled if filled else 0.0
    return limits[0] * expansion, limits[1] * expansion


def _spread(fish: float, cv: float) -> tuple[float, float]:
    low, high = log_limits(fish, cv * fish)
    return fish - low, high - fish


def _combine(total: float, errors: Sequence[tuple[float, float]]) -> tuple[float, float]:
    """Limits from independent errors, each as fish below and above. They add on a log scale."""
    down = math.hypot(*(math.log(max(1 - below / total, 1e-6)) for below, _ in errors))
    up = math.hypot(*(math.log1p(above / total) for _, above in errors))
    return total * math.exp(-down), total * math.exp(up)

"""What sampling fewer nights would cost: the effort study of Newcomb and Coon (1997)."""

import math
import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean, quantiles

from estimators.errors import EstimateError
from estimators.nights import Variance, expand_weeks
from estimators.planning.minutes import CHIGNIK_CLUMPING, MinutesLevel, predict_minutes
from estimators.run import RunEstimate
from estimators.season import PAPER_NIGHT_HOURS, Season

RANDOM_SCHEDULES = 200
# The paper's schedules. It calls every third night 30%.
SCHEDULES = (
    (80, "at random", None),
    (50, "every other night", 2),
    (30, "every third night", 3),
    (20, "at random", None),
)


@dataclass(frozen=True)
class EffortLevel:
    """Results over all the `schedules` of one kind, against the estimate from every night.

    `se` is the mean of the SEs that the schedules would have reported, and `error` the root mean
    square of their real errors. `low` to `high` holds 95% of their estimates, or all of them for
    a fixed interval. `coverage` is the share whose 95% interval held the full estimate.
    """

    percent: int
    schedule: str
    schedules: int
    nights: float
    estimate: float
    low: float
    high: float
    se: float
    error: float
    coverage: float


@dataclass(frozen=True)
class EffortStudy:
    """The estimate from every sampled night, and what fewer `nights` or `minutes` would give."""

    estimate: float
    se: float
    low: float
    high: float
    nights: tuple[EffortLevel, ...]
    clumping: float
    minutes: tuple[MinutesLevel, ...]
    warnings: tuple[str, ...]


def study_effort(
    season: Season,
    variance: Variance = "paper",
    night_hours: float = PAPER_NIGHT_HOURS,
    clumping: float = CHIGNIK_CLUMPING,
    seed: int = 0,
) -> EffortStudy:
    """Eq. 1-6 on 80, 50, 30 and 20% of the nights, and the error of counting part of each hour.

    The paper tried one schedule of each kind; this tries every start of the fixed ones and 200 of
    the random ones. Nights that the season lacks stay lacking.
    """
    full = expand_weeks(season, variance)
    lots = random.Random(seed)
    levels, warnings = [], list(full.warnings)
    for percent, name, step in SCHEDULES:
        runs = []
        for kept in _schedules(len(season.nights), percent, step, lots):
            with suppress(EstimateError):  # Too few nights for an interval.
                runs.append(expand_weeks(_thinned(season, kept), variance))
        if runs:
            levels.append(_level(percent, name, runs, full.estimate))
        else:
            warnings.append(f"{percent}% of the nights is too few for an estimate")
    # Chance acts on the fish that cross the watched sill, so the error is scaled up with them.
    at_sill = [night.estimate * season.sill_share for night in full.nightly]
    minutes = tuple(
        replace(level, se=level.se / season.sill_share)
        for level in predict_minutes(at_sill, night_hours, clumping)
    )
    return EffortStudy(
        full.estimate,
        full.se,
        full.low,
        full.high,
        tuple(levels),
        clumping,
        minutes,
        tuple(warnings),
    )


def _schedules(
    nights: int, percent: int, step: int | None, lots: random.Random
) -> Iterator[set[int]]:
    if step:
        yield from (set(range(start, nights, step)) for start in range(step))
    else:
        for _ in range(RANDOM_SCHEDULES):
            yield set(lots.sample(range(nights), round(nights * percent / 100)))


def _thinned(season: Season, kept: set[int]) -> Season:
    def thin(counts: Sequence[float | None]) -> list[float | None]:
        return [count if at in kept else None for at, count in enumerate(counts)]

    return replace(
        season,
        cameras={camera: thin(counts) for camera, counts in season.cameras.items()},
        trap=thin(season.trap),
        seen=[seen or 0.0 for seen in thin(season.seen)],
    )


def _level(percent: int, name: str, runs: Sequence[RunEstimate], full: float) -> EffortLevel:
    estimates = [run.estimate for run in runs]
    low, high = min(estimates), max(estimates)
    if len(runs) >= 40:
        low, *_, high = quantiles(estimates, n=40, method="inclusive")
    slack = full * 1e-12
    return EffortLevel(
        percent=percent,
        schedule=name,
        schedules=len(runs),
        nights=fmean(sum(week.sampled for week in run.weeks) for run in runs),
        estimate=fmean(estimates),
        low=low,
        high=high,
        se=fmean(run.se for run in runs),
        error=math.sqrt(fmean((estimate - full) ** 2 for estimate in estimates)),
        coverage=fmean(run.low - slack <= full <= run.high + slack for run in runs),
    )

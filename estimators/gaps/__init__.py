"""Fills a season's unsampled nights from a time-series model of the run, with honest limits."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.errors import EstimateError
from estimators.gaps.cameras import companion_of, shares_of
from estimators.gaps.run_process import Floats, Noise
from estimators.gaps.tails import Gap, draw_gap
from estimators.gaps.weather import Weather, read_weather
from estimators.limits import Z_95
from estimators.run import CameraWeek, Night, RunEstimate, Week, run_timing
from estimators.season import NightCount, Season, arrange_season

DRAWS = 4000
LONGEST_SEASON_NIGHTS = 550  # The work grows with the cube of the season's length.
FAR_NIGHTS = 14  # Beyond this, the nights on either side say little about an outage.


def estimate_with_gap_model(
    counts: Sequence[NightCount],
    *,
    first: date | None = None,
    last: date | None = None,
    sill_share: float = 1.0,
    reviewer_cv: float | Mapping[str, float] = 0.0,
    method: Literal["video", "visual"] | None = None,
    discharge: Mapping[date, float] | None = None,
    temperature: Mapping[date, float] | None = None,
    seed: int = 0,
) -> RunEstimate:
    """The sampled fish, plus the mean of the model's draws for the nights that were not.

    A dead camera is drawn from its own nights and from the cameras that worked; a night with no
    camera from the river's totals on other nights. Both use discharge and temperature where
    given. Reviewer variance is added as in Eq. 6 of Newcomb and Coon (1997).
    """
    season = arrange_season(
        counts,
        first=first,
        last=last,
        sill_share=sill_share,
        reviewer_cv=reviewer_cv,
        method=method,
    )
    return model_gaps(season, discharge or {}, temperature or {}, seed)


def model_gaps(
    season: Season, discharge: Mapping[date, float], temperature: Mapping[date, float], seed: int
) -> RunEstimate:
    """`estimate_with_gap_model` for a season that is already laid out."""
    if len(season.nights) > LONGEST_SEASON_NIGHTS:
        raise EstimateError(
            f"the gap model takes up to {LONGEST_SEASON_NIGHTS} nights, not {len(season.nights)}; "
            "estimate each season apart (--by)"
        )
    warnings = list(season.warnings)
    sampled = [season.sampled(at) for at in range(len(season.nights))]
    weather = read_weather(season.nights, sampled, discharge, temperature, warnings)
    noise = Noise.draw(DRAWS, len(season.nights), seed)
    fills = _fill(season, weather, noise)
    longest = max(_run_lengths(not counted for counted in sampled))
    if longest > FAR_NIGHTS:
        warnings.append(f"{longest} nights in a row were not fully sampled; the fill is weak")
    return _summarise(season, fills, warnings)


@dataclass(frozen=True)
class _Fills:
    """`counted` fish by night, the `mean` and `draws` of the rest, and each camera's nights."""

    counted: Floats
    mean: Floats
    draws: Floats
    cameras: dict[str, Floats]


def _fill(season: Season, weather: Weather, noise: Noise) -> _Fills:
    cameras = np.array(list(season.cameras.values()), dtype=float)
    trap = np.array(season.trap, dtype=float)
    working = ~np.isnan(cameras)
    dark = ~working.any(axis=0) & np.isnan(trap)
    counted = np.where(np.isnan(trap), np.nansum(cameras, axis=0), trap)
    _check_enough(season, working, dark)
    shares = shares_of(cameras)
    mean, draws = np.zeros_like(counted), np.zeros_like(noise.normals)
    expected = np.nan_to_num(cameras)

    for camera, own in enumerate(cameras):
        dead = np.flatnonzero(working.any(axis=0) & ~working[camera])
        if len(dead):
            companion = companion_of(np.delete(cameras, camera, 0), np.delete(shares, camera))
            overlap = np.count_nonzero(~np.isnan(own + companion))
            gap = draw_gap(own, dead, weather, noise, companion if overlap >= 2 else None)
            mean[dead] += gap.mean
            draws[:, dead] += gap.draws
            expected[camera, dead] = gap.mean
    if dark.any():
        totals = np.where(dark, np.nan, counted + mean)
        gap = draw_gap(totals, np.flatnonzero(dark), weather, noise)
        mean[dark], draws[:, dark] = gap.mean, gap.draws
    unsampled = [not season.sampled(at) for at in range(len(counted))]
    rest = Gap(mean, draws).at_least((np.array(season.seen) - counted) * unsampled)
    expected[:, dark] = np.outer(shares, rest.mean[dark])
    if len(cameras) == 1:  # As in Eq. 1, a lone station's trap nights are its own.
        expected += np.nan_to_num(trap)
    return _Fills(counted, rest.mean, rest.draws, dict(zip(season.cameras, expected, strict=True)))


def _run_lengths(flags: Iterable[bool]) -> list[int]:
    """For each night, how many flagged nights in a row it is among."""
    runs = [(flagged, len(list(run))) for flagged, run in groupby(flags)]
    return [nights if flagged else 0 for flagged, nights in runs for _ in range(nights)]


def _check_enough(season: Season, working: NDArray[np.bool], dark: NDArray[np.bool]) -> None:
    several = len(season.cameras) > 1
    nights = sum(catch is None for catch in season.trap) if several else len(season.nights)
    for camera, own in zip(season.cameras, working, strict=True):
        sampled = np.count_nonzero(own) if several else nights - np.count_nonzero(dark)
        if sampled < min(2, nights):
            whose = f"camera {camera!r}: " * several
            raise EstimateError(
                f"{whose}{sampled} of {nights} nights sampled; the gap model needs at least two"
            )


@dataclass(frozen=True)
class _Total:
    estimate: float
    low: float
    high: float
    sampling_variance: float


def _total(fills: _Fills, nights: range, seen: float, reviewer_variance: float) -> _Total:
    """The fish of some nights, with reviewer error added to the draws' limits."""
    part = slice(nights.start, nights.stop)
    counted, mean = math.fsum(fills.counted[part]), math.fsum(fills.mean[part])
    drawn = fills.draws[:, part].sum(axis=1)
    low, high = np.quantile(drawn, [0.025, 0.975]) if drawn.any() else (0.0, 0.0)
    below, above, variance = max(mean - low, 0), max(high - mean, 0), float(drawn.var())
    estimate, margin = counted + mean, Z_95 * math.sqrt(reviewer_variance)
    low = min(estimate, max(estimate - math.hypot(below, margin), seen))
    return _Total(estimate, low, estimate + math.hypot(above, margin), variance)


def _camera_weeks(season: Season, fills: _Fills, week: range) -> list[CameraWeek]:
    weeks = []
    for camera, counts in season.cameras.items():
        nights = [at for at in week if season.trap[at] is None]
        sampled = sum(counts[at] is not None for at in nights)
        # As in Eq. 6, a filled night carries the reviewer error of the counts behind it.
        fish, cvs = fills.cameras[camera], season.reviewer_cvs[camera]
        counted = math.fsum(counts[at] or 0.0 for at in nights)
        trap_nights = (len(week) - len(nights)) * (len(season.cameras) == 1)
        weeks.append(
            CameraWeek(
                camera=camera,
                nights=len(nights) + trap_nights,
                sampled=sampled + trap_nights,
                estimate=math.fsum(fish[week]),
                sampling_variance=None,
                reviewer_variance=math.fsum((cvs[at] * fish[at]) ** 2 for at in nights),
                expansion=math.fsum(fish[nights]) / counted if counted else 1.0,
                joined=False,
            )
        )
    return weeks


def _week(season: Season, fills: _Fills, week: range) -> Week:
    cameras = _camera_weeks(season, fills, week)
    seen = math.fsum(season.seen[at] for at in week)
    reviewer = math.fsum(camera.reviewer_variance for camera in cameras)
    total = _total(fills, week, seen, reviewer)
    return Week(
        first=season.nights[week[0]],
        last=season.nights[week[-1]],
        nights=len(week),
        sampled=sum(map(season.sampled, week)),
        trap_nights=sum(season.trap[at] is not None for at in week),
        seen=seen,
        se=math.sqrt(total.sampling_variance + reviewer),
        variance=total.sampling_variance + reviewer,
        reviewer_variance=reviewer,
        joined=False,
        cameras=tuple(cameras),
        **vars(total),
    )


def _night(season: Season, fills: _Fills, at: int) -> Night:
    if season.sampled(at):
        return Night(season.nights[at], float(fills.counted[at]), sampled=True)
    total = _total(fills, range(at, at + 1), season.seen[at], 0.0)
    return Night(season.nights[at], total.estimate, False, total.low, total.high)


def _summarise(season: Season, fills: _Fills, warnings: list[str]) -> RunEstimate:
    every_night = range(len(season.nights))
    weeks = tuple(_week(season, fills, week) for week in season.weeks)
    nightly = tuple(_night(season, fills, at) for at in every_night)
    seen = math.fsum(season.seen)
    reviewer = math.fsum(week.reviewer_variance for week in weeks)
    total = _total(fills, every_night, seen, reviewer)
    return RunEstimate(
        se=math.sqrt(total.sampling_variance + reviewer),
        seen=seen,
        variance=total.sampling_variance + reviewer,
        reviewer_variance=reviewer,
        timing=run_timing(nightly),
        weeks=weeks,
        nightly=nightly,
        warnings=tuple(warnings),
        **vars(total),
    )

"""Weekly expansion of nightly counts: Equations 1-4 and 6 of Newcomb and Coon (1997)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from estimators.errors import EstimateError
from estimators.run import CameraWeek, Night, RunEstimate, Week, normal_limits, run_timing
from estimators.season import NightCount, Season, arrange_season

Variance: TypeAlias = Literal["paper", "survey"]

# Outages this long are where Eq. 2's interval was found to fail.
LONG_OUTAGE_NIGHTS = 3


def estimate_nights(
    counts: Sequence[NightCount],
    *,
    first: date | None = None,
    last: date | None = None,
    sill_share: float = 1.0,
    reviewer_cv: float | Mapping[str, float] = 0.0,
    variance: Variance = "paper",
    method: Literal["video", "visual"] | None = None,
) -> RunEstimate:
    """A season's run from its nightly counts, week by week (Newcomb and Coon 1997).

    With N nights in a week, n of them sampled, C a count ÷ `sill_share` and EF a trap catch:

        one station (Eq. 1)       N/n · (ΣC + EF), where n includes the trap nights
        several cameras (Eq. 3)   Σ N/n · ΣC + EF, where N and n leave the trap nights out
        variance (Eq. 6)          sampling variance + N/n · Σ(K·C)², for each camera

    K is `reviewer_cv`, one number or one for each camera. An incomplete week with fewer than two
    sampled nights is joined to the week before it, or at the start to the week after.
    """
    season = arrange_season(
        counts,
        first=first,
        last=last,
        sill_share=sill_share,
        reviewer_cv=reviewer_cv,
        method=method,
    )
    return expand_weeks(season, variance)


def sampling_variance(counts: Sequence[float], nights: int, variance: Variance = "paper") -> float:
    """The variance of a week's total from the `counts` of n of its N `nights`.

    "paper" is Eq. 2, N(N−n)/(N−1) · Σ(C − mean)², with the square that the print omits.
    "survey" is the textbook N(N−n)·s²/n.
    """
    sampled = len(counts)
    if variance not in ("paper", "survey"):
        raise EstimateError(f"the variance {variance!r} is not paper or survey")
    if sampled == nights:
        return 0.0
    if not 2 <= sampled < nights:
        raise EstimateError(f"{sampled} sampled nights of {nights} give no variance")
    mean = math.fsum(counts) / sampled
    squares = math.fsum((count - mean) ** 2 for count in counts)
    divisor = nights - 1 if variance == "paper" else sampled * (sampled - 1)
    return nights * (nights - sampled) * squares / divisor


@dataclass(frozen=True)
class _Series:
    """What one camera is expanded from, by night. An unsampled night's count is None."""

    camera: str
    counts: dict[int, float | None]
    reviewer_variances: dict[int, float]

    def nights(self, weeks: Sequence[range]) -> list[int]:
        return [at for week in weeks for at in week if at in self.counts]

    def sampled(self, weeks: Sequence[range]) -> list[float]:
        return [count for at in self.nights(weeks) if (count := self.counts[at]) is not None]

    def reviewer_variance(self, weeks: Sequence[range]) -> float:
        return math.fsum(self.reviewer_variances.get(at, 0.0) for at in self.nights(weeks))

    def lacks_variance(self, weeks: Sequence[range]) -> bool:
        return len(self.sampled(weeks)) < min(2, len(self.nights(weeks)))


def expand_weeks(season: Season, variance: Variance = "paper") -> RunEstimate:
    """`estimate_nights` for a season that is already laid out."""
    warnings = list(season.warnings)
    trap_apart = len(season.cameras) > 1
    parts: list[list[float]] = [[catch or 0.0] if trap_apart else [] for catch in season.trap]
    camera_weeks: dict[range, list[CameraWeek]] = {week: [] for week in season.weeks}
    for camera in season.cameras:
        series = _series(season, camera, trap_apart)
        for stratum in _strata(series, season, warnings):
            sampled = series.sampled(stratum)
            mean = math.fsum(sampled) / len(sampled) if sampled else 0.0
            for at in series.nights(stratum):
                parts[at].append(mean if (count := series.counts[at]) is None else count)
            for week, part in zip(stratum, _expand(series, stratum, mean, variance), strict=True):
                camera_weeks[week].append(part)
    fish = _at_least_seen([math.fsum(night) for night in parts], season, warnings)
    nightly = tuple(
        Night(night, fish[at], season.sampled(at)) for at, night in enumerate(season.nights)
    )
    weeks = tuple(_week(season, week, nightly, camera_weeks[week]) for week in season.weeks)
    estimate, seen = math.fsum(week.estimate for week in weeks), math.fsum(season.seen)
    sampling = math.fsum(week.sampling_variance for week in weeks)
    reviewer = math.fsum(week.reviewer_variance for week in weeks)
    return RunEstimate(
        estimate,
        math.sqrt(sampling + reviewer),
        *normal_limits(estimate, sampling + reviewer, seen),
        seen=seen,
        variance=sampling + reviewer,
        sampling_variance=sampling,
        reviewer_variance=reviewer,
        timing=run_timing(nightly),
        weeks=weeks,
        nightly=nightly,
        warnings=(*warnings, *_outage_warning(nightly)),
    )


def _series(season: Season, camera: str, trap_apart: bool) -> _Series:
    counts = dict(enumerate(season.cameras[camera]))
    cvs = season.reviewer_cvs[camera]
    reviewer_variances = {at: (cvs[at] * c) ** 2 for at, c in counts.items() if c}  # Eq. 4
    for at, catch in enumerate(season.trap):
        if catch is not None and trap_apart:
            del counts[at]
        elif catch is not None:
            counts[at] = catch
    return _Series(camera, counts, reviewer_variances)


def _strata(series: _Series, season: Season, warnings: list[str]) -> list[list[range]]:
    """The weeks, with those that have no variance of their own joined to a neighbour."""
    whose = f"camera {series.camera!r}: " if len(season.cameras) > 1 else ""
    if series.lacks_variance(season.weeks):
        raise EstimateError(
            f"{whose}{len(series.sampled(season.weeks))} of {len(series.counts)} nights sampled; "
            "an estimate with an interval needs at least two"
        )
    strata: list[list[range]] = []
    short = False  # Whether the opening weeks are still waiting for a second sampled night.
    for week in season.weeks:
        if strata and (short or series.lacks_variance([week])):
            strata[-1].append(week)
            while len(strata) > 1 and series.lacks_variance(strata[-1]):
                strata[-2:] = [strata[-2] + strata[-1]]
        else:
            strata.append([week])
        short = series.lacks_variance(strata[-1])
    for stratum in strata:
        if len(stratum) > 1:
            thin = [str(season.nights[w[0]]) for w in stratum if series.lacks_variance([w])]
            named = " and ".join(thin) if len(thin) <= 2 else f"{thin[0]} to {thin[-1]}"
            warnings.append(
                f"{whose}fewer than two nights sampled in the week{'s' * (len(thin) > 1)} of "
                f"{named}, so {season.nights[stratum[0][0]]} to {season.nights[stratum[-1][-1]]} "
                "are joined and expanded as one"
            )
    return strata


def _expand(
    series: _Series, stratum: Sequence[range], mean: float, variance: Variance
) -> list[CameraWeek]:
    """Joined weeks keep their own counts, and share what is expanded by their unsampled nights."""
    sampled, nights = series.sampled(stratum), len(series.nights(stratum))
    sampling = sampling_variance(sampled, nights, variance)
    reviewer_per_night = series.reviewer_variance(stratum) / max(len(sampled), 1)
    weeks = []
    for week in stratum:
        own, own_nights = series.sampled([week]), len(series.nights([week]))
        unsampled = own_nights - len(own)
        weeks.append(
            CameraWeek(
                camera=series.camera,
                nights=own_nights,
                sampled=len(own),
                estimate=math.fsum(own) + unsampled * mean,
                sampling_variance=sampling * unsampled / max(nights - len(sampled), 1),
                reviewer_variance=series.reviewer_variance([week]) + unsampled * reviewer_per_night,
                expansion=nights / len(sampled) if sampled else 1.0,
                joined=len(stratum) > 1 and unsampled > 0,
            )
        )
    return weeks


def _at_least_seen(fish: list[float], season: Season, warnings: list[str]) -> list[float]:
    """Part of an unsampled night may have shown more fish than its whole week expands to."""
    for week in season.weeks:
        short = [at for at in week if not season.sampled(at) and season.seen[at] > max(fish[at], 0)]
        if short and math.fsum(fish[at] - season.seen[at] for at in week) < 0:
            for at in short:
                fish[at] = season.seen[at]
            warnings.append(
                f"the week of {season.nights[week[0]]} is raised to hold the fish seen on its "
                "partly watched nights, and is probably still too low"
            )
    return fish


def _week(
    season: Season, week: range, nightly: Sequence[Night], cameras: Sequence[CameraWeek]
) -> Week:
    estimate = math.fsum(nightly[at].estimate for at in week)
    seen = math.fsum(season.seen[at] for at in week)
    sampling = math.fsum(camera.sampling_variance or 0.0 for camera in cameras)
    reviewer = math.fsum(camera.reviewer_variance for camera in cameras)
    low, high = normal_limits(estimate, sampling + reviewer, seen)
    return Week(
        first=season.nights[week[0]],
        last=season.nights[week[-1]],
        nights=len(week),
        sampled=sum(nightly[at].sampled for at in week),
        trap_nights=sum(season.trap[at] is not None for at in week),
        seen=seen,
        estimate=estimate,
        se=math.sqrt(sampling + reviewer),
        low=low,
        high=high,
        variance=sampling + reviewer,
        sampling_variance=sampling,
        reviewer_variance=reviewer,
        joined=any(camera.joined for camera in cameras),
        cameras=tuple(cameras),
    )


def _outage_warning(nightly: Sequence[Night]) -> list[str]:
    longest, ends, running = 0, nightly[0].night, 0
    for night in nightly:
        running = 0 if night.sampled else running + 1
        if running > longest:
            longest, ends = running, night.night
    if longest < LONG_OUTAGE_NIGHTS:
        return []
    return [
        f"{longest} nights in a row, up to {ends}, were not fully sampled; the weekly interval is "
        "often too narrow after such an outage, so compare it with the gap model's"
    ]

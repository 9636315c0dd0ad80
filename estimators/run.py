"""The estimate of a run from nightly counts: the season, its weeks and its nights."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate

from estimators.limits import Z_95


@dataclass(frozen=True)
class CameraWeek:
    """`nights` is N and `sampled` is n. `joined` says that it leans on a neighbouring week.

    `expansion` is the fish estimated for each one on a sampled night: N/n of the joined weeks.
    The gap model's cameras err together, and have no `sampling_variance` of their own.
    """

    camera: str
    nights: int
    sampled: int
    estimate: float
    sampling_variance: float | None
    reviewer_variance: float
    expansion: float
    joined: bool


@dataclass(frozen=True)
class Week:
    """`nights` is N. `sampled` is n: the nights counted by the trap or by every camera."""

    first: date
    last: date
    nights: int
    sampled: int
    trap_nights: int
    seen: float
    estimate: float
    se: float
    low: float
    high: float
    variance: float
    sampling_variance: float
    reviewer_variance: float
    joined: bool
    cameras: tuple[CameraWeek, ...]


@dataclass(frozen=True)
class Night:
    """A night's fish, filled in unless `sampled`. Only the gap model gives a fill its limits."""

    night: date
    estimate: float
    sampled: bool
    low: float | None = None
    high: float | None = None


@dataclass(frozen=True)
class RunTiming:
    """The nights by which 10, 50 and 90% of the run had passed."""

    p10: date
    p50: date
    p90: date


@dataclass(frozen=True)
class RunEstimate:
    """`low` and `high` are 95% limits. `timing` is None when no fish passed."""

    estimate: float
    se: float
    low: float
    high: float
    seen: float
    variance: float
    sampling_variance: float
    reviewer_variance: float
    timing: RunTiming | None
    weeks: tuple[Week, ...]
    nightly: tuple[Night, ...]
    warnings: tuple[str, ...]


def normal_limits(estimate: float, variance: float, seen: float) -> tuple[float, float]:
    """Estimate ± 1.96 SE, but never fewer than the fish that were seen."""
    margin = Z_95 * math.sqrt(variance)
    return min(estimate, max(estimate - margin, seen)), estimate + margin


def run_timing(nightly: Sequence[Night]) -> RunTiming | None:
    passed = list(accumulate(night.estimate for night in nightly))
    if not passed or passed[-1] <= 0:
        return None

    def reaches(share: float) -> date:
        target = share * passed[-1] * (1 - 1e-12)  # An exact tie must survive rounding.
        return next(n.night for n, total in zip(nightly, passed, strict=True) if total >= target)

    return RunTiming(reaches(0.1), reaches(0.5), reaches(0.9))

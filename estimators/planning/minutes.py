"""What counting only some minutes of each hour would cost."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

from estimators.errors import EstimateError
from estimators.season import check_night_hours

MINUTES = (30, 20, 15, 10, 5)
# Fitted by `compare_counts` to adult salmon at Chignik, counted for 10 and for 60 minutes of
# every hour (Alaska Department of Fish and Game). Smolts that drop in schools clump more.
CHIGNIK_CLUMPING = 0.07


@dataclass(frozen=True)
class MinutesLevel:
    """The SE that `minutes` an hour adds to the season, and to a night as a share of its fish."""

    minutes: int
    se: float
    night_cv: float


@dataclass(frozen=True)
class Ratio:
    """Expanded short counts ÷ full counts, with 95% limits. 1 means no bias."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class MinutesStudy:
    """`total` is the fully counted fish. Only paired counts give a `ratio`."""

    total: float
    nights: int
    clumping: float
    ratio: Ratio | None
    levels: tuple[MinutesLevel, ...]
    warnings: tuple[str, ...] = ()


def night_variance(fish: float, minutes: float, night_hours: float, clumping: float) -> float:
    """(60/m − 1) · (C + κ·C²/H), for a night of C fish counted m minutes in each of H hours.

    The first term is for fish that pass independently. The clumping κ adds what comes of their
    passing in bursts.
    """
    return (60 / minutes - 1) * (fish + clumping * fish**2 / night_hours)


def predict_minutes(
    nightly: Sequence[float], night_hours: float, clumping: float = CHIGNIK_CLUMPING
) -> tuple[MinutesLevel, ...]:
    """The errors to expect on these nights at 30, 20, 15, 10 and 5 minutes an hour."""
    check_night_hours(night_hours)
    if not 0 <= clumping <= 1e6:
        raise EstimateError(f"the clumping is {clumping:g}; it must be from 0 to a million")
    return tuple(
        _level(m, math.fsum(night_variance(c, m, night_hours, clumping) for c in nightly), nightly)
        for m in MINUTES
    )


def compare_counts(
    expanded: Sequence[float], full: Sequence[float], minutes: float, night_hours: float
) -> MinutesStudy:
    """Bias and clumping, from nights counted in full and also `expanded` from short counts."""
    from scipy.special import stdtrit

    check_night_hours(night_hours)
    if not 1 <= minutes < 60:
        raise EstimateError(f"{minutes:g} minutes is not from 1 to 59 minutes of an hour")
    for row, pair in enumerate(zip(expanded, full, strict=True)):
        if not all(0 <= count < math.inf for count in pair):
            raise EstimateError("a count must be a number of fish, zero or more", row=row)
    nights, total = len(full), math.fsum(full)
    if nights < 2 or total < 1:
        raise EstimateError("a comparison needs two nights counted both ways, and some fish")
    ratio = math.fsum(expanded) / total
    scatter = math.fsum((e - ratio * f) ** 2 for e, f in zip(expanded, full, strict=True))
    margin = float(stdtrit(nights - 1, 0.975)) * math.sqrt(scatter * nights / (nights - 1)) / total
    squares = math.fsum((e - f) ** 2 for e, f in zip(expanded, full, strict=True))
    clumping = _clumping(squares, full, minutes, night_hours)
    warnings = []
    if abs(ratio - 1) > margin:
        unexpanded = abs(ratio - minutes / 60) < abs(ratio - 1)
        advice = f"; were they multiplied by {60 / minutes:g}?" if unexpanded else ""
        warnings.append(f"the short counts come to {ratio:.1%} of the full ones{advice}")
    return MinutesStudy(
        total,
        nights,
        clumping,
        Ratio(ratio, max(ratio - margin, 0.0), ratio + margin),
        predict_minutes(full, night_hours, clumping),
        tuple(warnings),
    )


def replay_passages(passages: Sequence[tuple[datetime, int]], night_hours: float) -> MinutesStudy:
    """The real errors of every schedule, such as :00-:20, :20-:40 and :40-:60, on timed fish.

    A passage is its local time and its fish, which is negative for those going back upstream.
    """
    check_night_hours(night_hours)
    by_minute: dict[date, Counter[int]] = {}
    for moment, fish in passages:
        night = (moment - timedelta(hours=12)).date()
        by_minute.setdefault(night, Counter())[moment.minute] += fish
    nightly = [float(minutes.total()) for minutes in by_minute.values()]
    if math.fsum(nightly) < 1:
        raise EstimateError("no fish went downstream on balance")

    def variance(length: int) -> float:
        starts = range(0, 60, length)
        return math.fsum(
            (sum(night[start + m] for m in range(length)) * len(starts) - night.total()) ** 2
            for night in by_minute.values()
            for start in starts
        ) / len(starts)

    levels = tuple(_level(minutes, variance(minutes), nightly) for minutes in MINUTES)
    clumping = _clumping(variance(10), nightly, 10, night_hours)
    return MinutesStudy(math.fsum(nightly), len(nightly), clumping, None, levels)


def _clumping(variance: float, nightly: Sequence[float], minutes: float, hours: float) -> float:
    """`night_variance`, summed over the nights and solved for κ."""
    excess = variance / (60 / minutes - 1) - math.fsum(nightly)
    return max(0.0, excess * hours / math.fsum(fish**2 for fish in nightly))


def _level(minutes: int, variance: float, nightly: Sequence[float]) -> MinutesLevel:
    size = math.hypot(*nightly)
    return MinutesLevel(minutes, math.sqrt(variance), math.sqrt(variance) / size if size else 0.0)

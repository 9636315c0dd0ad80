"""How long hatchery releases stayed above a trap, and how many died there (Dolphin 2005)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_divisors, check_few_enough


@dataclass(frozen=True)
class Release:
    """The marked hatchery fish that were let go above the trap on one day."""

    day: date
    marked: int


@dataclass(frozen=True)
class ReleaseFate:
    date: date
    marked: int
    passed: float
    died: float
    remaining: float  # upstream when the last marked fish passed
    survival: float
    mean_days: float | None  # until they passed or died


@dataclass(frozen=True)
class Residence:
    daily_mortality: float
    unexplained: float  # marked fish estimated to pass when none were left upstream
    releases: tuple[ReleaseFate, ...]


def check_releases(releases: Sequence[Release]) -> None:
    check_few_enough("releases", releases)
    if not releases:
        raise EstimateError("there is no release")
    for row, release in enumerate(releases):
        with blaming(row):
            check_divisors(marked=release.marked)


def residence_times(releases: Sequence[Release], passing: Mapping[date, float]) -> Residence:
    """Follows each release day by day, given the marked fish `passing` the trap on each.

    Every day a fixed share of the fish upstream dies, and the day's migrants are drawn from the
    releases in proportion to their numbers. The mortality is the highest that leaves fish enough
    for every day's migrants. If more passed than were released, it is 0 and they are scaled down.
    """
    check_releases(releases)
    for fish in passing.values():
        check_amounts(passing=fish)
    if not any(passing.values()):
        raise EstimateError("no marked fish passed the trap")
    first = min(min(passing), *(release.day for release in releases))
    last = max(day for day, fish in passing.items() if fish)
    days = [first + timedelta(days=number) for number in range((last - first).days + 1)]
    sizes = np.array([release.marked for release in releases], dtype=float)
    days_since = np.array([[(day - release.day).days for release in releases] for day in days])
    added = (days_since == 0) * sizes
    migrants = np.array([passing.get(day, 0) for day in days], dtype=float)
    migrants *= min(1.0, sizes.sum() / migrants.sum())

    # Migrants that cannot be found upstream even with no deaths are set aside.
    shortage = np.maximum.accumulate(np.maximum(np.cumsum(migrants - added.sum(axis=1)), 0))
    migrants = np.maximum(migrants - np.diff(shortage, prepend=0), 0)
    mortality = _highest_mortality(added.sum(axis=1), migrants)

    upstream = np.zeros(len(releases))
    passed, died = np.zeros_like(added), np.zeros_like(added)
    for day in range(len(days)):
        upstream += added[day]
        died[day] = upstream * mortality
        if upstream.any():
            passed[day] = migrants[day] * upstream / upstream.sum()
        upstream = np.maximum(upstream - died[day] - passed[day], 0)

    fates = []
    for release, out, dead, since in zip(releases, passed.T, died.T, days_since.T, strict=True):
        gone = float(out.sum() + dead.sum())
        fates.append(
            ReleaseFate(
                date=release.day,
                marked=release.marked,
                passed=float(out.sum()),
                died=float(dead.sum()),
                remaining=max(0.0, release.marked - gone),
                survival=min(1.0, float(out.sum()) / release.marked),
                mean_days=float((out + dead) @ since / gone) if gone else None,
            )
        )
    return Residence(mortality, float(shortage[-1]), tuple(fates))


def _highest_mortality(added: NDArray[np.float64], migrants: NDArray[np.float64]) -> float:
    def least_to_spare(mortality: float) -> float:
        upstream, spare = 0.0, []
        for released, leaving in zip(added.tolist(), migrants.tolist(), strict=True):
            upstream = (upstream + released) * (1 - mortality) - leaving
            if leaving:
                spare.append(upstream)
        return min(spare, default=0.0)

    if least_to_spare(0) <= 1e-9 * added.sum():
        return 0.0
    return float(optimize.brentq(least_to_spare, 0, 1, xtol=1e-15))

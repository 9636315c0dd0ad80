"""When hatchery fish passed a trap, against wild ones (Dolphin 2005)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.run import Night, RunTiming, run_timing


@dataclass(frozen=True)
class OriginTiming:
    hatchery: RunTiming
    wild: RunTiming
    hatchery_later_days: int  # between the days by which half of each had passed
    overlap: float  # the share of the two runs' daily curves that coincides


def origin_timing(
    days: Sequence[date], hatchery: Sequence[float], wild: Sequence[float]
) -> OriginTiming | None:
    """From each day's fish of each origin. None unless both passed."""
    of_hatchery, of_wild = (
        run_timing([Night(day, fish, sampled=True) for day, fish in zip(days, run, strict=True)])
        for run in (hatchery, wild)
    )
    if not (of_hatchery and of_wild):
        return None
    overlap = np.minimum(np.divide(hatchery, sum(hatchery)), np.divide(wild, sum(wild))).sum()
    return OriginTiming(of_hatchery, of_wild, (of_hatchery.p50 - of_wild.p50).days, float(overlap))

"""A threshold between small fish and large, where a counter's signal sizes show two modes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate

FEWEST_EVENTS = 40
WINDOWS = (5, 9, 15, 21)  # widths in signal units; modes may be sharp or broad
DEEPEST_SHARE = 0.6  # a trough holds at most this share of the lower peak
# Many troughs are tried, so chance alone often gives two standard errors, and seldom this many.
LEAST_Z = 3.5


@dataclass(frozen=True)
class Suggestion:
    min_pss: int | None
    reason: str


def suggest_threshold(sizes: Mapping[int, int]) -> Suggestion:
    """From the number of upstream events at each peak signal size.

    Counts are summed in a sliding window. A trough is real if the best window on each side holds
    clearly more, taking counts as Poisson. The suggestion is the middle of the clearest trough.
    """
    total = sum(sizes.values())
    if total < FEWEST_EVENTS:
        return Suggestion(None, f"{total} upstream events are too few to show two modes")
    present = [size for size, count in sizes.items() if count]
    # Every signal too large for the counter is logged as its largest: a pile, not a mode.
    smallest, counts = min(present), [sizes.get(s, 0) for s in range(min(present), max(present))]
    z, trough = max((_clearest_trough(counts, width) for width in WINDOWS), key=lambda t: t[0])
    if z < LEAST_Z:
        return Suggestion(
            None, "the signal sizes do not have two modes, so they suggest no threshold"
        )
    min_pss = smallest + trough
    return Suggestion(min_pss, f"the signal sizes have two modes, which part at {min_pss}")


def _clearest_trough(counts: list[int], width: int) -> tuple[float, int]:
    """Its depth in standard errors, and its place."""
    sums = [sum(counts[at : at + width]) for at in range(len(counts) - width + 1)]
    left = list(accumulate(sums, max))
    right = list(accumulate(reversed(sums), max))[::-1]
    depths = [
        math.sqrt(2) * (math.sqrt(min(a, b) + 0.375) - math.sqrt(n + 0.375))
        if n <= DEEPEST_SHARE * min(a, b)
        else 0.0
        for n, a, b in zip(sums, left, right, strict=True)
    ]
    if not depths:
        return 0.0, 0
    first = last = depths.index(max(depths))
    while last + 1 < len(depths) and depths[last + 1] == depths[first]:
        last += 1
    return depths[first], (first + last) // 2 + width // 2

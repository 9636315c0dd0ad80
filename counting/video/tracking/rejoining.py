"""Tells whether a new track carries on an old one, after a moment in which the body was lost.

A smolt vanishes for a second as it turns its silver flank, or passes under foam.
"""

from statistics import median
from typing import TYPE_CHECKING

from counting.video.detection.strip import FISH

if TYPE_CHECKING:
    from counting.video.tracking.tracks import Point

GAP_S = 1.7  # the longest that is bridged
_CLEAR = 5.0  # standard deviations; chains of fainter specks would pass for one fish
_SAME_BODY = 2.8  # ratio of masses
_STRETCH_S = 0.5  # over which the speed on either side of the gap is taken


def mismatch(old: list["Point"], new: list["Point"]) -> float:
    """How far the new track is from where the old would be. Under 1 is near enough."""
    last, first = old[-1], new[0]
    gap_s = first.t - last.t
    if not 0 < gap_s <= GAP_S or last.body.shade != first.body.shade:
        return 2
    earlier = next((point for point in old[::-1] if last.t - point.t > _STRETCH_S), old[0])
    before = (last.body.place - earlier.body.place) / (last.t - earlier.t)
    after = (new[-1].body.place - first.body.place) / (new[-1].t - first.t)
    if before.imag > 2 * FISH and after.imag < 0:  # one swept away, and another coming up
        return 2
    off = first.body.place - last.body.place - gap_s * (before + after) / 2
    along = 0.4 * FISH + gap_s * (0.5 * FISH + 0.75 * abs(after.imag - before.imag))
    across = 0.25 * FISH + gap_s * 0.35 * FISH
    if (far := abs(complex(off.real / across, off.imag / along))) >= 1:
        return far
    sides = old[-8:], new
    masses = [median(point.body.mass for point in side) for side in sides]
    scores = [median(point.body.score for point in side) for side in sides]
    return far if max(masses) < _SAME_BODY * min(masses) and sum(scores) > 2 * _CLEAR else 2

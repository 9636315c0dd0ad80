"""Weighs a track's cues: is this a fish?

Each cue gives log odds, read off a few points joined by straight lines, and they are added. No one
cue convicts: a fish that drifts with the water can still be known by its flexing and its outline.
The points were set on the composite footage and on simulator seeds under 1100.
"""

import math
from itertools import pairwise

from counting.video.tracking.cues import Cues

PAPER_CUES = ("motion", "flex", "outline", "heading")


def weigh(cues: Cues) -> dict[str, float]:
    """Log odds for a fish, by cue."""
    # In a faint or crowded body, noise passes for flexing and for a taper.
    clarity = _read(cues.score, {5: 0, 12: 1}) * (1 if cues.alone else 0.4)
    return {
        "faint": _read((cues.score - 4) * cues.frames, {4: -7, 15: -3.7, 25: -1.8, 50: 0}),
        "brief": _read(cues.frames, {2: -4, 3: -1.5, 5: 0}) + _read(cues.travel, {0.4: -3, 1.5: 0}),
        "erratic": _read(cues.jerk, {0.15: 0, 0.5: -4})
        + _read(cues.twitch, {0.33: 0, 0.55: -5, 0.8: -8})  # insects, linked by chance
        + _read(cues.flicker, {0.4: 0, 1: -3})
        + _read(cues.gaps, {0.15: 0, 0.5: -2}),
        "swarm": _read(cues.rivals, {2: 0, 8: -5}) * _read(cues.frames, {8: 1, 20: 0.3}),
        "size": _read(cues.length, {0.2: -4, 0.3: -0.7, 0.45: 0, 1.8: 0, 3.5: -4}),
        "motion": _motion(cues, clarity),
        "flex": clarity * _read(cues.flex, {0.03: -2, 0.13: 0, 0.3: 1.2}),
        "outline": clarity * _read(cues.taper, {0.03: -1, 0.15: 0, 0.35: 1, 0.55: 1.5})
        + _read(cues.girth, {0.36: 0, 0.6: -3}) * _read(cues.length, {0.3: 0.2, 0.6: 1}),
        "heading": _heading(cues),
    }


def confidence(evidence: dict[str, float]) -> float:
    return 1 / (1 + math.exp(-sum(evidence.values())))


def _motion(cues: Cues, clarity: float) -> float:
    if cues.lag is None or cues.drift is None:
        # With no current to compare with, what floats is known by its steadiness.
        unsteady = _read(cues.surge, {0.05: -2, 0.15: 0, 0.4: 2})
        return unsteady + _read(cues.speed, {-0.3: 1.5, -0.1: 0})
    # Debris and ripples keep within about 15% of the current.
    slower = _read(cues.lag, {0.05: -3.5, 0.13: -2.5, 0.22: 0.5, 0.35: 3.5})
    across_or_ahead = _read(max(cues.drift, -cues.lag), {0.18: 0, 0.4: 5.5})
    return max(slower, clarity * across_or_ahead - 3.5)


def _heading(cues: Cues) -> float:
    """Smolts back down facing the current; head first is possible, and broadside is a twig."""
    odds = _read(cues.heading, {-1: -0.2, -0.85: -0.8, -0.5: -2, 0.5: -2, 0.85: -0.3, 0.97: 0.7})
    return odds if cues.lag is not None else odds / 2  # in slack water fish turn as they please


def _read(value: float, curve: dict[float, float]) -> float:
    points = list(curve.items())
    for (low, at_low), (high, at_high) in pairwise(points):
        if value < high:
            return at_low + (at_high - at_low) * max(value - low, 0) / (high - low)
    return points[-1][1]

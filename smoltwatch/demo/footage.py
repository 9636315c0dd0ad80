"""The simulated footage of the demo's site, where minnows share the sill with the smolts."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from counting.video.simulation.minnows import MINNOW_LENGTH, SceneWithMinnows
from fieldrecords.records.video import Crossed

OPENING_SCENE = SceneWithMinnows(seed=1, duration_s=60, fish=18, minnows=12, turn_back=1, school=2)
# The visitor never sees this, so what they teach is tried on other fish than it learnt from.
EARLIER_SCENE = replace(OPENING_SCENE, seed=2, duration_s=80, fish=26, minnows=16)
WATER = replace(
    OPENING_SCENE, duration_s=24, fish=0, minnows=0, turn_back=0, school=1, debris_per_min=0
)

SMOLT_PX, MINNOW_PX = OPENING_SCENE.fish_px, MINNOW_LENGTH * OPENING_SCENE.fish_px
_KINDS_OF_FISH = 5
_TRACK_MS = (-2000, -1000, 0, 1000, 2000)


class LoneFish(NamedTuple):
    """One of the few that stand for every fish in the earlier nights' video."""

    scene: SceneWithMinnows
    crosses_ms: int
    track: tuple[tuple[int, int, int], ...]


def lone_fish_for(record: Crossed) -> LoneFish:
    is_minnow = record.length_px < 1.2 * MINNOW_PX
    return _lone_fish(int(record.time.timestamp()) % _KINDS_OF_FISH, is_minnow)


@cache
def _lone_fish(kind: int, is_minnow: bool) -> LoneFish:
    scene = replace(WATER, seed=WATER.seed + kind, milling=0, dipping=0)
    scene = replace(scene, minnows=1) if is_minnow else replace(scene, fish=1)
    (fish,) = scene.actors
    crosses_t = float(fish.t[np.flatnonzero(fish.y > 0)[0]])
    places = np.interp(crosses_t + np.array(_TRACK_MS) / 1000, fish.t, fish.x + 1j * fish.y)
    pixels = zip(_TRACK_MS, map(scene.in_picture, places), strict=True)
    track = tuple((ms, round(at.real), round(at.imag)) for ms, at in pixels)
    return LoneFish(scene, round(crosses_t * 1000), track)

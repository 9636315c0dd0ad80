"""Simulated scenes that span the footage the counter is meant for, and how a count is scored."""

from collections.abc import Sequence

import numpy as np

from counting.video.simulation.scene import Scene

MATCH_WITHIN_S = 1.0
_PIXELS_A_SCENE = 1e8  # large, fast scenes are kept short, as drawing them takes the time


def varied_scene(seed: int) -> Scene:
    """Seeds under 1100 were used in tuning. The benchmark uses those above."""
    rng = np.random.default_rng(seed)
    fish_px = float(rng.choice([20, 28, 40, 60, 90, 120]))
    fps = float(rng.choice([2, 3, 5, 5, 10, 15, 30]))
    width = min(round(fish_px * rng.uniform(12, 20) / 16) * 16, 1920)
    still = rng.random() < 0.15
    height = min(width * 3 // 4, 1080)
    duration_s = min(max(round(_PIXELS_A_SCENE / (width * height * fps)), 10), 60)
    return Scene(
        seed=seed,
        duration_s=duration_s,
        fish=min(duration_s // 2, 12),
        upstream=int(rng.integers(3)),
        turn_back=int(rng.integers(3)),
        school=int(rng.choice([1, 1, 3, 6])),
        width=width,
        height=height,
        fps=fps,
        fish_px=fish_px,
        flow=("down", "up", "left", "right")[rng.integers(4)],
        slant_deg=float(rng.choice([0, 0, -12, 20, -30])),
        current=0 if still else rng.uniform(1.5, 4.5),
        pale=bool(rng.random() < 0.35),
        contrast=rng.uniform(0.4, 0.8),
        roughness=float(rng.choice([0.005, 0.02, 0.04, 0.06])),
        debris_per_min=float(rng.choice([5, 15, 40])),
        insects_per_frame=float(rng.choice([0, 0, 0.5, 2])),
    )


def matches(found: Sequence[tuple[float, str]], truth: Sequence[tuple[float, str]]) -> int:
    """The most (time, direction) pairs that can be made, each passage used once."""
    left, matched = sorted(found), 0
    for t, direction in sorted(truth):
        near = (p for p in left if p[1] == direction and abs(p[0] - t) <= MATCH_WITHIN_S)
        if partner := next(near, None):
            left.remove(partner)
            matched += 1
    return matched

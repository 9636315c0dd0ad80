"""Where simulated fish and debris go, in fish lengths: x across the current, y with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Series = NDArray[np.float64]
STEP_S = 0.05


@dataclass(frozen=True)
class Actor:
    kind: Literal["fish", "twig", "leaf"]
    t: Series
    x: Series
    y: Series
    heading: Series  # radians from +x towards +y
    bend: Series  # radians turned between head and tail
    length: float
    girth: float  # greatest width, as a share of length
    contrast: float  # in log brightness; negative is the opposite of the fish's shade


@dataclass(frozen=True)
class Reach:
    """The stretch of river in view. The sill is the line y = slope × x."""

    half_width: float
    half_length: float
    slope: float
    current: float  # fish lengths a second, in midstream

    def current_at(self, x: float) -> float:
        return self.current * (1 - 0.15 * (x / self.half_width) ** 2)  # slower by the banks


def _wander(rng: np.random.Generator, steps: int, period_s: float) -> Series:
    """Smooth noise with a standard deviation near one."""
    t = np.arange(steps)[:, None] * STEP_S
    waves = np.sin(t * rng.uniform(0.5, 1.6, 3) * 2 * np.pi / period_s + rng.uniform(0, 7, 3))
    return np.asarray(waves.sum(axis=1) / 1.2)


def fish(
    rng: np.random.Generator,
    reach: Reach,
    at_t: float,
    at_x: float,
    *,
    mills: bool,
    dips: bool,
    ends: Literal["down", "up", "back"],
) -> Actor:
    """A fish whose last crossing is at (`at_t`, `at_x`); one that ends "back" only dips."""
    still = reach.current < 0.5
    speed = rng.uniform(1, 3) if still else reach.current * rng.uniform(0.35, 0.8)
    if ends == "up":
        speed = rng.uniform(1, 2)
    far = reach.half_length + abs(reach.slope) * reach.half_width + 1
    hold = -rng.uniform(1, 2.5)
    legs = [(hold, (far + hold) / (speed * rng.uniform(0.7, 1)))]  # (to where, in how long)
    if mills:
        legs.append((hold + rng.uniform(-0.3, 0.3), rng.uniform(1, 6)))
    if dips or ends == "back":
        depth = rng.uniform(0.4, 1)
        legs += [(depth, (depth - hold) / speed), (depth, 0.5), (hold, rng.uniform(1.5, 3))]
    legs.append((-far, far / 1.5) if ends == "back" else (far, (far - hold) / speed))
    knots = np.cumsum([0, *(seconds for _, seconds in legs)])
    t = np.arange(0, knots[-1], STEP_S)
    y = np.interp(t, knots, [-far, *(place for place, _ in legs)])
    y = np.convolve(np.pad(y, 5, "edge"), np.ones(11) / 11, "valid")
    y += 0.06 * _wander(rng, len(t), 2.5)
    x = np.cumsum(rng.normal(0, 0.12) + 0.25 * _wander(rng, len(t), 5)) * STEP_S
    last = np.flatnonzero(np.diff(y > 0))[-1]
    x += at_x - x[last]
    y = (-y if ends == "up" else y) + reach.slope * at_x
    if still:
        heading = np.unwrap(np.arctan2(np.gradient(y), np.gradient(x)))
    else:
        heading = -np.pi / 2 + 0.2 * _wander(rng, len(t), 2)  # facing the current
    bend = 0.45 * _wander(rng, len(t), 0.45) + 0.3 * _wander(rng, len(t), 3)
    length = float(np.clip(rng.normal(1, 0.11), 0.72, 1.3))
    girth, contrast = rng.uniform(0.14, 0.2), rng.uniform(0.75, 1.15)
    return Actor("fish", t + at_t - t[last], x, y, heading, bend, length, girth, contrast)


def debris(rng: np.random.Generator, reach: Reach, at_t: float) -> Actor:
    """A rigid twig or leaf, turning slowly as the water carries it."""
    x = rng.uniform(-1, 1) * reach.half_width
    speed = max(reach.current_at(x), 0.05) * rng.uniform(0.96, 1.04)
    seconds = min((reach.half_length + 1) / speed, 30)
    t = np.arange(-seconds, seconds, STEP_S)
    twig = rng.random() < 0.5
    return Actor(
        "twig" if twig else "leaf",
        t + at_t,
        x + 0.02 * _wander(rng, len(t), 3),
        speed * t,
        rng.uniform(0, 7) + rng.normal(0, 0.4) * t,
        np.full(len(t), rng.uniform(-1.3, 1.3) if twig else 0),
        rng.uniform(0.6, 1.5) if twig else rng.uniform(0.4, 1),
        rng.uniform(0.05, 0.11) if twig else rng.uniform(0.25, 0.55),
        rng.uniform(0.6, 1.2) * (1 if rng.random() < 0.75 else -0.7),
    )

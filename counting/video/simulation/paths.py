"""Where simulated fish and debris go, in fish lengths: x across the current, y with it."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from counting.video.simulation.bodies import LEAF, TWIG, Series, Shape, fish_shape, odd_shape
from counting.video.simulation.conditions import Species

STEP_S = 0.05
_DRAW = 1.5  # fish lengths above the sill, over which the water speeds up


@dataclass(frozen=True)
class Actor:
    kind: Literal["fish", "debris", "weed", "moth"]
    shape: Shape
    t: Series
    x: Series
    y: Series
    heading: Series  # radians from +x towards +y
    bend: Series  # radians turned between head and tail
    length: float
    girth: float  # greatest width, as a share of length
    contrast: float  # as a share of a usual fish's; negative is the opposite shade
    depth: float = 1.0  # how far off its shadow falls, as a share of the usual
    flashes: tuple[tuple[float, float], ...] = ()  # the middle of each, and how long it lasts

    def pose(self, t: float) -> tuple[complex, float, float]:
        """Its place, heading and bend."""
        step, part = divmod((t - self.t[0]) / STEP_S, 1)
        step = min(int(step), len(self.t) - 2)
        x, y, heading, bend = (
            series[step] * (1 - part) + series[step + 1] * part
            for series in (self.x, self.y, self.heading, self.bend)
        )
        return complex(x, y), heading, bend


@dataclass(frozen=True)
class Reach:
    """The stretch of river in view. The sill is the line y = slope × x."""

    half_width: float
    half_length: float
    slope: float
    current: float  # fish lengths a second, in midstream
    speed_up: float = 0.0  # share by which it is faster at the sill and below

    def current_at(self, x: float) -> float:
        return self.current * (1 - 0.15 * (x / self.half_width) ** 2)  # slower by the banks

    def unhurried(self, y: Series) -> Series:
        """Where something now at `y` would be, had the water not sped up."""
        slowed = self.speed_up / (1 + self.speed_up)
        return np.asarray(y - slowed * _DRAW / 3 * (np.logaddexp(0, 3 * y / _DRAW + 2) - 2.127))

    def hurried(self, y: Series) -> Series:
        places = np.linspace(-100, 100, 2001)
        return np.interp(y, self.unhurried(places), places) if self.speed_up else y


def _wander(rng: np.random.Generator, steps: int, period_s: float) -> Series:
    """Smooth noise with a standard deviation near one."""
    t = np.arange(steps)[:, None] * STEP_S
    waves = np.sin(t * rng.uniform(0.5, 1.6, 3) * 2 * np.pi / period_s + rng.uniform(0, 7, 3))
    return np.asarray(waves.sum(axis=1) / 1.2)


def fish(
    rng: np.random.Generator,
    reach: Reach,
    species: Species,
    at_t: float,
    at_x: float,
    *,
    mills: bool,
    dips: bool,
    ends: Literal["down", "up", "back"],
) -> Actor:
    """A fish whose last crossing is at (`at_t`, `at_x`); one that ends "back" only dips."""
    still = reach.current < 0.5
    speed = rng.uniform(1, 3) if still else reach.current * rng.uniform(*species.pace)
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
    y += 0.06 * species.sway * _wander(rng, len(t), 2.5)
    x = np.cumsum(rng.normal(0, 0.12) + 0.25 * _wander(rng, len(t), 5)) * STEP_S * species.sway
    last = np.flatnonzero(np.diff(y > 0))[-1]
    x += at_x - x[last]
    y = (-y if ends == "up" else reach.hurried(y)) + reach.slope * at_x
    if still:
        heading = np.unwrap(np.arctan2(np.gradient(y), np.gradient(x)))
    else:
        heading = -np.pi / 2 + 0.2 * species.sway * _wander(rng, len(t), 2)  # facing the current
    bend = 0.45 * _wander(rng, len(t), 0.45) + 0.3 * _wander(rng, len(t), 3)
    spread = species.size_spread
    length = float(np.clip(rng.normal(1, spread), max(1 - 2.55 * spread, 0.5), 1 + 2.73 * spread))
    girth, contrast = species.girth * rng.uniform(0.82, 1.18), rng.uniform(0.75, 1.15)
    t = t + at_t - t[last]
    own = rng.spawn(1)[0]  # so that the rest of the scene is the same whatever the species
    if ends == "down" and not still and own.random() < species.head_first:
        heading = heading + np.pi
    flashes = tuple(
        (own.uniform(t[0], t[-1]), own.uniform(0.4, 1.4))
        for _ in range(own.poisson(species.flashes_per_s * (t[-1] - t[0])))
    )
    shape, depth = fish_shape(species, own), own.uniform(0.7, 1.3)
    bend *= species.flex
    return Actor("fish", shape, t, x, y, heading, bend, length, girth, contrast, depth, flashes)


def debris(rng: np.random.Generator, reach: Reach, at_t: float, odd_share: float) -> Actor:
    """A rigid twig or leaf, turning slowly as the water carries it."""
    x = rng.uniform(-1, 1) * reach.half_width
    speed = max(reach.current_at(x), 0.05) * rng.uniform(0.96, 1.04)
    seconds = min((reach.half_length + 1) / speed, 30)
    t = np.arange(-seconds, seconds, STEP_S)
    twig = rng.random() < 0.5
    plain = Actor(
        "debris",
        TWIG if twig else LEAF,
        t + at_t,
        x + 0.02 * _wander(rng, len(t), 3),
        reach.hurried(speed * t),
        rng.uniform(0, 7) + rng.normal(0, 0.4) * t,
        np.full(len(t), rng.uniform(-1.3, 1.3) if twig else 0),
        rng.uniform(0.6, 1.5) if twig else rng.uniform(0.4, 1),
        rng.uniform(0.05, 0.11) if twig else rng.uniform(0.25, 0.55),
        rng.uniform(0.6, 1.2) * (1 if rng.random() < 0.75 else -0.7),
    )
    own = rng.spawn(1)[0]
    return _made_odd(own, plain, reach, speed * t) if own.random() < odd_share else plain


def _made_odd(rng: np.random.Generator, plain: Actor, reach: Reach, y: Series) -> Actor:
    """Real debris is ragged, is tossed about, and may hang deep in slower water."""
    steps, since_s = len(y), plain.t - plain.t.mean()
    limp = rng.random() < 0.1
    lined_up = np.pi / 2 + rng.normal(0, 0.3) + rng.normal(0, 0.15) * since_s
    return replace(
        plain,
        shape=odd_shape(plain.shape, rng),
        x=plain.x + rng.normal(0, 0.1) * since_s + rng.uniform(0, 0.1) * _wander(rng, steps, 3),
        y=reach.hurried(y * rng.normal(0.97, 0.07) + rng.uniform(0, 0.06) * _wander(rng, steps, 2)),
        heading=lined_up if rng.random() < 0.3 else plain.heading[0] + rng.normal(0, 0.8) * since_s,
        bend=plain.bend + limp * 0.3 * _wander(rng, steps, 1.5),
        length=plain.length * rng.uniform(0.6, 1.4),
        girth=plain.girth * rng.uniform(0.8, 1.35),
        contrast=plain.contrast * rng.uniform(0.5, 1.5),
        depth=rng.uniform(0.7, 1.4),
    )


def weed(rng: np.random.Generator, reach: Reach, start_t: float, end_t: float) -> Actor:
    """A strand caught near the sill, which streams and waves in the current."""
    t = np.arange(start_t, end_t + 2 * STEP_S, STEP_S)
    x, length, period_s = rng.uniform(-1, 1) * reach.half_width, rng.uniform(0.7, 2.5), 2.0
    swing = rng.uniform(0.05, 0.35) * _wander(rng, len(t), period_s)
    y = reach.slope * x + rng.normal(0, 0.5) + rng.uniform(0, 0.3) * _wander(rng, len(t), period_s)
    bend = rng.uniform(0.1, 0.7) * _wander(rng, len(t), rng.uniform(0.5, 2))
    girth, contrast = rng.uniform(0.07, 0.18) / length, rng.uniform(0.4, 1.1)
    shape, across = odd_shape(TWIG, rng), x - swing * length / 2
    return Actor("weed", shape, t, across, y, swing - np.pi / 2, bend, length, girth, contrast)


def moth(rng: np.random.Generator, reach: Reach, at_t: float) -> Actor:
    """An insect slow enough to be seen in several frames, smeared along its flight."""
    t = np.arange(-1.5, 1.5, STEP_S)
    way = rng.uniform(0, 7) + rng.uniform(0.2, 1.2) * _wander(rng, len(t), 1.2)
    path = np.cumsum(rng.uniform(3, 12) * np.exp(1j * way)) * STEP_S
    path += rng.uniform(-1, 1) * reach.half_width - path[len(t) // 2]
    length = rng.uniform(0.25, 1.1)
    girth, contrast = rng.uniform(0.1, 0.25) / length, rng.uniform(0.3, 0.8)
    return Actor("moth", TWIG, t + at_t, path.real, path.imag, way, 0 * t, length, girth, contrast)

"""Draws a weir from above, with a known number of fish: for the demo, tests and benchmarks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Literal

import numpy as np

from counting.video.files.h264 import movie
from counting.video.frames import Frame
from counting.video.simulation import paths
from counting.video.simulation.camera import Camera, Trouble
from counting.video.simulation.conditions import Species, Weir
from fieldrecords.view import FLOW_VECTORS, Flow, View

__all__ = ["Scene", "Trouble", "TrueCrossing"]

_MARGIN_S = 3.0  # no fish crosses this near either end, where only half its track would show
_DIP_S = 9.0  # the longest that a dip and its return take


@dataclass(frozen=True)
class TrueCrossing:
    t: float
    direction: Literal["down", "up"]
    length_px: float
    place: complex | None = None  # x + iy in the picture


@dataclass(frozen=True)
class Scene:
    """The same settings always give the same pictures."""

    seed: int = 0
    duration_s: float = 30.0
    fish: int = 6  # exactly this many go down in each `duration_s`
    upstream: int = 0  # and this many go up
    turn_back: int = 0  # and this many dip over the sill and leave the way they came
    school: int = 1  # the most that cross together
    milling: float = 0.5  # share that hold above the sill first
    dipping: float = 0.1  # share that dip over and return before they drop
    width: int = 320
    height: int = 240
    fps: float = 5.0
    fish_px: float = 30.0
    flow: Flow = "down"
    slant_deg: float = 0.0  # of the sill, from square to the flow
    current: float = 3.0  # fish lengths a second; 0 is still water
    pale: bool = False  # pale fish on a dark bed, as under infrared
    contrast: float = 0.55  # of a fish against the bed, in log brightness
    roughness: float = 0.03  # of the water's pattern, in log brightness
    debris_per_min: float = 6.0
    insects_per_frame: float = 0.0
    troubles: tuple[Trouble, ...] = ()
    species: Species = field(default_factory=Species)
    weir: Weir = field(default_factory=Weir)

    @cached_property
    def _reach(self) -> paths.Reach:
        across, along = self.width, self.height
        if self.flow in ("left", "right"):
            across, along = along, across
        slope = math.tan(math.radians(self.slant_deg))
        half_width, half_length = across / 2 / self.fish_px, along / 2 / self.fish_px
        return paths.Reach(half_width, half_length, slope, self.current, self.weir.speed_up)

    @cached_property
    def _half_sill(self) -> float:
        """A steep sill stops short of the picture's edge, so that fish show on both sides of it."""
        reach = self._reach
        return min(reach.half_width, 0.6 * reach.half_length / max(abs(reach.slope), 1e-9))

    @cached_property
    def view(self) -> View:
        dx, dy = FLOW_VECTORS[self.flow]
        x, y = self._half_sill * self.fish_px, self._half_sill * self._reach.slope * self.fish_px
        right, down = x * abs(dy) + y * dx, x * abs(dx) + y * dy
        cx, cy = self.width / 2, self.height / 2
        x1, y1, x2, y2 = (round(v, 1) for v in (cx - right, cy - down, cx + right, cy + down))
        return View((x1, y1, x2, y2), self.flow, self.fish_px)

    def in_picture(self, place: complex) -> complex:
        """The pixel that shows a place in the river, given as `paths` gives it."""
        place *= self.fish_px / (1 + self.weir.from_the_bank * place.real / self._reach.half_width)
        dx, dy = FLOW_VECTORS[self.flow]
        x, y = place.real, place.imag
        return complex(
            self.width / 2 + x * abs(dy) + y * dx, self.height / 2 + x * abs(dx) + y * dy
        )

    @property
    def actors(self) -> list[paths.Actor]:
        return self._cast(0)[0]

    @property
    def truth(self) -> list[TrueCrossing]:
        return self.truth_in_round(0)

    def truth_in_round(self, number: int) -> list[TrueCrossing]:
        """Endless footage is rounds of `duration_s`, each with fish of its own."""
        return self._cast(number)[1]

    def frames(self, after_t: float | None = None, *, endless: bool = False) -> Iterator[Frame]:
        camera = Camera(self, self._reach)
        actors: list[paths.Actor] = []
        cast_for = None
        for index in count(0 if after_t is None else max(0, int(after_t * self.fps))):
            t = index / self.fps
            number = int(t // self.duration_s)
            if number and not endless:
                return
            if number != cast_for:
                rounds = range(max(number - 1, 0), number + 2) if endless else [0]
                actors, cast_for = [a for n in rounds for a in self._cast(n)[0]], number
            if after_t is None or t > after_t:
                yield Frame(t, camera.shoot(t, actors))

    def write(self, path: Path | str, crf: int = 21) -> Path:
        with movie(Path(path), self.fps, crf=crf) as add:
            for frame in self.frames():
                add(frame.t, frame.image)
        return Path(path)

    def _cast(self, number: int) -> tuple[list[paths.Actor], list[TrueCrossing]]:
        rng = np.random.default_rng([self.seed, number])
        start = number * self.duration_s
        margin = min(_MARGIN_S, self.duration_s / 3)
        first, last = start + margin, start + self.duration_s - margin
        half = max(self._half_sill / (1 + abs(self.weir.from_the_bank)) - 0.7, 0.1)
        actors, truth = [], []
        wanted: dict[Literal["down", "up", "back"], int]
        wanted = {"down": self.fish, "up": self.upstream, "back": self.turn_back}
        for ends, left in wanted.items():
            while left > 0:
                together = min(left, int(rng.integers((self.school + 1) // 2, self.school + 1)))
                left -= together
                group_t, group_x = rng.uniform(first, last), rng.uniform(-half, half)
                for _ in range(together):
                    t = _fold(group_t + rng.normal(0, 0.8), first, last)
                    x = _fold(group_x + rng.normal(0, 1.2), -half, half)
                    mills, dips = rng.random() < self.milling, rng.random() < self.dipping
                    if t < _DIP_S:  # footage that opened on a dip would show a fish going up
                        t, dips = (min(_DIP_S, last) if ends == "back" else t), False
                    actor = paths.fish(
                        rng, self._reach, self.species, t, x, mills=mills, dips=dips, ends=ends
                    )
                    actors.append(actor)
                    if ends != "back":
                        place = self.in_picture(complex(x, self._reach.slope * x))
                        truth.append(TrueCrossing(t, ends, actor.length * self.fish_px, place))
        return actors + self._clutter(rng, start), sorted(truth, key=lambda crossing: crossing.t)

    def _clutter(self, rng: np.random.Generator, start_t: float) -> list[paths.Actor]:
        weir, reach, end_t = self.weir, self._reach, start_t + self.duration_s
        carried = min(max(self.current, 0.1), 1)  # still water brings little
        debris = [
            paths.debris(rng, reach, rng.uniform(start_t, end_t), weir.odd_debris)
            for _ in range(round(carried * self.debris_per_min * self.duration_s / 60))
        ]
        moths = [
            paths.moth(rng, reach, rng.uniform(start_t, end_t))
            for _ in range(round(weir.moths_per_min * self.duration_s / 60))
        ]
        return debris + moths + [paths.weed(rng, reach, start_t, end_t) for _ in range(weir.weed)]


def _fold(value: float, low: float, high: float) -> float:
    """Reflects a value into a range; clipping would pile fish up at the ends."""
    return high - abs((value - low) % (2 * (high - low)) - (high - low))

"""Draws a fishway's window, with fish whose crossings are known, for tests and benchmarks.

The water runs to the right and the sill is upright, in the middle.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.files.h264 import movie
from counting.video.frames import Floats, Frame
from fieldrecords.view import View

Kind = Literal["fish", "otter", "twig", "leaf", "bubbles"]
Outline = NDArray[np.complex128]

# Half the depth of a body at even steps from nose to tail, as a share of its greatest.
_FISH_PROFILE = (0.08, 0.6, 0.88, 1.0, 0.97, 0.85, 0.65, 0.42, 0.27, 0.55, 0.85)
_OTTER_PROFILE = (0.3, 0.65, 0.6, 0.9, 1.0, 1.0, 0.9, 0.45, 0.25, 0.15, 0.03)
_BEATS_PER_S = 2.5
_SHADOW_DEPTH = 0.3


@dataclass(frozen=True)
class Swimmer:
    """Anything that passes the window. Its `route` is (t, x, y), in shares of the picture."""

    route: tuple[tuple[float, float, float], ...]
    kind: Kind = "fish"
    length: float = 1.0  # in typical fish lengths
    depth: float = 0.3  # as a share of its length
    colour: tuple[float, float, float] = (150, 175, 200)  # blue, green, red, under the lamp
    murk: float = 0.0  # 0 against the glass, 1 lost from sight

    def place(self, t: float) -> complex:
        times, xs, ys = zip(*self.route, strict=True)
        return complex(np.interp(t, times, xs), np.interp(t, times, ys))


@dataclass(frozen=True)
class WindowScene:
    swimmers: tuple[Swimmer, ...]
    seconds: float
    width: int = 240
    height: int = 200
    fps: float = 10.0
    fish_px: float = 90.0
    brightness: float = 1.0
    noise: float = 2.0  # grey levels
    seed: int = 0

    @property
    def view(self) -> View:
        middle = self.width / 2
        return View((middle, 0, middle, self.height), "right", self.fish_px, view="side")

    @property
    def truth(self) -> list[tuple[float, str]]:
        """When each fish that ends on the other side last crossed, and which way."""
        found = []
        for swimmer in self.swimmers:
            times = np.arange(
                max(swimmer.route[0][0], 0), min(swimmer.route[-1][0], self.seconds), 0.02
            )
            below = np.array([swimmer.place(t).real > 0.5 for t in times])
            if swimmer.kind == "fish" and len(below) and below[0] != below[-1]:
                found.append((float(times[below != below[-1]][-1]), "down" if below[-1] else "up"))
        return sorted(found)

    def frames(self) -> Iterator[Frame]:
        rng = np.random.default_rng(self.seed)
        for number in range(round(self.seconds * self.fps)):
            t = number / self.fps
            picture = self._wall.copy()
            for index, swimmer in sorted(enumerate(self.swimmers), key=lambda each: -each[1].murk):
                if swimmer.route[0][0] <= t <= swimmer.route[-1][0]:
                    self._draw(picture, swimmer, t, np.random.default_rng([self.seed, index]))
            picture *= self.brightness * (1 + 0.08 * np.sin(0.9 * t))  # exposure hunts
            picture += self.noise * rng.standard_normal((*picture.shape[:2], 1), np.float32)
            colour = np.clip(picture, 0, 255).astype(np.uint8)
            grey = np.asarray(cv2.cvtColor(colour, cv2.COLOR_BGR2GRAY), np.uint8)
            yield Frame(t, grey, colour=colour)

    def write(self, path: Path) -> Path:
        with movie(path, self.fps) as add:
            for frame in self.frames():
                colour = frame.bgr()
                add(frame.t, frame.image if colour is None else colour)
        return path

    @cached_property
    def _wall(self) -> Floats:
        rng, size = np.random.default_rng([self.seed, 1000]), (self.width, self.height)
        light = cv2.resize(rng.uniform(0.7, 1.25, (3, 4)), size, interpolation=cv2.INTER_CUBIC)
        stains = cv2.resize(rng.normal(1, 0.02, (25, 30)), size, interpolation=cv2.INTER_CUBIC)
        wall = ((light * stains)[..., None] * rng.normal((115, 130, 115), 8)).astype(np.float32)
        for x, y in rng.uniform(0, size, (8, 2)):  # bolts
            cv2.circle(wall, (int(x), int(y)), 2, (70, 80, 70), cv2.FILLED)
        return wall

    def _draw(self, picture: Floats, swimmer: Swimmer, t: float, rng: np.random.Generator) -> None:
        size, share = (self.width, self.height), swimmer.place(t)
        middle = complex(share.real * self.width, share.imag * self.height)
        length_px = swimmer.length * self.fish_px
        cover = np.zeros(picture.shape[:2], np.uint8)
        for outline in _outlines(swimmer, t, rng):
            corners = (middle + length_px * outline) * 16
            points = np.column_stack([corners.real, corners.imag]).astype(np.int32)
            cv2.fillPoly(cover, [points], 255, cv2.LINE_AA, shift=4)
        body = cv2.GaussianBlur(cover.astype(np.float32) / 255, (0, 0), 0.6 + 2 * swimmer.murk)

        aside = np.array([[1, 0, -0.25 * length_px], [0, 1, -0.2 * length_px]])
        spread = (round(0.15 * length_px) | 1,) * 2
        shadow = cv2.blur(cv2.blur(cv2.warpAffine(body, aside, size), spread), spread)
        picture *= 1 - shadow[..., None] * np.float32(_SHADOW_DEPTH) * np.array([0.8, 1, 1.2], "f")

        # Markings move with the body, its back is darker, and the lamp lights only the middle.
        marks = rng.normal(1, 0.13 if swimmer.kind == "fish" else 0.03, (24, 24)).astype(np.float32)
        marks *= np.linspace(0.1, 1.9, 24, dtype=np.float32)[:, None].clip(0.6, 1.2)
        cell = length_px / 20
        onto = np.array([[cell, 0, middle.real - 12 * cell], [0, cell, middle.imag - 12 * cell]])
        skin = cv2.warpAffine(marks, onto, size, borderMode=cv2.BORDER_REPLICATE)
        lamp = 0.45 + 0.8 * np.exp(-((np.linspace(-2, 1.5, self.width, dtype=np.float32)) ** 2))
        lit = (skin * lamp)[..., None] * np.array(swimmer.colour, np.float32)
        picture += (body * (1 - swimmer.murk))[..., None] * (lit - picture)


def _outlines(swimmer: Swimmer, t: float, rng: np.random.Generator) -> list[Outline]:
    """About its middle, in its own lengths. Fish face upstream, even as they fall back."""
    phase, along = rng.uniform(0, 6), np.linspace(-0.5, 0.5, len(_FISH_PROFILE))
    ring = np.exp(1j * np.linspace(0, 2 * np.pi, 12))
    if swimmer.kind == "bubbles":
        places = rng.normal(0, 0.2, 25) + 1j * rng.normal(0, 0.3, 25)
        return [place + 0.02 * np.sin(9 * t + n) + 0.02 * ring for n, place in enumerate(places)]
    if swimmer.kind == "leaf":
        return [(0.5 * ring.real + 0.3j * ring.imag) * np.exp(1j * (phase + 1.5 * t))]
    if swimmer.kind == "twig":
        stick = np.array([-0.5 - 0.025j, 0.5 - 0.025j, 0.5 + 0.025j, -0.5 + 0.025j])
        fork = (0.5 * stick + 0.25) * np.exp(0.7j)
        return [part * np.exp(1j * (phase + 0.6 * t)) for part in (stick, fork)]
    otter = swimmer.kind == "otter"
    half = np.array(_OTTER_PROFILE if otter else _FISH_PROFILE) * swimmer.depth / 2
    beat = np.sin(2 * np.pi * (0.5 if otter else _BEATS_PER_S) * t + phase)
    spine = along + 1j * beat * (0.7 * along**2 if otter else 0.04 * (along + 0.5) ** 2)
    parts = [np.concatenate([spine - 1j * half, (spine + 1j * half)[::-1]])]
    if otter:
        parts += [spine[n] + 0.14j + 0.04 * ring.real + 0.12j * ring.imag for n in (3, 6)]
    else:
        parts.append(spine[4] - 0.9j * half[4] + np.array([-0.08, 0.03 - 0.08j, 0.12]))
    rise = (swimmer.place(t + 0.3) - swimmer.place(t - 0.3)).imag
    return [part * np.exp(-1j * np.clip(2 * rise, -0.5, 0.5)) for part in parts]


def random_scene(seed: int, seconds: float = 30.0, visitors: int = 8) -> WindowScene:
    """Fish that pass, fall back or turn round, alone or overlapping, among things that are not."""
    rng = np.random.default_rng(seed)
    fish_px = float(rng.uniform(50, 150))
    swimmers = []
    for start in rng.uniform(0, seconds - 7, visitors):
        kinds: list[Kind] = ["fish", "otter", "twig", "leaf", "bubbles"]
        kind = kinds[rng.choice(5, p=(0.76, 0.04, 0.07, 0.07, 0.06))]
        length = {"fish": rng.uniform(0.7, 1.3), "otter": 2.4, "leaf": 0.35}.get(kind, 0.8)
        out = 0.55 * length * fish_px / 240
        across = [1 + out, rng.uniform(0.55, 0.8), rng.uniform(0.2, 0.45), -out]
        habit = rng.uniform()
        if kind == "fish" and habit < 0.2:
            across = [1 + out, 0.6, rng.uniform(0.25, 0.4), 1 + out]
        elif kind == "fish" and habit < 0.35:
            across.reverse()
        times = start + np.cumsum([0, *rng.uniform(0.3, 1, 3) * rng.uniform(0.8, 2.2)])
        heights = (rng.uniform(0.15, 0.85) + np.cumsum(rng.normal(0, 0.08, 4))).clip(0.08, 0.92)
        if kind in ("twig", "leaf", "bubbles"):
            across, times = list(np.linspace(-out, 1 + out, 4)), start + np.linspace(0, 3, 4)
        if kind == "bubbles":
            heights = np.linspace(0.9, 0.1, 4)
        grey = 45 if kind in ("otter", "twig") else rng.choice([60, 120, 190])
        colour = grey * rng.uniform(0.7, 1), grey, grey * rng.uniform(1, 1.25)
        route = tuple(zip(times, across, heights, strict=True))
        depth = 0.24 if kind == "otter" else rng.uniform(0.18, 0.42)
        swimmers.append(Swimmer(route, kind, length, depth, colour, rng.uniform(0, 0.55)))
    return WindowScene(
        tuple(swimmers),
        seconds,
        fps=float(rng.choice([5, 10, 15])),
        fish_px=fish_px,
        brightness=rng.uniform(0.5, 1.4),
        noise=rng.uniform(1, 3),
        seed=seed,
    )

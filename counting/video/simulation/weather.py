"""Paints what comes between the water and the lens: glints, rain, insects and spiders' threads."""

import cmath
import math

import cv2
import numpy as np

from counting.video.frames import Floats
from counting.video.simulation.conditions import Weir

_RING_S = 0.8  # that the ring from a raindrop lasts


class Weather:
    def __init__(self, seed: int, weir: Weir, size: tuple[int, int], px: float) -> None:
        self._seed, self._weir, self._px = seed, weir, px
        self._size = complex(size[1], size[0])
        self._area = size[0] * size[1] / px**2 / 100
        rng = np.random.default_rng([seed, 2])
        self._fall = cmath.rect(rng.uniform(0.5, 1.6) * px, math.pi / 2 + rng.normal(0, 0.35))
        self._threads = rng.random((weir.threads, 6))

    def paint(self, light: Floats, t: float, rng: np.random.Generator, current_px: float) -> None:
        weir, px = self._weir, self._px
        if not (weir.glints or weir.rain or weir.threads):
            return
        glow = np.zeros(light.shape, np.uint8)
        for _ in range(rng.poisson(weir.glints * self._area)):
            start = self._anywhere(rng)
            end = start + complex(*rng.normal(0, 0.08 * px, 2))
            _line(glow, start, end, rng.uniform(40, 255), rng.uniform(0.03, 0.12) * px)
        for _ in range(rng.poisson(weir.rain * self._area)):
            start = self._anywhere(rng)
            end = start + self._fall * rng.uniform(0.6, 1.3)
            _line(glow, start, end, rng.uniform(50, 220), rng.uniform(0.05, 0.14) * px)
        for place, slant, length, swing, pace, tone in self._threads:
            start = complex(place * self._size.real, 0)
            turn = slant - 0.5 + 0.15 * swing * math.sin((1 + 5 * pace) * t)
            reach = (0.55 + 0.6 * length + 0.1 * swing * math.sin(2.3 * t)) * self._size.imag
            end = start + cmath.rect(reach, math.pi / 2 + turn)
            _line(glow, start, end, 40 + 110 * tone, 0.1 * px)
        if weir.rain:
            self._rings(glow, t, current_px)
        light += (245 - light) * cv2.GaussianBlur(glow, (0, 0), 0.03 * px) / np.float32(255)

    def insects(self, light: Floats, rng: np.random.Generator, per_frame: float) -> None:
        """Each is a streak in one frame only."""
        for _ in range(rng.poisson(per_frame)):
            start = self._anywhere(rng)
            end = start + complex(*rng.normal(0, 0.5 * self._px, 2))
            _line(light, start, end, rng.uniform(190, 245), rng.uniform(0.08, 0.25) * self._px)

    def _rings(self, glow: cv2.typing.MatLike, t: float, current_px: float) -> None:
        for second in (int(t) - 1, int(t)):
            rng = np.random.default_rng([self._seed, second + 1, 3])
            for _ in range(rng.poisson(4 * self._weir.rain * self._area)):
                place, age = self._anywhere(rng), t - second - rng.random()
                if 0 <= age < _RING_S:
                    centre = round(place.real), round(place.imag + current_px * age)
                    radius = round((0.08 + 0.5 * age) * self._px)
                    cv2.circle(glow, centre, radius, 70 * (1 - age / _RING_S))

    def _anywhere(self, rng: np.random.Generator) -> complex:
        return complex(rng.random() * self._size.real, rng.random() * self._size.imag)


def _line(on: cv2.typing.MatLike, start: complex, end: complex, tone: float, width: float) -> None:
    ends = [(int(each.real), int(each.imag)) for each in (start, end)]
    cv2.line(on, ends[0], ends[1], tone, max(1, round(width)))

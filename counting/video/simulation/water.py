"""Paints the water's surface: patterns that drift and change, and white water below the sill."""

import math
from typing import cast

import cv2
import numpy as np

from counting.video.frames import Floats
from counting.video.simulation.conditions import Pattern
from counting.video.simulation.paths import Reach

_LANES = 8  # a pattern slides in lanes, each at its own current
_PATCH = 1.2  # fish lengths, of the patches in which a pattern is stronger or weaker


def texture(
    rng: np.random.Generator,
    size: tuple[int, int],
    grain_px: float,
    stretch: float = 1.0,
    slant: float = 0.0,
    ragged: float = 0.0,
) -> Floats:
    """Smooth noise with a standard deviation of one, whose opposite edges join."""
    waves = np.fft.rfftfreq(size[1])[None] + 1j * np.fft.fftfreq(size[0])[:, None]
    waves = (waves * (np.exp(1j * slant) * np.pi * grain_px)).astype(np.complex64)
    pitch = np.minimum(waves.real**2 + (np.float32(stretch) * waves.imag) ** 2, 400)
    strength = np.exp(-np.minimum(pitch, 40) / 2) + np.float32(ragged / 3) * np.exp(-pitch / 18)
    spectrum = rng.standard_normal((*pitch.shape, 2), np.float32).view(np.complex64)[..., 0]
    noise = np.fft.irfft2(spectrum * strength, size)
    return np.asarray(noise / noise.std(), np.float32)


class Layer:
    """One `Pattern`, as two textures that drift together and fade into each other."""

    def __init__(
        self,
        rng: np.random.Generator,
        pattern: Pattern,
        reach: Reach,
        size: tuple[int, int],
        px: float,
    ) -> None:
        self._pattern, self._px = pattern, px
        height, width = size
        self._rows = cv2.getOptimalDFTSize(2 * height)
        whole = self._rows, width
        look = pattern.grain * px, pattern.stretch, pattern.slant, pattern.ragged
        patches = np.exp(pattern.patchy * (texture(rng, whole, _PATCH * px) - pattern.patchy))
        textures = [texture(rng, whole, *look) * patches for _ in range(2)]
        self._textures = [np.vstack([each, each[: height + 1]]) for each in textures]
        y, self._x = np.mgrid[:height, :width].astype(np.float32)
        self._y = (reach.unhurried((y - height / 2) / px) * px).astype(np.float32)
        self._y -= self._y.min()
        lanes = (np.arange(width) * _LANES // width + 0.5) / _LANES * 2 - 1
        speeds = [reach.current_at(lane * reach.half_width) for lane in lanes]
        self._speeds = np.array(speeds) * pattern.pace * px

    def at(self, t: float) -> Floats:
        pattern, (first, second) = self._pattern, self._textures
        turn = pattern.change_per_s * t
        mixed = cv2.addWeighted(first, math.cos(turn), second, math.sin(turn), 0)
        if pattern.sideways:
            mixed = np.roll(mixed, round(pattern.sideways * self._px * t), axis=1)
        y = self._y + (-self._speeds * t % self._rows).astype(np.float32)
        level = cv2.remap(mixed, self._x, y, cv2.INTER_LINEAR)
        if pattern.above is not None:
            level = np.clip(level - np.float32(pattern.above), 0, 1.3)
        return cast(Floats, level * np.float32(pattern.tone))


class WhiteWater:
    """Broken water that is new in every frame, with a lip that wavers."""

    def __init__(self, rng: np.random.Generator, below_px: Floats, px: float) -> None:
        """`below_px` is how far each pixel lies downstream of where the water breaks."""
        height, width = below_px.shape
        self._below, self._px = below_px, px
        self._froth = texture(
            rng, (4 * height, width), rng.uniform(0.1, 0.3) * px, rng.uniform(1, 4), ragged=0.4
        )
        self._level, self._swing = rng.uniform(170, 225), rng.uniform(12, 35)
        self._hides = min(rng.uniform(0.8, 1.4), 1)

    def cover(self, light: Floats, rng: np.random.Generator) -> Floats:
        top = rng.integers(3 * len(light))
        froth = self._froth[top : top + len(light)]
        share = np.clip(self._below / (0.15 * self._px) + 0.5 * froth[0], 0, 1) * self._hides
        return cast(Floats, light + share * (self._level + self._swing * froth - light))

"""Says what stands out from the bed, the lighting and the water's own drifting pattern.

All in log brightness, where a fish has the same contrast in a lamp's centre as at its edge, and
then in standard deviations of each spot's own noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import cv2
import numpy as np

from counting.video.detection.strip import CELL
from counting.video.frames import Floats, Luma

_BLACK_LIFT = 10  # grey levels added before the log, which would magnify noise near black
_BLUR = np.array([0.26, 0.48, 0.26], np.float32)  # under half a fish's width
_MEMORY_S = 20.0  # far longer than a fish covers one spot
_COVERED_SLOWDOWN = 10  # under a fish the bed is learnt slowly: only what stays for good joins it
_LEARN_EVERY_S = 0.95
_LEAST_NOISE = 0.008  # about a grey level: compression can make a picture stiller than any water
_SOLID = 4.5  # standard deviations from which a spot is taken for a body, not for water
# Only this many standard deviations are remembered as water, or a fish would rub itself out.
_MOST_WATER = 4.8
_AROUND = np.ones((5, 5), np.uint8)
_MAD_TO_SD = 1.48
# Plain noise averages 0.4 standard deviations on each side of zero. Counting that as 1.2 keeps a
# patch that is only starting to roughen from getting ahead of its threshold.
_SIDE_TO_SD = 3.0

Lane = tuple[int, int, int, int]  # first column, last column + 1, and its water's move in x and y


@dataclass
class Difference:
    plain: Floats  # from the bed, with the lighting taken out
    contrast: Floats  # and with the water's pattern taken out too
    score: Floats  # `contrast` in standard deviations

    def solid(self) -> Luma:
        """1 on and around whatever is surely not water."""
        strong = cv2.threshold(cv2.convertScaleAbs(self.score), _SOLID, 1, cv2.THRESH_BINARY)[1]
        return cast(Luma, cv2.dilate(strong, _AROUND))


@dataclass
class Background:
    bed: Floats
    variance: Floats
    per_noise: Floats  # one over the standard deviation, and 0 where masked
    water: Floats  # the last frame's pattern, without the bodies in it
    learnt_t: float

    @classmethod
    def learn(cls, t: float, strips: Sequence[Luma], used: Luma) -> "Background":
        """From medians, so that fish in the first frames do no harm."""
        stack = np.array([log_brightness(strip) for strip in strips])
        middle = stack[len(stack) // 2].copy()
        for log in stack:
            log -= _lighting(log - middle)
        bed = _median(stack)
        background = cls(bed, bed, bed, np.zeros_like(bed), t)
        for log in stack:
            log -= bed
            log -= _lighting(log)
        background.learn_noise(stack, used)
        return background

    def learn_noise(self, contrasts: Sequence[Floats] | Floats, used: Luma) -> None:
        deviation = np.float32(_MAD_TO_SD) * _median(np.abs(contrasts))
        self.variance = cast(Floats, cv2.blur(deviation**2, (5, 1)))
        self._weigh(used)
        self.water = np.zeros_like(self.bed)

    def subtract(self, t: float, strip: Luma, used: Luma, lanes: Sequence[Lane]) -> Difference:
        plain = log_brightness(strip)
        plain -= self.bed
        if masked := cv2.countNonZero(used) < used.size:  # a clock must not pass for lighting
            plain = cast(Floats, cv2.copyTo(plain, used))
        lighting = cv2.medianBlur(cell_means(plain), 5)
        scale = _spread(lighting, plain)  # one buffer, used twice, stays in the cache
        plain -= scale
        if masked:
            plain = cast(Floats, cv2.copyTo(plain, used))
        contrast = _without_water(plain, self.water, lanes) if lanes else plain
        if lanes:
            np.minimum(plain, self._water_bounds[1], out=self.water)
            np.maximum(self.water, self._water_bounds[0], out=self.water)
        score = contrast * self.per_noise
        score *= cv2.resize(_calm(score), plain.shape[::-1], scale)
        difference = Difference(plain, contrast, score)
        if t - self.learnt_t >= _LEARN_EVERY_S:
            self._follow(t, difference, cast(Floats, lighting), used)
        return difference

    def _follow(self, t: float, seen: Difference, lighting: Floats, used: Luma) -> None:
        rate = min((t - self.learnt_t) / _MEMORY_S, 0.1)
        self.learnt_t = t
        covered, slowed = seen.solid(), rate / _COVERED_SLOWDOWN
        rates = cv2.addWeighted(covered, slowed - rate, covered, 0, rate, dtype=cv2.CV_32F)
        self.bed += _spread(lighting * np.float32(rate), self.bed)
        cv2.accumulateProduct(rates, seen.plain, self.bed)
        surprise = seen.contrast * seen.contrast
        np.minimum(surprise, 9 * self.variance + np.float32(_LEAST_NOISE**2), out=surprise)
        surprise -= self.variance
        cv2.accumulateProduct(rates, surprise, self.variance)
        self._weigh(used)

    def _weigh(self, used: Luma) -> None:
        self.per_noise = _per_noise(self.variance, used)
        vars(self).pop("_water_bounds", None)

    @cached_property
    def _water_bounds(self) -> tuple[Floats, Floats]:
        most = np.float32(_MOST_WATER) / (self.per_noise + np.float32(1e-3))
        return -most, most


def log_brightness(strip: Luma) -> Floats:
    level = cv2.sepFilter2D(strip, cv2.CV_32F, _BLUR, _BLUR, delta=_BLACK_LIFT)
    return cast(Floats, cv2.log(level, level))


def _median(stack: Floats) -> Floats:
    by_pixel = np.ascontiguousarray(np.moveaxis(stack, 0, -1))
    by_pixel.sort()
    return by_pixel[..., len(stack) // 2].copy()


def cell_means(image: Floats) -> Floats:
    """The mean of each square of a CELL's side, from every other row."""
    return _by_cell(image[::2], image)


def _by_cell(rows: Floats, of: Floats) -> Floats:
    size = of.shape[1] // CELL, of.shape[0] // CELL
    return cast(Floats, cv2.resize(rows, size, interpolation=cv2.INTER_AREA))


def _spread(cells: cv2.typing.MatLike, like: Floats) -> Floats:
    return cast(Floats, cv2.resize(cells, like.shape[::-1]))


def _lighting(change: Floats) -> Floats:
    """The part of a change that is too broad to be fish: a median over 2.5 fish lengths."""
    return _spread(cv2.medianBlur(cell_means(change), 5), change)


def _without_water(plain: Floats, water: Floats, lanes: Sequence[Lane]) -> Floats:
    """Moves the last frame's pattern on with the current, and takes out as much as has lasted."""
    moved = np.zeros(water.shape, np.float32)
    height, width = water.shape
    for left, right, dx, dy in lanes:
        left, right = max(left, dx), min(right, width + dx)
        if left < right and dy < height:
            moved[dy:, left:right] = water[: height - dy, left - dx : right - dx]
    lasted = float(np.vdot(moved, plain)) / (float(np.vdot(moved, moved)) + 1e-9)
    return cast(Floats, cv2.scaleAdd(moved, -min(max(lasted, 0), 1), plain, moved))


def _calm(score: Floats) -> Floats:
    """Under 1 where the water is rougher now than it usually is: a boil or a gust comes and goes.

    Waves swing both ways and fish only one, so the weaker side is the measure.
    """
    rows = score[::2]
    mean, size = (cv2.blur(_by_cell(each, score), (3, 3)) for each in (rows, np.abs(rows)))
    rough = cv2.GaussianBlur(size - np.abs(mean), (3, 3), 0)
    return cast(Floats, (2 / _SIDE_TO_SD) / np.maximum(rough, 2 / _SIDE_TO_SD))


def _per_noise(variance: Floats, used: Luma) -> Floats:
    """A region's noise, or a spot's own where that is greater, as on an edge that shimmers."""
    noise = np.maximum(_spread(cell_means(variance), variance), 0.7 * variance)
    noise += np.float32(_LEAST_NOISE**2)
    return cast(Floats, cv2.copyTo(cv2.pow(noise, -0.5, noise), used))

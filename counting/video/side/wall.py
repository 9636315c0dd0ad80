"""Remembers the wall behind the fish, and marks what is in front of it.

Brightness alone will not do: one fish is pale under the lamp and dark beside it, and its shadow is
as dark as its back. But a shadow is blurred, and a body brings fine detail of its own. Water also
takes out red, so a body near the glass is redder than the wall, and a shadow is not.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

import cv2
import numpy as np

from counting.video.frames import Bgr, Floats, Luma
from counting.video.side.window import Window

# In logarithms a change of exposure is one offset. The 20 keeps the noise of black within bounds.
LOG = np.log(np.arange(256, dtype=np.float32) + 20)
_GREY = np.full((1, 3), 1 / 3, np.float32)
_RED_LESS_BLUE = np.array([[-1, 0, 1]], np.float32)
_LEAST_GRAIN = 0.0035  # compression can take all the noise from a picture, but leaves its shadows
_MOST_GRAIN = 2.5  # times the picture's usual, when first learnt: more is a fish that lingered
_STEADY = 1.3  # times the grain: the most that a picture's median detail is by chance
_DETAILED, _FAINT = 3.0, 2.1  # times the grain: a body has some of the first, amid the second
PALER = 0.12  # log brightness: no shadow is paler than the wall
_EDGE = 0.3  # share of the contrast nearby at which a body's outline is drawn
_CHANGED = 0.05  # log brightness
REDDER = 0.1
_OPAQUE = 0.7  # log brightness: no shadow in lit water is as dark as this
_FOLLOW_PER_S = 0.06  # log brightness by which the wall follows the picture
_UNDER_A_BODY = 0.1  # of that pace: a fish may hold still, but a leaf stuck on the glass must fade
_GRAIN_MEMORY_S = 10.0
_GLANCE = 12  # pixels each way
_CUT = 0.06  # log brightness: twice what a large fish and its shadow change in a third of a second
_DISC = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))
_NEARBY = np.ones((15, 15), np.uint8)
_CROSS = cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))


@dataclass(frozen=True)
class Foreground:
    """One picture, less the wall."""

    grey: Floats  # log brightness of the picture itself
    change: Floats  # log blue, green and red, without the change of exposure
    shade: Floats  # above zero where it is paler than the wall
    red: Floats
    detail: Floats  # fine detail that the wall does not have
    sharpness: Floats  # the same, in units of the grain
    marked: Luma  # 1 on bodies


@dataclass
class Wall:
    log: Floats
    grain: Floats  # the fine detail that noise and ripples usually make, at each place

    @classmethod
    def learn(cls, images: Sequence[Bgr], window: Window) -> "Wall":
        """The median picture; then the median again, without the bodies that the first one shows.

        So a fish is left out though it is in one place for most of the time.
        """
        # This is the counter's peak of memory, so the stack is never copied whole.
        logs = np.empty((len(images), *images[0].shape), np.float32)
        for log, image in zip(logs, images, strict=True):
            log[:] = cv2.LUT(image, LOG)
            log -= _middle(log - logs[0], window)
        median = np.stack([_quantile(rows, 0.5) for rows in logs.swapaxes(0, 1)])
        wall = cls(median, np.full(window.used.shape, _LEAST_GRAIN, np.float32))
        details = np.stack([wall.subtract(image, window).detail for image in images])
        # From the lower quartile, as fish may have been in a place for most of the time.
        usual = 1.2 * np.stack([_quantile(rows, 0.25) for rows in details.swapaxes(0, 1)])
        typical = float(np.median(usual[window.used > 0]))
        wall.grain = np.clip(
            _blur(usual, 7), _LEAST_GRAIN, max(_MOST_GRAIN * typical, _LEAST_GRAIN)
        )
        hidden = np.stack([cv2.dilate(wall.subtract(i, window).marked, _DISC) > 0 for i in images])
        hidden &= ~hidden.all(axis=0)
        np.copyto(logs, np.inf, where=hidden[..., None])
        logs.sort(axis=0)
        middle = ((~hidden).sum(axis=0) - 1) // 2
        wall.log = np.take_along_axis(logs, middle[None, ..., None], axis=0)[0]
        return wall

    def subtract(self, image: Bgr, window: Window) -> Foreground:
        log = cast(Floats, cv2.LUT(image, LOG))
        grey = cast(Floats, cv2.transform(log, _GREY))
        change = np.subtract(log, self.log, out=log)
        exposure: Any = (*_middle(change, window).tolist(), 0.0)  # as an OpenCV scalar
        cv2.subtract(change, exposure, change)
        shade = cast(Floats, cv2.transform(change, _GREY))
        red = _blur(cv2.transform(change, _RED_LESS_BLUE), 3)
        # Detail that is in the wall but not in the picture is where a fish was, not where one is.
        detail = np.minimum(_detail(shade), 1.5 * _detail(grey))
        sharpness = detail / self.grain
        # A key frame, or more gain, makes the whole picture grainier at once.
        if (grainier := _middle(sharpness, window) / _STEADY) > 1:
            sharpness /= grainier
        marked = _mark(shade, red, detail, sharpness, window.used)
        return Foreground(grey, change, shade, red, detail, sharpness, marked)

    def follow(self, seen: Foreground, elapsed_s: float) -> None:
        """Steps towards the picture by a fixed amount, which in the long run gives its median."""
        most = _FOLLOW_PER_S * elapsed_s
        step = seen.change.clip(-most, most)
        rise = np.minimum(seen.detail - self.grain, self.grain)
        rise *= min(elapsed_s / _GRAIN_MEMORY_S, 1)
        if cv2.hasNonZero(seen.marked):
            covered = cv2.dilate(seen.marked, _DISC)
            for each in (step, rise):
                cv2.copyTo(each * _UNDER_A_BODY, covered, each)
        self.log += step
        self.grain += rise
        np.maximum(self.grain, _LEAST_GRAIN, out=self.grain)

    def correct(self, seen: Foreground, box: tuple[slice, slice], bare: Luma) -> None:
        """Takes the picture for the wall where `bare` is 1."""
        where = np.zeros_like(seen.marked)
        where[box] = bare
        cv2.add(self.log, seen.change, self.log, cv2.dilate(where, _DISC))


def _mark(shade: Floats, red: Floats, detail: Floats, sharpness: Floats, used: Luma) -> Luma:
    strength = np.abs(shade)
    seeds: Luma = ((sharpness > _DETAILED) & (strength > _CHANGED)).view(np.uint8) & used
    if not cv2.hasNonZero(seeds):
        return seeds
    nearby, redder = cv2.dilate(strength, _DISC), red > REDDER
    # Beside a crisp fish, the soft edge of its shadow does not count as detail.
    detailed = (sharpness > _FAINT) & (detail > _EDGE * cv2.dilate(detail, _NEARBY))
    solid = (detailed & (nearby > _CHANGED)) | redder | (shade > PALER) | (shade < -_OPAQUE)
    marked = _holding(solid.view(np.uint8) & used, seeds)

    left, top, width, height = cv2.boundingRect(marked)
    box = np.s_[max(top - 5, 0) : top + height + 5, max(left - 5, 0) : left + width + 5]
    changed = (strength[box] > np.maximum(_EDGE * nearby[box], _CHANGED)) | redder[box]
    # Detail spreads past a body's outline, so the outer pixels must also have changed.
    part = _filled(marked[box])
    part &= changed.view(np.uint8) | cv2.erode(part, _DISC, iterations=2)
    marked[box] = cv2.morphologyEx(_filled(part), cv2.MORPH_OPEN, _CROSS)
    return marked & used


def glance(image: Bgr) -> Floats:
    """The picture's lighting, with too little detail to show noise."""
    # By way of a whole multiple of its size, which is many times faster.
    larger = cv2.resize(image, (4 * _GLANCE, 4 * _GLANCE))
    small = cv2.resize(larger, (_GLANCE, _GLANCE), interpolation=cv2.INTER_AREA)
    return cast(Floats, cv2.LUT(small, LOG)).reshape(-1, 3).T.copy()


def is_cut(before: Floats, after: Floats) -> bool:
    """Whether most of the wall changed between two glances: a lamp switched, or another clip."""
    change, half = after - before, _GLANCE**2 // 2
    change -= np.sort(change)[:, half, None]
    return int(np.count_nonzero(np.abs(change).max(axis=0) > _CUT)) > half


def _middle(values: Floats, window: Window) -> Any:
    """Roughly the picture's median, in each colour: what holds everywhere but on the bodies."""
    sample = values.reshape(-1, *values.shape[2:]).take(window.probes, axis=0)
    sample.sort(axis=0)
    return sample[len(sample) // 2]


def _quantile(stack: Floats, share: float) -> Floats:
    """Along the first axis. To sort so few is several times faster than `np.quantile`."""
    ordered, rank = np.sort(stack, axis=0), share * (len(stack) - 1)
    low, high = ordered[math.floor(rank)], ordered[math.ceil(rank)]
    return cast(Floats, low + (high - low) * (rank % 1))


def _blur(image: cv2.typing.MatLike, size: int) -> Floats:
    return cast(Floats, cv2.GaussianBlur(image, (size, size), 0))


def _detail(image: cv2.typing.MatLike) -> Floats:
    return _blur(cv2.absdiff(image, _blur(image, 7)), 5)


def _holding(marked: Luma, seeds: Luma) -> Luma:
    """The connected parts that hold a seed."""
    count, numbered = cv2.connectedComponents(marked)
    labels = np.asarray(numbered, np.int32)
    kept = np.zeros(count, np.uint8)
    kept[labels[(seeds & marked).view(bool)]] = 1
    return kept.take(labels)


def _filled(marked: Luma) -> Luma:
    """With small gaps closed and holes filled: a plain flank shows detail only at its outline."""
    closed = cv2.morphologyEx(marked, cv2.MORPH_CLOSE, _DISC)
    outlines, _ = cv2.findContours(closed, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    return cast(Luma, cv2.drawContours(closed, outlines, -1, 1, cv2.FILLED))

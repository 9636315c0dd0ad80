"""Prices each move from a body in one picture to a body in a later one.

Costs are in units of what one plain fish earns in one tick.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from counting.video.side.bodies import Picture
from counting.video.side.window import Window

LOST_S = 1.5  # a body unseen for longer is not looked for again
_TICK_S = 1 / 15
_SWERVE, _MOST_SWERVE = 12.0, 6.0  # for a squared stride off its course; and the most
_RESIZE = 0.7  # for the squared log of the ratio of areas
_MOVE = 2.0  # for one stride in one tick; it grows with the square
_MOVE_UNSEEN = 4.0  # likewise, however long it took: a fish that left is not the next to come in
_ACROSS = 1.7  # fish move along the flow more readily than across it
_FURTHEST = 3.0  # strides from one frame to the next
_MISS = 0.25  # for each tick unseen
_NEAR, _FRAMES_LINKED = 0.15, 3  # a body is linked to no more frames once so many cost this little
_DEAREST = 16.0  # it is then cheaper to end one path and begin another

Array = Any  # one value for each body, or for each pair of them


def ticks(step_s: Array) -> Array:
    return np.clip(step_s / _TICK_S, 1, 6)


class Moves:
    """Bodies are numbered in order, through all the pictures."""

    def __init__(self, pictures: Sequence[Picture], window: Window) -> None:
        self._window = window
        bodies = [body for picture in pictures for body in picture.bodies]
        self._counts = np.array([len(picture.bodies) for picture in pictures])
        self._firsts = self._counts.cumsum() - self._counts
        self._picture = np.arange(len(pictures)).repeat(self._counts)
        self.step_s = np.array([picture.step_s for picture in pictures])[self._picture]
        self._t = np.array([body.t for body in bodies])
        self._place = np.array([body.place for body in bodies])
        self._extent = np.array([body.extent for body in bodies])
        self._area = np.array([body.area for body in bodies])
        self._at_end = np.array([body.at_end for body in bodies])
        self._all = np.arange(len(bodies))
        self._came, self._went = self._course(-1), self._course(1)

    def inward(self) -> tuple[Array, Array]:
        """Each body's strides in a frame towards the picture's middle, as it came and went."""
        window = self._window
        towards = np.sign(((complex(*window.size) / 2 - self._place) / window.flow).real)
        scale = towards * self.step_s / window.stride_px
        return (self._came / window.flow).real * scale, (self._went / window.flow).real * scale

    def links(self) -> Iterator[tuple[int, int, float]]:
        """Each move that could be worth making: from, to and its cost."""
        open_, near = self._all, np.zeros(len(self._all), int)
        for ahead in range(1, len(self._counts)):
            a, b = self._pairs(open_, ahead)
            in_time = self._t[b] - self._t[a] <= LOST_S
            a, b = a[in_time], b[in_time]
            if not len(a):
                return
            missed = np.maximum(self._t[b] - self.step_s[b] - self._t[a], 0) / _TICK_S
            cost = self._cost(a, b, missed > 0.5)
            near[a[cost < _NEAR]] += 1
            cost += _MISS * missed
            yield from zip(*(each[cost < _DEAREST].tolist() for each in (a, b, cost)), strict=True)
            open_ = open_[near[open_] < _FRAMES_LINKED]

    def _pairs(self, bodies: Array, ahead: int) -> tuple[Array, Array]:
        """Each of these bodies with every body that is so many pictures later."""
        later = self._picture[bodies] + ahead
        exists = (later >= 0) & (later < len(self._counts))
        bodies, later = bodies[exists], later[exists]
        counts = self._counts[later]
        shift = self._firsts[later] - (counts.cumsum() - counts)
        return bodies.repeat(counts), np.arange(counts.sum()) + shift.repeat(counts)

    def _course(self, ahead: int) -> Array:
        """Each body's velocity, if it was the nearest body of its size in the picture beside."""
        a, b = self._pairs(self._all, ahead)
        alike = abs(np.log(self._area[b] / self._area[a])) < np.log(2.5)
        a, b = a[alike], b[alike]
        move = self._place[b] - self._place[a]
        order = np.lexsort((abs(move), a))
        nearest = order[np.diff(a[order], prepend=-1) > 0]
        velocity = np.zeros_like(self._place)
        velocity[a[nearest]] = (move / (self._t[b] - self._t[a]))[nearest]
        return velocity

    def _cost(self, a: Array, b: Array, unseen: Array) -> Array:
        move, elapsed_s = self._place[b] - self._place[a], self._t[b] - self._t[a]
        # When a body joins another or comes into view, its middle moves though it does not.
        slack = (self._extent[b] - self._extent[a]) / 2
        ways = np.stack([move, move - self._came[a] * elapsed_s, move - self._went[b] * elapsed_s])
        x, y = (np.maximum(abs(part(ways)) - abs(part(slack)), 0) for part in (np.real, np.imag))
        along, across = (x, y) if self._window.flow.real else (y, x)
        squares = (along**2 + (_ACROSS * across) ** 2) / self._window.stride_px**2
        taken = ticks(self.step_s[b])
        cost = np.where(unseen, _MOVE_UNSEEN, _MOVE / taken) * squares[0]
        cost += np.minimum(_SWERVE * squares.min(axis=0) / taken, _MOST_SWERVE)
        # A body also grows as it comes into view.
        at_ends = self._at_end[a] & self._at_end[b]
        cost += np.where(at_ends, _RESIZE / 4, _RESIZE) * np.log(self._area[b] / self._area[a]) ** 2
        # What goes out is seldom what next comes in.
        cost[(unseen & at_ends) | (squares[0] > _FURTHEST**2)] = np.inf
        return cost

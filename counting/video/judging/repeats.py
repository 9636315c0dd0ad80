"""Notices a fish that was followed twice: as head and tail, dark and pale, or with its shadow."""

from dataclasses import dataclass, field

import numpy as np

Path = tuple[tuple[float, float, float], ...]  # t, x, y in the picture

_REMEMBERED_S = 30.0  # a track may be judged this long after its twin
_SAME_MOMENT_S = 1.0
_END_TO_END, _SIDE_BY_SIDE = 0.55, 0.13  # of a body's length: no two fish keep this close
_ON_THE_SHADOW = 0.25
_MOSTLY = 0.75


@dataclass(frozen=True)
class Counted:
    t: float
    direction: str
    length_px: float
    path: Path


@dataclass
class Repeats:
    recent: list[Counted] = field(default_factory=list)

    def admit(self, fish: Counted, flow: complex, shadow: complex) -> bool:
        """False if it has been counted already.

        `flow` is the current's direction, and `shadow` the pixels from a fish to its shadow, or 0.
        """
        self.recent = [other for other in self.recent if abs(other.t - fish.t) < _REMEMBERED_S]
        if any(_one_body(fish, other, flow, shadow) for other in self.recent):
            return False
        self.recent.append(fish)
        return True


def _one_body(a: Counted, b: Counted, flow: complex, shadow: complex) -> bool:
    if a.direction != b.direction or abs(a.t - b.t) > _SAME_MOMENT_S:
        return False
    (t, x, y), (other_t, other_x, other_y) = np.transpose(a.path), np.transpose(b.path)
    apart = x + 1j * y - np.interp(t, other_t, other_x + 1j * other_y)
    # Two fish that parted share their earlier points, and those say nothing.
    apart = apart[(t >= other_t[0]) & (t <= other_t[-1]) & (apart != 0)]
    if not len(apart):
        return False
    length_px = max(a.length_px, b.length_px)
    lined_up = apart / flow / length_px
    one = (abs(lined_up.real) < _END_TO_END) & (abs(lined_up.imag) < _SIDE_BY_SIDE)
    if shadow:  # tracks change places between a fish and its shadow as the two touch and part
        # While they touch they make one body, whose centre lies between them.
        touching = abs(shadow) < _END_TO_END * length_px
        for offset in (shadow, shadow / 2) if touching else (shadow,):
            one |= np.minimum(abs(apart - offset), abs(apart + offset)) < _ON_THE_SHADOW * length_px
    return bool(one.mean() >= _MOSTLY)

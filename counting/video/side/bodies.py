"""Measures each thing that is in front of the wall in one picture."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from counting.video.side.patches import Patch, find_patches
from counting.video.side.wall import PALER, REDDER, Foreground
from counting.video.side.window import Window

_NO_SHADOW = 1.5  # what is paler or redder than the wall needs less detail to be believed
_GHOST = 0.9  # of presence
_AROUND = np.ones((5, 5), np.uint8)
_SLIVER_PX = 6  # along the rim, anything thinner is the water's surface or the window's frame


@dataclass(frozen=True)
class Body:
    """Its place is in the window's pixels, and its size in typical fish lengths."""

    t: float
    place: complex
    extent: complex  # the width and height of its box, in pixels
    area: float
    length: float
    depth: float
    pitch: float  # radians between its long axis and the flow, from -pi/2 to pi/2
    solidity: float  # its share of its convex hull: limbs, twigs and clouds of bubbles have little
    symmetry: float  # its share that lies on itself when mirrored about its long axis
    sharpness: float  # of its most detailed quarter, in units of the wall's grain
    presence: float  # its outline in the picture, over that in the wall
    shade: float
    red: float
    at_rim: bool  # it may be partly out of view
    at_end: bool  # of the picture, upstream or downstream


@dataclass(frozen=True)
class Picture:
    t: float
    step_s: float  # since the picture before
    bodies: list[Body]
    at_break: bool = False  # the first or last of the footage, where any path may begin or end


def find_bodies(t: float, seen: Foreground, window: Window) -> tuple[list[Body], list[Patch]]:
    """Also gives the ghosts: places where a fish lingered, was learnt as wall, and has now gone."""
    bodies, ghosts = [], []
    for patch in find_patches(seen, window.fish_px):
        if patch.pose.depth < _SLIVER_PX and patch.touches(window.rim):
            continue
        if (presence := _presence(patch, seen)) < _GHOST:
            ghosts.append(patch)
        else:
            bodies.append(_measure(t, patch, presence, seen, window))
    return bodies, ghosts


def _presence(patch: Patch, seen: Foreground) -> float:
    left, top = max(patch.left - 2, 0), max(patch.top - 2, 0)
    box = np.s_[top : patch.box[0].stop + 2, left : patch.box[1].stop + 2]
    at = patch.outline[:, 1] - top, patch.outline[:, 0] - left
    picture, wall = (
        float(cv2.morphologyEx(each, cv2.MORPH_GRADIENT, _AROUND)[at].sum())
        for each in (seen.grey[box], seen.grey[box] - seen.shade[box])
    )
    return (picture + 0.01) / (wall + 0.01)


def _measure(t: float, patch: Patch, presence: float, seen: Foreground, window: Window) -> Body:
    pose, shade, red = patch.pose, patch.mean(seen.shade), patch.mean(seen.red)
    sharpness = patch.quantile(seen.sharpness, 0.75)
    turn = pose.axis / window.flow
    return Body(
        t=t,
        place=pose.middle + 0.5 + 0.5j,
        extent=complex(patch.width, patch.height),
        area=patch.area / window.fish_px**2,
        length=pose.length / window.fish_px,
        depth=pose.depth / window.fish_px,
        pitch=math.atan2(turn.imag if turn.real >= 0 else -turn.imag, abs(turn.real)),
        solidity=patch.solidity,
        symmetry=_symmetry(patch),
        sharpness=sharpness * (_NO_SHADOW if shade > PALER or red > REDDER / 2 else 1),
        presence=presence,
        shade=shade,
        red=red,
        at_rim=patch.touches(window.rim),
        at_end=patch.touches(window.ends),
    )


def _symmetry(patch: Patch) -> float:
    # Mirrored about its axis, a place z goes to turn * conjugate(z) + shift.
    middle, turn = patch.pose.middle - complex(patch.left, patch.top), patch.pose.axis**2
    shift = middle - turn * middle.conjugate()
    mirror = np.array([[turn.real, turn.imag, shift.real], [turn.imag, -turn.real, shift.imag]])
    size = patch.width, patch.height
    mirrored = cv2.warpAffine(patch.inside, mirror, size, flags=cv2.INTER_NEAREST)
    return cv2.countNonZero(cv2.bitwise_and(mirrored, patch.inside)) / patch.area

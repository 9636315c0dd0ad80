"""Turns the marked parts of one picture into bodies, and measures each."""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.frames import Luma
from counting.video.side.wall import PALER, REDDER, Foreground
from counting.video.side.window import Window

Points = NDArray[np.int32]  # x and y of each pixel

# Areas are in squares of the typical fish's length. A fish covers from 0.1 (a trout) to 0.4.
_SPECK = 0.008
_PART = 0.05  # the least that a fish parted from another may cover
_ONE_FISH = 0.36  # the most that pieces may cover, with the gaps between them, to be joined
_ONE_LENGTH = 1.2
_GAP = 0.12  # fish lengths between pieces of one body
_NECK = 0.6  # two bodies are parted where they are joined by less than this of their depth
_NO_SHADOW = 1.5  # what is paler or redder than the wall needs less detail to be believed
_SLIVER_PX = 6  # along the rim, anything thinner is the water's surface or the window's frame
_SOFT = 0.05  # a shadow's finest detail, as a share of its darkness
_SCRAP = 0.35  # of a fish's area: the edge of its shadow is sharper than the rest, but small
_MOST_BODIES = 24  # in one picture, the largest first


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
    shade: float
    red: float
    at_rim: bool  # it may be partly out of view
    at_end: bool  # of the picture, upstream or downstream


def find_bodies(t: float, seen: Foreground, window: Window) -> list[Body]:
    fish_px = window.fish_px
    if cv2.countNonZero(seen.marked) < _SPECK * fish_px**2:
        return []
    _, labels, stats, _ = cv2.connectedComponentsWithStats(seen.marked)
    pieces: list[Points] = []
    for label in 1 + np.argsort(-stats[1:, cv2.CC_STAT_AREA], kind="stable")[:_MOST_BODIES]:
        left, top, width, height, area = stats[label]
        if area >= max(_SPECK * fish_px**2, 6):
            inside = (labels[top : top + height, left : left + width] == label).view(np.uint8)
            pieces += (part + np.array([left, top], np.int32) for part in _parted(inside, fish_px))
    pieces = _without_shadows(pieces, seen, fish_px)
    bodies = (_measure(t, points, seen, window) for points in _joined(pieces, fish_px))
    return [body for body in bodies if not body.at_rim or body.depth * fish_px >= _SLIVER_PX]


def _points(inside: Luma) -> Points:
    return cast(Points, cv2.findNonZero(inside).reshape(-1, 2))


def _parted(inside: Luma, fish_px: float) -> list[Points]:
    """Parts fish that touch: worn away from the outside, they come apart and each keeps a core."""
    points, least = _points(inside), _PART * fish_px**2
    if len(points) < 3 * least:
        return [points]
    inward = cv2.distanceTransform(np.pad(inside, 1), cv2.DIST_L2, 3)[1:-1, 1:-1]
    for worn in inward.max() * np.array([0.2, 0.3, 0.4, 0.5]):
        count, cores = cv2.connectedComponents((inward > worn).view(np.uint8))
        deep = [cores == n for n in range(1, count) if _NECK * inward[cores == n].max() > worn]
        if len(deep) > 1:
            away = [cv2.distanceTransform((~core).view(np.uint8), cv2.DIST_L2, 3) for core in deep]
            nearest = np.argmin([each[points[:, 1], points[:, 0]] for each in away], axis=0)
            parts = [points[nearest == n] for n in range(len(deep))]
            if min(map(len, parts)) >= max(least, 0.2 * max(map(len, parts))):
                return parts
    return [points]


def _without_shadows(pieces: list[Points], seen: Foreground, fish_px: float) -> list[Points]:
    """A shadow is dark, no redder than the wall, and far softer than the fish that casts it."""
    if len(pieces) < 2:
        return pieces
    places = [piece.mean(axis=0) @ np.array([1, 1j]) for piece in pieces]
    ats = [(piece[:, 1], piece[:, 0]) for piece in pieces]
    crisp = [np.sort(seen.detail[at])[len(at[0]) * 9 // 10] for at in ats]
    kept = []
    for piece, place, at, own in zip(pieces, places, ats, crisp, strict=True):
        casters = [
            len(other)
            for other, there, detail in zip(pieces, places, crisp, strict=True)
            if abs(there - place) < fish_px and detail > 2 * own
        ]
        darkness = -seen.shade[at].mean()
        soft = own < _SOFT * darkness or len(piece) < _SCRAP * max(casters, default=0)
        if not (casters and soft and darkness > 0 and seen.red[at].mean() <= 0):
            kept.append(piece)
    return kept


def _joined(pieces: list[Points], fish_px: float) -> list[Points]:
    """Joins a head to its tail, where the flank between them matches the wall."""
    hulls = [cv2.convexHull(piece).reshape(-1, 2) for piece in pieces]
    owner = list(range(len(pieces)))
    for a, b in combinations(range(len(pieces)), 2):
        first, second = owner[a], owner[b]
        if first == second or abs(hulls[first][0] - hulls[second][0]).max() > _ONE_LENGTH * fish_px:
            continue
        both = cv2.convexHull(np.vstack([hulls[first], hulls[second]])).reshape(-1, 2)
        area, length = cv2.contourArea(both), max(cv2.minAreaRect(both)[1])
        between = area - cv2.contourArea(hulls[first]) - cv2.contourArea(hulls[second])
        if (
            length <= _ONE_LENGTH * fish_px
            and area <= _ONE_FISH * fish_px**2
            and between <= 0.4 * area
            and _gap_px(pieces[a], pieces[b]) <= _GAP * fish_px
        ):
            hulls[first] = both
            owner = [first if each == second else each for each in owner]
    return [
        np.vstack([piece for piece, each in zip(pieces, owner, strict=True) if each == body])
        for body in sorted(set(owner))
    ]


def _gap_px(first: Points, second: Points) -> float:
    a, b = (points[:: len(points) // 150 + 1] @ np.array([1, 1j]) for points in (first, second))
    return float(np.abs(a[:, None] - b).min())


def _measure(t: float, points: Points, seen: Foreground, window: Window) -> Body:
    at = points[:, 1], points[:, 0]
    places = points @ np.array([1, 1j])
    middle = complex(places.mean())
    spread = complex(((places - middle) ** 2).mean())
    axis = (spread / abs(spread)) ** 0.5 if spread else 1 + 0j
    posed = (places - middle) / axis
    hull = cv2.convexHull(points)
    # The hull runs through the middles of its pixels, and so leaves out half of each.
    hull_area = cv2.contourArea(hull) + cv2.arcLength(hull, True) / 2 + 1
    mirrored = middle + posed.conj() * axis
    corner = points.min(axis=0) - 1
    inside = np.zeros(points.max(axis=0) - corner + 2, bool)
    inside[tuple((points - corner).T)] = True
    x, y = (
        np.clip(np.round(values - corner[n]).astype(int), 0, inside.shape[n] - 1)
        for n, values in enumerate((mirrored.real, mirrored.imag))
    )
    shade, red = float(seen.shade[at].mean()), float(seen.red[at].mean())
    sharpness = float(np.sort(seen.sharpness[at])[len(points) * 3 // 4])
    turn = axis / window.flow
    return Body(
        t=t,
        place=middle + 0.5 + 0.5j,
        extent=complex(*inside.shape) - 2 - 2j,
        area=len(points) / window.fish_px**2,
        length=float(np.ptp(posed.real) + 1) / window.fish_px,
        depth=float(4 * posed.imag.std() + 0.5) / window.fish_px,
        pitch=math.atan2(turn.imag if turn.real >= 0 else -turn.imag, abs(turn.real)),
        solidity=min(len(points) / hull_area, 1.0),
        symmetry=float(inside[x, y].mean()),
        sharpness=sharpness * (_NO_SHADOW if shade > PALER or red > REDDER / 2 else 1),
        shade=shade,
        red=red,
        at_rim=bool(window.rim[at].any()),
        at_end=bool(window.ends[at].any()),
    )

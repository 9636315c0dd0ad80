"""Groups the marked pixels of one picture into patches, one for each thing in the water."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import cv2
import numpy as np

from counting.video.frames import Floats, Luma
from counting.video.side.wall import Foreground

# Areas are in squares of the typical fish's length. A fish covers from 0.1 (a trout) to 0.4.
_SPECK = 0.008
_PART = 0.05  # the least that a fish parted from another may cover
_ONE_FISH = 0.36  # the most that pieces may cover, with the gaps between them, to be joined
_ONE_LENGTH = 1.2
_GAP = 0.12  # fish lengths between pieces of one body
_NECK = 0.6  # two bodies are parted where they are joined by less than this of their depth
# A lone fish has notches too, so these must all hold before two are taken to lie abreast.
_NOTCH = 0.06  # fish lengths deep, at each end of the seam between them
_SEAM = 0.7  # of the shorter one's length, at most
_WHOLE_LENGTH, _SLIM = 0.4, 0.1  # the least length and depth of each
_SLENDER, _SOLID = 1.6, 0.75
_ASIDE = 0.35  # of their depths together, from the one's axis to the other's middle
_ALIKE = 0.12  # log brightness
_SOFT = 0.05  # a shadow's finest detail, as a share of its darkness
_SCRAP = 0.35  # of a fish's area: the edge of its shadow is sharper than the rest, but small
_MOST_PATCHES = 24  # in one picture, the largest first


class Patch:
    """Some of a picture's pixels. Places are x + iy, at the pixels' middles."""

    def __init__(self, inside: Any, left: int, top: int) -> None:
        """`inside` is 1 on those pixels, and its first pixel is at `left` and `top`."""
        x, y, self.width, self.height = cv2.boundingRect(inside)
        self.inside: Luma = np.ascontiguousarray(inside[y : y + self.height, x : x + self.width])
        self.left, self.top = left + x, top + y
        self.box = slice(self.top, self.top + self.height), slice(self.left, self.left + self.width)
        self.area = cv2.countNonZero(self.inside)

    @cached_property
    def outline(self) -> Any:
        corner = self.left, self.top
        parts, _ = cv2.findContours(
            self.inside, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE, offset=corner
        )
        return np.concatenate(parts).reshape(-1, 2)

    @cached_property
    def hull(self) -> Any:
        return cv2.convexHull(self.outline).reshape(-1, 2)

    @cached_property
    def solidity(self) -> float:
        # The hull runs through the middles of its pixels, and so leaves out half of each.
        hull_area = cv2.contourArea(self.hull) + cv2.arcLength(self.hull, True) / 2 + 1
        return min(self.area / hull_area, 1.0)

    @cached_property
    def pose(self) -> "Pose":
        moments = cv2.moments(self.inside, True)
        middle = complex(moments["m10"], moments["m01"]) / self.area
        spread = complex(moments["mu20"] - moments["mu02"], 2 * moments["mu11"])
        axis = (spread / abs(spread)) ** 0.5 if spread else 1 + 0j
        across = max(moments["mu20"] + moments["mu02"] - abs(spread), 0) / (2 * self.area)
        along = self.hull.dot((axis.real, axis.imag)).tolist()
        return Pose(
            middle + complex(self.left, self.top),
            axis,
            max(along) - min(along) + 1,
            4 * math.sqrt(across) + 0.5,
        )

    def mean(self, image: Floats) -> float:
        return float(cv2.mean(image[self.box], self.inside)[0])

    def quantile(self, image: Floats, share: float) -> float:
        values, rank = image[self.box][self.inside.view(bool)], int(self.area * share)
        values.partition(rank)
        return float(values[rank])

    def touches(self, region: Luma) -> bool:
        return cv2.hasNonZero(region[self.box] & self.inside)


@dataclass(frozen=True)
class Pose:
    middle: complex
    axis: complex  # of length 1, along the patch
    length: float
    depth: float


def find_patches(seen: Foreground, fish_px: float) -> list[Patch]:
    least = max(_SPECK * fish_px**2, 6)
    if cv2.countNonZero(seen.marked) < least:
        return []
    whole = []
    for outline in cv2.findContours(seen.marked, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
        left, top, width, height = cv2.boundingRect(outline)
        if width * height >= least:
            inside = np.zeros((height, width), np.uint8)
            cv2.drawContours(inside, [outline], 0, 1, cv2.FILLED, offset=(-left, -top))
            inside &= seen.marked[top : top + height, left : left + width]
            if (patch := Patch(inside, left, top)).area >= least:
                whole.append(patch)
    whole.sort(key=lambda patch: -patch.area)
    pieces = [part for patch in whole[:_MOST_PATCHES] for part in _parted(patch, fish_px)]
    pieces = [part for piece in pieces for part in _cut(piece, seen, fish_px)]
    if len(pieces) < 2:
        return pieces
    return _joined(_without_shadows(pieces, seen, fish_px), seen, fish_px)


def _parted(patch: Patch, fish_px: float) -> list[Patch]:
    """Parts fish that touch: worn away from the outside, they come apart and each keeps a core."""
    least = _PART * fish_px**2
    if patch.area < 3 * least:
        return [patch]
    padded = cv2.copyMakeBorder(patch.inside, 1, 1, 1, 1, cv2.BORDER_CONSTANT)
    inward = cv2.distanceTransform(padded, cv2.DIST_L2, 3)
    deepest = cv2.minMaxLoc(inward)[1]
    for worn in (0.2 * deepest, 0.3 * deepest, 0.4 * deepest, 0.5 * deepest):
        count, cores = cv2.connectedComponents((inward > worn).view(np.uint8))
        if count <= 2:
            continue
        deep = sorted(set(cores[_NECK * inward > worn].tolist()))
        if len(deep) > 1:
            away = [
                cv2.distanceTransform((cores != n).view(np.uint8), cv2.DIST_L2, 3) for n in deep
            ]
            nearest = np.argmin(away, axis=0)
            parts = [
                Patch(padded & (nearest == n), patch.left - 1, patch.top - 1)
                for n in range(len(deep))
            ]
            areas = [part.area for part in parts]
            if min(areas) >= max(least, 0.2 * max(areas)):
                return parts
    return [patch]


def _cut(patch: Patch, seen: Foreground, fish_px: float) -> list[Patch]:
    """Parts fish that lie abreast, from the notch between their heads to that at their tails."""
    if patch.area < 2 * _PART * fish_px**2 or patch.pose.depth < 2 * _SLIM * fish_px:
        return [patch]
    outlines, _ = cv2.findContours(patch.inside, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    outline = max(outlines, key=len)
    try:
        defects = cv2.convexityDefects(outline, cv2.convexHull(outline, returnPoints=False))
    except cv2.error:  # the outline touches itself
        return [patch]
    deepest = sorted(
        [] if defects is None else defects.reshape(-1, 4).tolist(), key=lambda d: -d[3]
    )
    notches = sorted(int(at) for _, _, at, depth in deepest[:3] if depth > 256 * _NOTCH * fish_px)
    seams = [
        (outline[a, 0].tolist(), outline[b, 0].tolist())
        for a, b in combinations(notches, 2)
        if _could_be_whole(outline[a : b + 1], fish_px)
        and _could_be_whole(np.concatenate([outline[b:], outline[: a + 1]]), fish_px)
    ]
    for start, end in sorted(seams, key=lambda seam: math.dist(*seam)):
        inside = patch.inside.copy()
        cv2.line(inside, start, end, 0)
        count, labels = cv2.connectedComponents(inside, connectivity=4)
        parts = [
            Patch((labels == n).view(np.uint8), patch.left, patch.top) for n in range(1, count)
        ]
        parts = sorted(parts, key=lambda part: -part.area)[:2]
        short = math.dist(start, end) < _SEAM * min(part.pose.length for part in parts)
        if len(parts) == 2 and short and _abreast(parts[0], parts[1], seen, fish_px):
            return parts
    return [patch]


def _could_be_whole(outline: Any, fish_px: float) -> bool:
    """A quick and lenient form of the test in `_abreast`, which most notches fail."""
    hull = cv2.convexHull(outline)
    depth, length = sorted(cv2.minAreaRect(hull)[1])
    solid = cv2.contourArea(outline) > 0.9 * _SOLID * cv2.contourArea(hull)
    return solid and length > 0.85 * max(_WHOLE_LENGTH * fish_px, _SLENDER * depth)


def _abreast(first: Patch, second: Patch, seen: Foreground, fish_px: float) -> bool:
    """Whether each could be a whole fish, and they lie side by side, as no head and tail do."""
    a, b = first.pose, second.pose
    whole = all(
        each.pose.length > max(_WHOLE_LENGTH * fish_px, _SLENDER * each.pose.depth)
        and each.pose.depth > _SLIM * fish_px
        and each.solidity > _SOLID
        for each in (first, second)
    )
    aside = min(abs(((b.middle - a.middle) / axis).imag) for axis in (a.axis, b.axis))
    if not whole or aside < _ASIDE * (a.depth + b.depth):
        return False
    # A fish also lies beside its shadow, and its pale belly beside its dark back.
    dark, pale = sorted(each.mean(seen.shade) for each in (first, second))
    return dark > 0 or pale - dark < _ALIKE


def _without_shadows(pieces: list[Patch], seen: Foreground, fish_px: float) -> list[Patch]:
    """A shadow is dark, no redder than the wall, and far softer than the fish that casts it."""
    crisp = [piece.quantile(seen.detail, 0.9) for piece in pieces]
    kept = []
    for piece, own in zip(pieces, crisp, strict=True):
        casters = [
            other.area
            for other, detail in zip(pieces, crisp, strict=True)
            if detail > 2 * own and abs(other.pose.middle - piece.pose.middle) < fish_px
        ]
        darkness = -piece.mean(seen.shade)
        soft = own < _SOFT * darkness or piece.area < _SCRAP * max(casters, default=0)
        if not (casters and soft and darkness > 0 and piece.mean(seen.red) <= 0):
            kept.append(piece)
    return kept


def _joined(pieces: list[Patch], seen: Foreground, fish_px: float) -> list[Patch]:
    """Joins a head to its tail, where the flank between them matches the wall."""
    hulls = [piece.hull for piece in pieces]
    owner = list(range(len(pieces)))
    for a, b in combinations(range(len(pieces)), 2):
        first, second = owner[a], owner[b]
        apart = abs(pieces[a].pose.middle - pieces[b].pose.middle)
        if first == second or apart > _ONE_LENGTH * fish_px:
            continue
        if _abreast(pieces[a], pieces[b], seen, fish_px):
            continue
        both = cv2.convexHull(np.concatenate([hulls[first], hulls[second]])).reshape(-1, 2)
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
        _union([piece for piece, each in zip(pieces, owner, strict=True) if each == body])
        for body in sorted(set(owner))
    ]


def _gap_px(first: Patch, second: Patch) -> float:
    a, b = (each.outline[:: len(each.outline) // 60 + 1].dot((1, 1j)) for each in (first, second))
    return float(np.abs(a[:, None] - b).min())


def _union(pieces: Sequence[Patch]) -> Patch:
    if len(pieces) == 1:
        return pieces[0]
    size = [max(piece.box[axis].stop for piece in pieces) for axis in (0, 1)]
    inside = np.zeros(size, np.uint8)
    for piece in pieces:
        inside[piece.box] |= piece.inside
    return Patch(inside, 0, 0)

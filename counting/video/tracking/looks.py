"""Keeps a small picture of each tracked body, and lines a track's pictures up to be compared.

In one frame a thin tail is lost in the noise. Over several, whatever travels with the body stays,
and the water averages away.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.detection.strip import FISH
from counting.video.frames import Floats, Luma
from counting.video.tracking.cues import poses
from counting.video.tracking.tracks import Point, Track

LOOKS, LOOK_WIDTH, LOOK_LENGTH = 8, 14, 32  # what the judge is shown of a track
_HALF = 30  # of a patch's side: room for a large fish, or for a shadow a length away
_LEVELS = 64  # of a patch, in one unit of log brightness
_KEPT = 48  # patches in a track; a fish that holds for long needs no more
_BODY_PX = 15  # a look is scaled so that the body, by its moments, is about this long
_HALF_WIDE = 2  # of the band along the body from which its length is read
_TIP = 0.08  # share of the thickest part's contrast, at which the body is taken to end
_BLUR_PX = 0.5  # that smoothing adds to any length
_AROUND = np.add.outer(1j * np.arange(-_HALF, _HALF), np.arange(-_HALF, _HALF)).astype(np.complex64)
_DISTANCE = np.abs(_AROUND[::2, ::2])


@dataclass(frozen=True)
class Appearance:
    """Contrasts are shares of the body's own."""

    looks: Floats  # head first along the rows, with the body positive whatever its shade
    contrast: float = 0.0  # in log brightness, negative if darker than the bed
    length: float | None = None  # from snout to tail, in typical fish
    companion: float = 0.0  # the strongest other thing that keeps pace: a shadow's is its fish
    companion_at: complex = 0j  # where that lies, in typical fish
    roughness: float = 0.0  # of the water around it
    carried: float = 0.0  # 1 if that water's pattern moves just as the body does, 0 if not at all
    constancy: float = 0.0  # how like each look is to the next


def keep_patches(tracks: list[Track], t: float, plain: Floats) -> None:
    """`plain` still has the water in it: taking that out also rubs off part of a slow fish."""
    fresh = [track for track in tracks if track.points[-1].t == t]
    if not fresh:
        return
    levels = cv2.addWeighted(plain, _LEVELS, plain, 0, 128, dtype=cv2.CV_8U)
    levels = cv2.copyMakeBorder(levels, _HALF, _HALF, _HALF, _HALF, cv2.BORDER_CONSTANT, value=128)
    for track in fresh:
        point = track.points[-1]
        x, y = int(point.body.place.real), int(point.body.place.imag)
        point.patch = np.array(levels[y : y + 2 * _HALF, x : x + 2 * _HALF], np.uint8)
        if len(track.points) > _KEPT:  # a copy, as a track that parted from this one shares points
            track.points[-_KEPT - 1] = replace(track.points[-_KEPT - 1], patch=None)


def appearance(points: list[Point]) -> Appearance:
    seen = [point for point in points if point.patch is not None and not point.hidden]
    whole = [point for point in seen if point.body.whole]
    seen = whole if len(whole) >= 3 else seen
    if not seen:
        return Appearance(np.zeros((LOOKS, LOOK_WIDTH, LOOK_LENGTH), np.float32))
    if len(seen) > LOOKS:
        seen = [seen[index * (len(seen) - 1) // (LOOKS - 1)] for index in range(LOOKS)]
    shade = seen[0].body.shade
    patches = np.array([point.patch for point in seen], np.float32)
    patches = (patches - 128) * np.float32(shade / _LEVELS)
    axes, tapers, _ = poses(seen)
    ways = axes if sum(tapers) > 0 else [-axis for axis in axes]
    length = sorted(point.body.length for point in seen)[len(seen) // 2]
    scale = min(max(length / _BODY_PX, 0.7), 2.0)
    lined_up = list(zip(patches, seen, ways, strict=True))
    looks = np.array([_turn(a, p, way * scale, LOOK_LENGTH, LOOK_WIDTH) for a, p, way in lined_up])
    peak = max(float(looks[:, 5:-5, 8:-8].mean(axis=0).max()), 1 / _LEVELS)
    bands = np.array(
        [_turn(a, p, way, 2 * _HALF + 1, 2 * _HALF_WIDE + 1) for a, p, way in lined_up]
    )

    across = _AROUND * np.complex64(1 / ways[len(ways) // 2])
    clear = (np.abs(across.imag) > 0.2 * FISH) | (np.abs(across.real) > 0.7 * length + 2)
    usual = _usual(patches)
    beside = np.abs(cv2.blur(usual, (3, 3))) * clear
    strongest = int(beside.argmax())
    water = (patches[:, ::2, ::2] - usual[::2, ::2] / 2)[:, 0.6 * length + 3 < _DISTANCE]
    water = water.clip(-peak / 2, peak / 2)
    return Appearance(
        looks=np.clip(looks[np.arange(LOOKS) * len(seen) // LOOKS] / peak, -1.5, 2),
        contrast=shade * peak,
        length=_length(bands.sum(axis=1)),
        companion=float(beside.flat[strongest]) / peak,
        companion_at=complex(_AROUND.flat[strongest]) / FISH,
        roughness=float(np.abs(water).mean()) / peak if water.size else 0.0,
        carried=_likeness(water),
        constancy=_likeness(looks.reshape(len(seen), -1)),
    )


def _usual(patches: Floats) -> Floats:
    """The median of the first, middle and last thirds, which a passing body does not sway."""
    if len(patches) < 3:
        return np.asarray(patches.mean(axis=0))
    first, middle, last = (third.mean(axis=0) for third in np.array_split(patches, 3))
    return np.asarray(np.clip(middle, np.minimum(first, last), np.maximum(first, last)))


def _turn(patch: Floats | Luma, point: Point, step: complex, length: int, width: int) -> Floats:
    """The patch resampled about the body's centre, with `step` from one column to the next."""
    place = point.body.place
    centre = complex(_HALF + place.real % 1 - 0.5, _HALF + place.imag % 1 - 0.5)
    corner = centre - step * complex(length - 1, width - 1) / 2
    warp = np.array([[step.real, -step.imag, corner.real], [step.imag, step.real, corner.imag]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    return np.asarray(cv2.warpAffine(patch, warp, (length, width), flags=flags), np.float32)


def _likeness(rows: NDArray[np.floating]) -> float:
    """The correlation of each row with the next."""
    return float(np.vdot(rows[1:], rows[:-1])) / (
        float(np.linalg.norm(rows[1:]) * np.linalg.norm(rows[:-1])) + 1e-9
    )


def _length(profiles: Floats) -> float | None:
    """In typical fish, from the median of the contrast along the body."""
    ranked = np.sort(profiles, axis=0)
    usual = (ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    thickest = _HALF - 4 + int(usual[_HALF - 4 : _HALF + 5].argmax())
    above = usual - _TIP * usual[thickest]
    if above[thickest] <= 0:
        return None
    return max(_reach(above[thickest:]) + _reach(above[thickest::-1]) - _BLUR_PX, 1) / FISH


def _reach(above: Floats) -> float:
    """How far the values stay above zero."""
    for index in range(1, len(above)):
        if above[index] <= 0:
            return index - float(above[index] / (above[index] - above[index - 1]))
    return len(above) - 1

"""Finds what stands out from the bed, darker or paler, and parts bodies that touch."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from counting.video.detection.background import Difference
from counting.video.detection.clutter import Clutter
from counting.video.detection.strip import FISH
from counting.video.frames import Floats

# A body ends at this share of its peak, within these bounds, in standard deviations.
_OF_THE_PEAK, _STANDS_OUT = 0.55, (2.0, 3.0)
_SEEN_AGAIN = 2.7  # standard deviations, where a body is awaited
_LOOK_ACROSS, _LOOK_ALONG = 4, 8  # pixels either side of there
_FILL = 8 | cv2.FLOODFILL_FIXED_RANGE | cv2.FLOODFILL_MASK_ONLY
_LEAST_AREA = 0.015 * FISH**2  # the head of a small, faint fish
_LEAST_AGAIN = 4
_MOST_AREA = 8 * FISH**2  # more is a shadow or a wave, not a school
# Of each shade in a frame. These bound the work when the picture is all specks.
_MOST_BLOBS, _MOST_PEAKS = 160, 20_000
# Taking the water out leaves a hole where a body has just been. A real body shows without that.
_REAL_SHARE = 0.6
_EDGE = 0.22  # share of its peak at which a body ends, however quiet the water
# One fish, even a large one bent into a C, is no longer or wider than this.
_LONGEST, _WIDEST = 1.35 * FISH, 0.31 * FISH
_WIDEST_TUMBLING = 0.75 * FISH
_LONGEST_OVER_SILL = 1.7 * FISH  # the gap where the sill hides its middle makes it look longer
_CORE_LEVELS = (0.4, 0.55, 0.7, 0.82)


@dataclass(slots=True)
class Body:
    """One shape in one frame, by its moments. Lengths are in strip pixels."""

    place: complex
    shade: int  # -1 darker than the bed, +1 paler
    mass: float  # summed contrast
    area: float
    score: float  # at its peak, in standard deviations
    axis: complex  # unit vector along it, either way
    length: float
    width: float
    taper: float  # skewness along `axis`: positive if the thin end is the way `axis` points
    bend: float  # radians from end to end, towards i × axis
    whole: bool  # neither cut by the strip's edge nor parted from another


@dataclass(slots=True)
class Blob:
    body: Body
    weights: Floats
    corner: complex

    def distance_to(self, place: complex) -> float:
        rows, columns = np.nonzero(self.weights)
        return float(np.abs(columns + 1j * rows + (self.corner + 0.5 + 0.5j - place)).min())


def find_blobs(
    difference: Difference,
    sill_y: float,
    clutter: Clutter,
    awaited: Sequence[tuple[int, complex]] = (),
    *,
    tumbling: bool = False,
) -> list[Blob]:
    """`awaited` has the shade and place of bodies under way. Less is needed to see those again.

    Fish that are `tumbling` in a torrent show their flanks, so one may be far wider.
    """
    widest = _WIDEST_TUMBLING if tumbling else _WIDEST
    found: list[Blob] = []
    score = difference.score
    low, high, _, _ = cv2.minMaxLoc(score)
    for shade, strongest in ((-1, -low), (1, high)):
        least_peak = clutter.of(shade).least_peak
        peaks = _peaks(score, shade, least_peak) if strongest > least_peak else []
        for its_shade, place in awaited:
            if its_shade == shade and (peak := _peak_near(score, shade, place)):
                peaks.append(peak)
        if peaks:
            blobs = _grown_from(peaks, difference, shade, least_peak)
            parts = [part for blob in blobs for part in _parted(blob, widest)]
            found += _mend(sorted(parts, key=lambda part: -part.body.mass), sill_y)
    return found


def _peaks(score: Floats, shade: int, least_peak: float) -> list[tuple[int, int]]:
    """The row and column of every spot that is strong enough, the strongest first."""
    values = score.ravel()
    (spots,) = (values > least_peak if shade > 0 else values < -least_peak).nonzero()
    spots = spots[values[spots].argsort(kind="stable")][::-shade][:_MOST_PEAKS]
    width = score.shape[1]
    return [divmod(spot, width) for spot in spots.tolist()]


def _peak_near(score: Floats, shade: int, place: complex) -> tuple[int, int] | None:
    x, y = int(place.real), int(place.imag)
    if not (0 <= y < score.shape[0] and 0 <= x < score.shape[1]):
        return None
    left, top = max(x - _LOOK_ACROSS, 0), max(y - _LOOK_ALONG, 0)
    low, high, at_low, at_high = cv2.minMaxLoc(
        score[top : y + _LOOK_ALONG + 1, left : x + _LOOK_ACROSS + 1]
    )
    peak, (x, y) = (high, at_high) if shade > 0 else (-low, at_low)
    return (top + y, left + x) if peak > _SEEN_AGAIN else None


def _grown_from(
    peaks: list[tuple[int, int]], difference: Difference, shade: int, least_peak: float
) -> list[Blob]:
    """Spreads from each peak over all that stands out with it."""
    score, found, label = difference.score, [], 1
    rows, columns = score.shape
    framed = np.zeros((rows + 2, columns + 2), np.uint8)  # as OpenCV wants it
    labels = framed[1:-1, 1:-1]
    for y, x in peaks:
        if labels.item(y, x):
            continue
        if (label := label + 1) > _MOST_BLOBS:
            break
        strength = shade * score.item(y, x)
        drop = strength - min(max(_OF_THE_PEAK * strength, _STANDS_OUT[0]), _STANDS_OUT[1])
        below, above = (drop, math.inf) if shade > 0 else (math.inf, drop)
        area, _, _, (left, top, width, height) = cv2.floodFill(
            score, framed, (x, y), 0, below, above, _FILL | label << 8
        )
        peak = shade * difference.plain.item(y, x)
        least_area = _LEAST_AREA if strength > least_peak else _LEAST_AGAIN
        if area < least_area or peak < _REAL_SHARE * shade * difference.contrast.item(y, x):
            continue
        box = slice(top, top + height), slice(left, left + width)
        weights = np.where(labels[box] == label, difference.plain[box], 0)
        if shade < 0:
            np.negative(weights, out=weights)
        cv2.threshold(weights, _EDGE * peak, 0, cv2.THRESH_TOZERO, weights)
        whole = left > 0 and top > 0 and left + width < columns and top + height < rows
        blob = _measure(weights, complex(left, top), shade, strength, whole)
        if blob and least_area <= blob.body.area <= _MOST_AREA:
            found.append(blob)
    return found


def _mend(pieces: list[Blob], sill_y: float) -> list[Blob]:
    """Joins pieces that lie in line and make one fish: a dark fish vanishes over a dark mark."""
    mended: list[Blob] = []
    for piece in pieces:
        for index, other in enumerate(mended):
            a, b = piece.body.place, other.body.place
            if abs(a - b) < FISH:
                over_sill = (a.imag - sill_y) * (b.imag - sill_y) < 0
                both = _union(piece, other)
                if both and _is_one_fish(both.body, _LONGEST_OVER_SILL if over_sill else _LONGEST):
                    mended[index] = both
                    break
        else:
            mended.append(piece)
    return mended


def _is_one_fish(body: Body, longest: float, widest: float = _WIDEST) -> bool:
    return body.length < longest and body.width < widest


def _union(a: Blob, b: Blob) -> Blob | None:
    left, top = int(min(a.corner.real, b.corner.real)), int(min(a.corner.imag, b.corner.imag))
    places = [(int(p.corner.imag) - top, int(p.corner.real) - left, p.weights) for p in (a, b)]
    height = max(y + part.shape[0] for y, _, part in places)
    width = max(x + part.shape[1] for _, x, part in places)
    weights = np.zeros((height, width), np.float32)
    for y, x, part in places:
        weights[y : y + part.shape[0], x : x + part.shape[1]] += part
    score, whole = max(a.body.score, b.body.score), a.body.whole and b.body.whole
    return _measure(weights, complex(left, top), a.body.shade, score, whole)


def _parted(blob: Blob, widest: float) -> list[Blob]:
    """Usually the blob itself; but one can hold several fish."""
    if _is_one_fish(blob.body, _LONGEST, widest) or len(cores := _cores(blob)) < 2:
        return [blob]
    return [part for part in split(blob, cores) if part]


def _measure(
    weights: Floats, corner: complex, shade: int, score: float, whole: bool
) -> Blob | None:
    # OpenCV takes an array of two columns for a list of points, so such a one is given a third.
    moments = cv2.moments(np.pad(weights, ((0, 0), (0, 1))) if weights.shape[1] == 2 else weights)
    mass = moments["m00"]
    if mass <= 1e-3:
        return None
    xx, xy, yy = moments["mu20"] / mass, moments["mu11"] / mass, moments["mu02"] / mass
    stretch = complex(xx - yy, 2 * xy)
    axis = cmath.rect(1, cmath.phase(stretch) / 2)
    along, across = (xx + yy + abs(stretch)) / 2 + 1 / 12, (xx + yy - abs(stretch)) / 2 + 1 / 12
    c, s = axis.real, axis.imag
    xxx, xxy, xyy, yyy = moments["mu30"], moments["mu21"], moments["mu12"], moments["mu03"]
    skew = c**3 * xxx + 3 * c * c * s * xxy + 3 * c * s * s * xyy + s**3 * yyy
    bow = -c * c * s * xxx + (c**3 - 2 * c * s * s) * xxy + (2 * c * c * s - s**3) * xyy
    bow += s * s * c * yyy
    length = 4 * math.sqrt(along)  # exact for an ellipse
    body = Body(
        corner + complex(moments["m10"] / mass + 0.5, moments["m01"] / mass + 0.5),
        shade,
        mass,
        cv2.countNonZero(weights),
        score,
        axis,
        length,
        4 * math.sqrt(max(across, 0)),
        skew / mass / along**1.5,
        2 * bow / mass / along**2 * length,  # the parabola through the midline, by least squares
        whole,
    )
    return Blob(body, weights, corner)


def _cores(blob: Blob) -> list[tuple[complex, complex]]:
    """The place and axis of each dense core, at the level that shows the most."""
    best: list[tuple[complex, complex]] = []
    peak = float(blob.weights.max())
    for level in _CORE_LEVELS:
        dense = (blob.weights > level * peak).view(np.uint8)
        outlines, _ = cv2.findContours(dense, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        if len(outlines) <= max(len(best), 1):
            continue
        cores: list[tuple[complex, complex]] = []
        for outline in sorted(outlines, key=len, reverse=True):
            if len(outline) < 5:
                break
            left, top, width, height = cv2.boundingRect(outline)
            rise = blob.weights[top : top + height, left : left + width].max() / peak - level
            if rise < 0.08 + 1.5 / blob.body.score:
                continue  # a ripple on one body's back
            points = outline[:, 0, 0] + 1j * outline[:, 0, 1]
            centre = complex(points.mean())
            axis = cmath.rect(1, cmath.phase(((points - centre) ** 2).sum()) / 2)
            place = centre + blob.corner + 0.5 + 0.5j
            if not any(_in_one_body(place - other, its_axis) for other, its_axis in cores):
                cores.append((place, axis))
        if len(cores) > len(best):
            best = cores
    return best


def _in_one_body(apart: complex, axis: complex) -> bool:
    """A head and a belly, or a body broken where it lies over a dark line."""
    apart /= axis * FISH
    return abs(apart.real) < 0.55 and abs(apart.imag) < 0.14


def split(blob: Blob, seeds: Sequence[tuple[complex, complex]]) -> list[Blob | None]:
    """Shares a blob's pixels among fish-shaped Gaussians that start at (place, axis)."""
    rows, columns = np.nonzero(blob.weights)
    weight = blob.weights[rows, columns]
    pixels = columns + 1j * rows + (blob.corner + 0.5 + 0.5j)
    places, axes = (np.array(values)[:, None] for values in zip(*seeds, strict=True))
    for _ in range(3):
        offset = (pixels - places) / axes
        far = (offset.real / (0.25 * FISH)) ** 2 + (offset.imag / (0.075 * FISH)) ** 2
        shares = np.exp((far.min(axis=0) - far) / 2)
        shares *= weight / shares.sum(axis=0)
        places = (shares @ pixels / (shares.sum(axis=1) + 1e-9))[:, None]
    parts = []
    for share in shares:
        weights = np.zeros_like(blob.weights)
        weights[rows, columns] = share * (share > 0.1 * weight)
        parts.append(_measure(weights, blob.corner, blob.body.shade, blob.body.score, False))
    return parts

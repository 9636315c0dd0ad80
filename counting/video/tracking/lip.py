"""Carries tracks over a sill whose far side cannot be seen.

Below many weirs the water breaks white, or the picture ends. A fish that reaches the lip and
vanishes there has gone over, and one that appears at the lip swimming upstream has come up.
"""

from dataclasses import replace

import cv2

from counting.video.detection.background import Background
from counting.video.detection.strip import FISH
from counting.video.tracking.tracks import Point, Track

_AT_THE_LIP = 0.8 * FISH  # rough water dulls the picture this far above itself
_UNDER_WAY = 0.6 * FISH  # a second; a slower fish may only be holding at the lip
_ROUGHER = 2.5  # times the noise above the sill, at which the water below it hides a fish
# Froth is pale, which makes its roughness seem less. This much of each hides a fish too.
_FROTH_ROUGHER, _FROTH_PALER = 1.4, 0.12
_STRETCH_S = 0.35  # over which a track's speed at the lip is taken


def carry_over(track: Track, sill_y: float, background: Background) -> None:
    """Gives a track that has ended a last point below the sill, if that is where it went."""
    points = [point for point in track.points if point.t <= track.seen_t]
    if point := _out_of_sight(points[::-1], sill_y, background):
        track.points, track.seen_t = [*points, point], point.t


def carry_back(track: Track, sill_y: float, background: Background) -> None:
    """Gives a young track a first point below the sill, if that is where it came from."""
    if track.side < 0 and (point := _out_of_sight(track.points, sill_y, background)):
        track.points, track.side = [point, *track.points], 1


def sweep_over(tracks: list[Track], t: float, frame_s: float, speed: float, sill_y: float) -> None:
    """Takes across the sill the tracks that a torrent has begun or ended within a frame of it.

    Nothing holds against such water, so those bodies crossed while hidden among others.
    """
    step = 1j * speed * frame_s

    def is_near(point: Point, way: int) -> bool:
        return 0 < way * (point.body.place.imag - sill_y) < step.imag

    def moved(point: Point, way: int) -> Point:
        body = replace(point.body, place=point.body.place + way * step, whole=False)
        return Point(point.t + way * frame_s, body, hidden=True)

    ended = [k for k in tracks if k.missed == 1 and len(k.points) > 1 and is_near(k.points[-1], -1)]
    for track in (k for k in tracks if not k.side and is_near(k.points[0], 1)):
        first = track.points[0]
        track.points = [moved(first, -1), *track.points]
        ended = [k for k in ended if abs((k.points[-1].body.place - first.body.place).real) > FISH]
    for track in ended:
        track.points, track.seen_t = [*track.points, replace(moved(track.points[-1], 1), t=t)], t


def buried_share(sill_y: float, background: Background) -> float:
    """The share of the line that lies so deep in rough water that fish vanish short of it."""
    row, length = int(sill_y), int(FISH)
    if row < 2 * length:
        return 0.0
    clear = background.per_noise[:row]
    approach = clear[-length:].mean(axis=0)
    at_best = cv2.blur(clear[:-length], (1, length // 2)).max(axis=0)
    watched = clear[-length:].all(axis=0)
    return float((watched & (_ROUGHER * approach <= at_best)).sum() / max(watched.sum(), 1))


def _out_of_sight(points: list[Point], sill_y: float, background: Background) -> Point | None:
    """The point before the first, in the order given, if it lies in hidden water below the sill."""
    if len(points) < 2:
        return None
    end = points[0]
    other = next((point for point in points if abs(point.t - end.t) > _STRETCH_S), points[-1])
    velocity = (end.body.place - other.body.place) / abs(end.t - other.t)
    short = sill_y - end.body.place.imag
    step = velocity.imag * abs(end.t - points[1].t)
    if velocity.imag < _UNDER_WAY or not 0 <= short < _AT_THE_LIP + 1.3 * step:
        return None
    seconds = (short + 1) / velocity.imag
    place = end.body.place + velocity * seconds
    if not _hides(background, place.real, sill_y):
        return None
    body = replace(end.body, place=place, whole=False)
    return Point(end.t + (seconds if end.t > other.t else -seconds), body, hidden=True)


def _hides(background: Background, x: float, sill_y: float) -> bool:
    """Whether a fish that shows at the lip here would be lost to sight below it."""
    column, row = min(max(int(x), 0), background.bed.shape[1] - 1), int(sill_y)
    above = slice(max(row - int(2 * FISH), 0), row)
    below = slice(row + int(0.7 * FISH), row + int(1.7 * FISH))
    clear, bed = background.per_noise[:, column], background.bed[:, column]
    if not clear[above][-int(FISH / 4) :].any():
        return False
    at_best, beyond = clear[above].max(), clear[below].sum() / FISH
    if _ROUGHER * beyond <= at_best:
        return True
    paler = float(bed[below].mean() - bed[above].mean())
    return bool(_FROTH_ROUGHER * beyond <= at_best) and paler > _FROTH_PALER

"""Follows bodies from frame to frame, and carries them through overlaps."""

import math
from dataclasses import dataclass, field, replace
from itertools import chain

from counting.video.detection.blobs import Blob, Body, split
from counting.video.detection.clutter import Clutter
from counting.video.detection.current import Current
from counting.video.detection.strip import FISH, Strip
from counting.video.frames import Luma
from counting.video.tracking import rejoining
from counting.video.tracking.chute import Chute
from counting.video.tracking.pairing import best_pairs

_HISTORY_S = 30.0  # longer than any crossing waits for its verdict
_SMOOTH_S = 0.1  # of a track's velocity
_FAINT_SMOOTH_S = 0.5  # and more, where a faint body is placed less surely
_ESTABLISHED = 2  # frames alone, after which a track is carried through overlaps
_LONG_TRACK = 6  # points; a shorter track ends after three misses
_UNDER_WAY = 3  # points, at which a track has speed enough to be matched with a lost one
_LOST_AFTER_S = 1.0  # unseen, after which a long one does
_HIDDEN_FOR_S = 1.6  # that one may lie under another body which has not grown to show it
_FAINT = 8.0  # standard deviations, below which a body may well be one of many specks
_JITTER = 0.06 * FISH  # of a centre, as the body flexes
_PARTLY_SEEN = 0.3 * FISH  # by which the centre may shift when only some of a faint body shows
_SURGE = 0.9 * FISH  # how much speed changes between frames along the current, a second
_SWERVE = 0.45 * FISH  # and across it
_STILL_SURGE = 1.3 * FISH  # in still water fish dart any way
_BRISK = 6 * FISH  # a second; in slower water a fish keeps its own course
_TORRENT = 12 * FISH  # a second; no fish holds against this, so all go at about the water's speed
_LEAST_PART = 0.3  # of another's mass; less is a fin or a speck, not a second fish
_NEIGHBOURHOOD = 6 * FISH
_USUAL_CURRENT = 4 * FISH  # allowed for where none is measured, as the water may only be smooth
_USUAL_SPREAD = (0.2 * FISH) ** 2  # of a predicted place, at 5 frames a second
_MASS_SPREAD = 0.45  # in logs, of one body from frame to frame
_GONE = 6.0  # log odds that a body expected beyond the strip has left it, and is not its follower
_LINK_GAIN = 7.5  # log odds of a perfect link over a chance one


@dataclass(slots=True)
class Point:
    t: float
    body: Body
    hidden: bool = False  # taken to lie under another body, which has not grown to show it
    patch: Luma | None = None  # the picture around it


@dataclass(slots=True)
class Track:
    points: list[Point]
    velocity: complex  # a guess, until there are two points
    mass: float
    seen_t: float  # when it last showed
    side: int = 0  # where it began, or was last counted to: -1 above the sill, +1 below
    missed: int = 0
    rivals: int = 0  # like bodies that appeared near it from nowhere, in the frame where it did
    alone: int = 1  # frames in which it has had a blob to itself
    parted_t: float | None = None  # when it left another body, whose earlier points it shares
    young: bool = True  # until it has been asked whether it came up from out of sight

    def expected(self, t: float) -> complex:
        last = self.points[-1]
        return last.body.place + self.velocity * (t - last.t)

    def extend(self, point: Point, *, weigh: bool = True) -> None:
        last = self.points[-1]
        seconds = point.t - last.t
        moved = (point.body.place - last.body.place) / seconds
        smooth_s = _SMOOTH_S + _FAINT_SMOOTH_S * max(1 - point.body.score / _FAINT, 0)
        trust = max(1 / len(self.points), seconds / (seconds + smooth_s))
        self.velocity += trust * (moved - self.velocity)
        if weigh:
            self.mass += 0.35 * (point.body.mass - self.mass)
        if not point.hidden:
            self.seen_t = point.t
        self.points.append(point)
        if self.points[0].t < point.t - _HISTORY_S:
            del self.points[0]
        self.missed = 0


@dataclass
class Tracker:
    tracks: list[Track] = field(default_factory=list)
    lost: list[Track] = field(default_factory=list)  # for a moment, in case they show again
    chute: Chute = field(default_factory=Chute)

    def end_all(self) -> list[Track]:
        ended, self.lost, self.tracks, self.chute.last = self.lost + self.tracks, [], [], []
        return ended

    def awaited(self, t: float) -> list[tuple[int, complex]]:
        """The shade and expected place of each body that is under way."""
        return [
            (track.points[-1].body.shade, track.expected(t))
            for track in self.tracks
            if track.alone >= _ESTABLISHED and track.missed <= 2
        ]

    def in_torrent(self, current: Current) -> bool:
        """Only the bodies themselves can show one: glassy water gives wild readings."""
        return not current.at(0) and self.chute.speed > _TORRENT

    def step(
        self, t: float, blobs: list[Blob], current: Current, strip: Strip, clutter: Clutter
    ) -> list[Track]:
        """Returns the tracks that have ended."""
        torrent = False
        if not current.at(0):
            self.chute.watch(t, [blob.body for blob in blobs])
            torrent = self.in_torrent(current)
            if self.chute.speed:
                current = Current(lanes=[self.chute.speed * 1j])
        claims: dict[int, list[Track]] = {}
        unplaced = []
        for hidden in (False, True):  # a hidden track may have only a blob that is left over
            tracks = [track for track in self.tracks if track.points[-1].hidden == hidden]
            if not tracks:
                continue
            free = [(index, blob.body) for index, blob in enumerate(blobs) if index not in claims]
            pairs = best_pairs([_link_gains(k, t, free, current, strip, torrent) for k in tracks])
            claims |= {index: [tracks[row]] for row, index in pairs.items()}
            unplaced.append([track for row, track in enumerate(tracks) if row not in pairs])
        for track in chain(*unplaced):
            track.missed += 1
            if track.alone >= _ESTABLISHED and track.missed <= 2:  # or it faded, not merged
                _join_overlap(track, t, blobs, claims)
        born = [
            _part_from(t, blob.body, blobs, claims) or _begin(t, blob.body, current)
            for index, blob in enumerate(blobs)
            if index not in claims and blob.body.score > clutter.of(blob.body.shade).least_peak
        ]
        _count_rivals(born)
        for index, tracks in claims.items():
            _share(t, blobs[index], tracks)
        for track in [k for k in self.tracks if len(k.points) == _UNDER_WAY and k.seen_t == t]:
            self._rejoin(track)
        return self._retire(t, born)

    def _rejoin(self, track: Track) -> None:
        """Gives a new track the past of the lost one that it best carries on, if any."""
        candidates = [
            (rejoining.mismatch(seen, track.points), seen, old)
            for old in self.lost + self.tracks
            if old.seen_t < track.points[0].t
            and len(seen := [p for p in old.points if p.t <= old.seen_t]) >= _UNDER_WAY
        ]
        if candidates and (best := min(candidates, key=lambda each: each[0]))[0] < 1:
            _, seen, old = best
            track.points, track.side, track.young = seen + track.points, old.side, old.young
            track.alone, track.rivals = track.alone + old.alone, old.rivals
            track.parted_t = track.parted_t or old.parted_t
            self.lost = [other for other in self.lost if other is not old]
            self.tracks = [other for other in self.tracks if other is not old]

    def _retire(self, t: float, born: list[Track]) -> list[Track]:
        kept: list[Track] = []
        for track in self.tracks:
            (self.lost if _is_lost(track, t) else kept).append(track)
        self.tracks, lost, self.lost, ended = kept + born, self.lost, [], list[Track]()
        for track in lost:
            waits = len(track.points) >= _UNDER_WAY and t - track.seen_t < rejoining.GAP_S + 1
            (self.lost if waits else ended).append(track)
        return ended


def _count_rivals(born: list[Track]) -> None:
    bodies = [track.points[-1].body for track in born]
    strong = [body for body in bodies if body.score > _FAINT]
    for track, body in zip(born, bodies, strict=True):
        track.rivals = sum(
            other.shade == body.shade and 0 < abs(other.place - body.place) < _NEIGHBOURHOOD
            for other in strong
        )


def _begin(t: float, body: Body, current: Current) -> Track:
    return Track([Point(t, body)], 0.6 * (current.at(body.place.real) or 0), body.mass, t)


def _part_from(
    t: float, body: Body, blobs: list[Blob], claims: dict[int, list[Track]]
) -> Track | None:
    """A body that appears beside one that has just shrunk by as much was travelling with it."""
    for index, (parent, *sharers) in claims.items():
        rest, last = blobs[index].body, parent.points[-1]
        if sharers or rest.shade != body.shade or len(parent.points) < 2:
            continue
        reach = last.body.length / 2 + _JITTER + _SURGE * (t - last.t)
        enough_for_two = rest.mass + _LEAST_PART * body.mass
        if (
            abs(body.place - parent.expected(t)) < reach
            and body.mass > _LEAST_PART * rest.mass
            and enough_for_two < last.body.mass < 1.5 * (body.mass + rest.mass)
        ):
            parent.mass = rest.mass
            shared = _while_heavier(parent.points, enough_for_two)
            side = parent.side if len(shared) == len(parent.points) else 0
            return Track([*shared, Point(t, body)], parent.velocity, body.mass, t, side, parted_t=t)
    return None


def _while_heavier(points: list[Point], mass: float) -> list[Point]:
    """The last points that could have held both bodies; a twig may have joined below the sill."""
    start = len(points) - 1
    for index in range(start, -1, -1):
        if points[index].body.mass > mass:
            start = index
        elif start - index > 2:
            break
    return points[start:]


def _is_lost(track: Track, t: float) -> bool:
    if len(track.points) == 1:
        return track.missed > (track.points[0].body.score > _FAINT)
    unseen_s = t - track.seen_t
    if track.missed <= 2:
        return unseen_s > _HIDDEN_FOR_S
    return unseen_s > _LOST_AFTER_S or len(track.points) < _LONG_TRACK


def _link_gains(
    track: Track,
    t: float,
    bodies: list[tuple[int, Body]],
    current: Current,
    strip: Strip,
    torrent: bool,
) -> dict[int, float]:
    """Log odds that each body within reach is this track's next point."""
    last, seconds = track.points[-1].body, t - track.points[-1].t
    water = current.at(last.place.real)
    surge, swerve = (_SURGE, _SWERVE) if water else (_STILL_SURGE, _STILL_SURGE)
    rush = max(abs(water or 0) - _BRISK, 0)  # in a chute, bodies are thrown about as well
    surge, swerve = surge + 0.2 * rush, swerve + 0.07 * rush
    if len(track.points) == 1:  # its speed could be anything up to the current's
        surge, swerve = surge + 0.35 * abs(water or _USUAL_CURRENT), 1.5 * swerve
    along, across = _JITTER + surge * seconds, _JITTER + swerve * seconds
    along += _PARTLY_SEEN * max(1 - last.score / _FAINT, 0)
    velocity = track.velocity
    if water and torrent:
        velocity = water if len(track.points) == 1 else (velocity + 2 * water) / 3
        along = 0.4 * abs(water) * seconds
    expected, reach = last.place + velocity * seconds, 5 * along
    # Tracks in a chute are all short and loose, and must not be refused for that.
    best = _LINK_GAIN + min(rush / _BRISK, 2) + 2 * torrent
    if expected.imag > strip.height:
        best -= _GONE
    gains = {}
    for index, body in bodies:
        if body.shade != last.shade or abs(body.place - expected) > reach:
            continue
        off = (body.place - expected) / (water / abs(water) if water else strip.flow)
        if torrent and body.place.imag - last.place.imag < 0.2 * velocity.imag * seconds:
            continue
        gain = best - math.log(along * across / _USUAL_SPREAD)
        gain -= 0.7 * track.missed + (len(track.points) < 3)
        # Heavy tails: a fish may bolt, and a body may merge with another.
        gain -= 3.5 * math.log1p(((off.real / along) ** 2 + (off.imag / across) ** 2) / 4)
        gain -= 1.5 * math.log1p((math.log(body.mass / track.mass) / _MASS_SPREAD) ** 2)
        gain -= 1.5 * max(1 - min(body.score, last.score) / _FAINT, 0)
        if not torrent and body.length > 2 * body.width and last.length > 2 * last.width:
            gain -= 4 * (body.axis / last.axis).imag ** 2
        if gain > 0:
            gains[index] = gain
    return gains


def _join_overlap(
    track: Track, t: float, blobs: list[Blob], claims: dict[int, list[Track]]
) -> None:
    """A track without a blob may lie in another's, if that has grown enough to hold both."""
    expected, shade = track.expected(t), track.points[-1].body.shade
    reach = _JITTER + _SURGE * (t - track.points[-1].t)
    near = []
    for index, owners in claims.items():
        body = blobs[index].body
        if (
            body.shade == shade
            and abs(body.place - expected) < body.length / 2 + reach
            and 0.25 * owners[0].mass < track.mass < 1.5 * body.mass
        ):
            near.append((blobs[index].distance_to(expected), index))
    if not near or min(near)[0] > reach:
        return
    index = min(near)[1]
    body, masses = blobs[index].body, [track.mass, *(owner.mass for owner in claims[index])]
    if body.mass > max(sum(masses) - 0.65 * min(masses), 1.2 * max(masses)):
        claims[index].append(track)
    else:
        track.extend(Point(t, replace(body, whole=False), hidden=True), weigh=False)


def _share(t: float, blob: Blob, tracks: list[Track]) -> None:
    if len(tracks) == 1:
        tracks[0].extend(Point(t, blob.body))
        tracks[0].alone += 1
        return
    expected = [track.expected(t) for track in tracks]
    centre = sum(p * k.mass for p, k in zip(expected, tracks, strict=True))
    error = blob.body.place - centre / sum(track.mass for track in tracks)
    seeds = [(p + error, k.points[-1].body.axis) for p, k in zip(expected, tracks, strict=True)]
    for track, part in zip(tracks, split(blob, seeds), strict=True):
        if part:
            track.extend(Point(t, part.body), weigh=False)

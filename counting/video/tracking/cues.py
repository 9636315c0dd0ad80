"""Measures, over a whole track, the cues by which Newcomb and Coon (1997) tell a smolt."""

import cmath
import math
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean, median

from counting.video.detection.blobs import Body
from counting.video.detection.current import Current
from counting.video.detection.strip import FISH
from counting.video.tracking.tracks import Point

_STRIDE_S = 0.19  # change is taken over at least this long, or jitter would pass for swimming
_PACE_S = 0.8
_ENOUGH_LOOKS = 3  # at a body on its own, to describe its shape


@dataclass(frozen=True)
class Cues:
    """Lengths are in typical fish, and speeds in typical fish a second."""

    # How well it was seen
    frames: int
    rivals: (
        int  # like bodies that appeared with it; many mean a swarm, in which chance makes tracks
    )
    gaps: float  # share of frames in which it was missed
    alone: bool  # whether its shape was measured apart from other bodies
    score: float  # contrast, in standard deviations of the water's noise
    flicker: float  # by what share its mass changes from frame to frame
    jerk: float  # how far, typically, a point lies off the line through its neighbours
    twitch: float  # how much its outline, as a directed length, typically changes between frames
    travel: float  # how far its track reaches across the sill
    # Its body
    length: float
    girth: float  # width over length
    taper: float  # 0 for a shape whose ends are alike, 0.3 to 0.6 for a fish
    bend: float  # radians from snout to tail, near its most
    flex: float  # radians by which the bend changes from look to look
    heading: float  # 1 facing the current (or its way, if there is none), -1 opposite, 0 broadside
    spin: float  # radians a second by which it turns one way, as a twig does
    yaw: float  # radians by which it swings from look to look, apart from that
    # Its motion
    speed: float  # downstream
    surge: float  # how much its velocity varies
    weave: float  # how far it strays sideways from a straight course
    pace_range: float  # its fastest second less its slowest, over its whole track
    lag: float | None  # 0 at the current's speed, 1 holding still; None if there is no current
    drift: float | None  # speed across the current, as a share of the current's
    behind: float | None  # as `lag`, but against the faster of the bodies that passed before it


def measure(
    points: list[Point], history: list[Point], rivals: int, current: Current, flow: complex
) -> Cues:
    """`points` are those near the crossing, and `history` is the whole track."""
    bodies = [point.body for point in points]
    seconds = points[-1].t - points[0].t
    whole = [point for point in points if point.body.whole]
    looks = whole if len(whole) >= _ENOUGH_LOOKS else points
    water = current.at(median(body.place.real for body in bodies))
    downstream = water / abs(water) if water else flow
    velocity = (bodies[-1].place - bodies[0].place) / seconds
    speed = (velocity / downstream).real / FISH

    axes, tapers, bends = poses(looks)
    taper = median(tapers)
    facing = [(axis / downstream).real for axis in axes]
    if not water:
        ways = (a.body.place - b.body.place for a, b in pairwise(looks))
        onward = [(x / way).real * abs(way) for x, way in zip(axes, ways, strict=False) if way]
        facing = max(facing, onward or [0], key=lambda cosines: median(map(abs, cosines)))
    stride = max(round(_STRIDE_S * (len(points) - 1) / seconds), 1)
    flexes = [abs(b - a) for a, b in zip(bends, bends[stride:], strict=False)]
    jerks = [_off_line(*points[i : i + 3]) for i in range(len(points) - 2)]
    frame_s = median(b.t - a.t for a, b in pairwise(points))
    turns = [cmath.phase(b / a) for a, b in zip(axes, axes[stride:], strict=False)] or [0]
    turn = median(turns)
    straight = [bodies[0].place + velocity * (point.t - points[0].t) for point in points]
    return Cues(
        frames=len(points),
        rivals=rivals,
        gaps=max(1 - (len(points) - 1) * frame_s / seconds, 0),
        alone=looks is whole,
        score=median(body.score for body in bodies),
        flicker=fmean(2 * abs(a.mass - b.mass) / (a.mass + b.mass) for a, b in pairwise(bodies)),
        jerk=median(jerks or [0]) / FISH,
        twitch=median(_unlikeness(a, b) for a, b in pairwise(bodies)),
        travel=(max(b.place.imag for b in bodies) - min(b.place.imag for b in bodies)) / FISH,
        length=median(point.body.length for point in looks) / FISH,
        girth=median(point.body.width / point.body.length for point in looks),
        taper=abs(taper),
        bend=sorted(map(abs, bends))[int(0.8 * len(bends))],
        flex=median(flexes or [0]),
        heading=math.copysign(median(map(abs, facing)), median(facing) * taper),
        spin=abs(turn) / (stride * frame_s),
        yaw=median(abs(each - turn) for each in turns),
        speed=speed,
        surge=_surge(points[::stride]) / FISH,
        weave=fmean(
            abs(((body.place - place) / downstream).imag)
            for body, place in zip(bodies, straight, strict=True)
        )
        / FISH,
        pace_range=_pace_range(history, max(round(_PACE_S / frame_s), 1)) / FISH,
        lag=1 - (velocity / water).real if water else None,
        drift=abs((velocity / water).imag) if water else None,
        behind=1 - speed / brisk if (brisk := current.brisk_speed()) else None,
    )


def poses(looks: list[Point]) -> tuple[list[complex], list[float], list[float]]:
    """Axis, taper and bend at each look. An axis has no head, so it is kept pointing one way."""
    axes, tapers, bends = [looks[0].body.axis], [], []
    for point in looks:
        sign = 1 if (point.body.axis / axes[-1]).real > 0 else -1
        axes.append(sign * point.body.axis)
        tapers.append(sign * point.body.taper)
        bends.append(sign * point.body.bend)
    return axes[1:], tapers, bends


def _unlikeness(a: Body, b: Body) -> float:
    first, second = a.axis * (a.length - a.width), b.axis * (b.length - b.width)
    return 2 * min(abs(first - second), abs(first + second)) / (a.length + b.length)


def _surge(points: list[Point]) -> float:
    velocities = [(b.body.place - a.body.place) / (b.t - a.t) for a, b in pairwise(points)] or [0j]
    usual = complex(median(v.real for v in velocities), median(v.imag for v in velocities))
    return median(abs(v - usual) for v in velocities)


def _pace_range(points: list[Point], stride: int) -> float:
    pairs = zip(points, points[stride:], strict=False)
    paces = [(b.body.place.imag - a.body.place.imag) / (b.t - a.t) for a, b in pairs] or [0]
    return max(paces) - min(paces)


def _off_line(a: Point, b: Point, c: Point) -> float:
    between = a.body.place + (c.body.place - a.body.place) * (b.t - a.t) / (c.t - a.t)
    return abs(b.body.place - between)

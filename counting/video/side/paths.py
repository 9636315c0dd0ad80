"""Finds the fewest, smoothest paths that explain the bodies in some seconds of pictures.

Deciding frame by frame goes wrong when fish overlap, or one breaks into pieces. Here all the frames
are decided together, as a flow of least cost through the bodies (Zhang, Li and Nevatia 2008). A
path earns for each body that it explains, and pays to move, to miss a frame, to share a body with
another, and to begin or end anywhere but at the picture's rim.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median

from counting.video.side.bodies import Body
from counting.video.side.network import Network
from counting.video.side.window import Window

LOST_S = 1.5  # a body unseen for longer is not looked for again

# Costs are in units of what one plain fish earns in one tick.
_TICK_S = 1 / 15
_AT_END, _AT_RIM, _IN_OPEN_WATER = 1.5, 2.5, 3.0  # to begin or to end
_WHOLE = 6.0  # more for a full-sized body: fish come into view, and fade from it, by degrees
_LEAPS = 10.0  # that is halved at the picture's ends for a body that moves a tenth of a stride
_AT_SILL = 4.0  # more, within a stride of the sill, where a broken path would lose its crossing
_SWERVE, _MOST_SWERVE = 12.0, 6.0  # for a squared stride off its course; and the most
_RESIZE = 0.7  # for the squared log of the ratio of areas
_MOVE = 2.0  # for one stride in one tick; it grows with the square
_MOVE_UNSEEN = 4.0  # likewise, however long it took: a fish that left is not the next to come in
_ACROSS = 1.7  # fish move along the flow more readily than across it
_FURTHEST = 3.0  # strides from one frame to the next
_MISS = 0.25  # for each tick unseen
_SHARE_LARGE, _SHARE_SMALL = 0.04, 0.15  # for each tick in a body that could hold two, or not
_MOST_SHARING = 4
_PLAIN_AREA = 0.06  # in squared fish lengths: a smaller body earns less, a far larger one double
_BLURRED, _SHARP = 2.0, 3.5  # a body earns nothing at the first sharpness and all at the second
_FRAMES_LINKED = 3  # later frames in which a body's next place is offered, once one is near
_MANNER_FRAMES = 8  # on each side of an overlap, from which a body's size and course are taken
_OTHER_SIZE = 2.2  # ratio of areas
_MUST = -1000.0


@dataclass(frozen=True)
class Picture:
    t: float
    step_s: float  # since the picture before
    bodies: list[Body]
    at_break: bool = False  # the first or last of the footage, where any path may begin or end


Step = tuple[int, int]  # the number of a picture, and of a body in it


def find_paths(
    pictures: Sequence[Picture], window: Window, begun: Sequence[Step] = ()
) -> list[list[Step]]:
    """One path begins at each step in `begun`, and those come first in the result, in order."""
    steps = [(i, j) for i, picture in enumerate(pictures) for j in range(len(picture.bodies))]
    if not steps:
        return []
    # Node 0 is the source and the last node is the sink. Each body has a way in, then a way out.
    way_in = {step: 1 + 2 * n for n, step in enumerate(steps)}
    network = Network(2 * len(steps) + 2)
    areas = [b.area for picture in pictures for b in picture.bodies if b.area > _PLAIN_AREA]
    usual_area = median(areas) if areas else _PLAIN_AREA
    courses = {step: _course(pictures, step) for step in steps}
    for step in begun:
        network.add(0, way_in[step], _MUST, 1)
    for (i, j), node in way_in.items():
        picture, body = pictures[i], pictures[i].bodies[j]
        ticks = _ticks(picture.step_s)
        leap = max(map(abs, courses[i, j])) * picture.step_s / window.stride_px
        end = _AT_END if picture.at_break else _cost_of_ending(body, usual_area, leap, window)
        network.add(0, node, end, _MOST_SHARING)
        network.add(node, node + 1, -ticks * _worth(body), 1)
        share = _SHARE_LARGE if body.at_rim or body.area > 1.3 * usual_area else _SHARE_SMALL
        network.add(node, node + 1, ticks * share, _MOST_SHARING - 1)
        network.add(node + 1, network.sink, end, _MOST_SHARING)
        for later, cost in _links(pictures, (i, j), courses, window):
            network.add(node + 1, way_in[later], cost, _MOST_SHARING)
    while network.send_one():
        pass
    paths = [[steps[node // 2] for node in route if node % 2] for route in network.routes()]
    _untangle(paths, pictures, window)
    for path in paths:  # the list grows, and what is cut off is looked at in its turn
        if cut := _handover([pictures[i].bodies[j] for i, j in path], window):
            paths.append(path[cut:])
            del path[cut:]
    return paths


def _handover(bodies: list[Body], window: Window) -> int | None:
    """Where a path followed one thing out of the picture, and another size of thing back in."""
    away = [window.below(body.place) * -window.below(bodies[0].place) for body in bodies]
    turn = away.index(max(away))
    if not bodies[turn].at_end or away[turn] <= 0 or away[-1] > 0:
        return None
    legs = list(zip(bodies, away, strict=True))
    sizes = [
        median(body.area for body, _ in sorted(leg, key=lambda each: abs(each[1]))[:_MANNER_FRAMES])
        for leg in (legs[:turn], legs[turn:])
    ]
    return turn if max(sizes) > _OTHER_SIZE * min(sizes) else None


def _untangle(paths: list[list[Step]], pictures: Sequence[Picture], window: Window) -> None:
    """The flow does not say which is which when two paths part. Each keeps its size and course."""
    uses = Counter(step for path in paths for step in path)

    def manner(steps: list[Step]) -> tuple[float, complex] | None:
        own = [pictures[i].bodies[j] for i, j in steps if uses[i, j] == 1]
        if not own:
            return None
        elapsed_s = own[-1].t - own[0].t
        velocity = (own[-1].place - own[0].place) / elapsed_s if elapsed_s else 0j
        return math.log(max(body.area for body in own)), velocity / window.stride_px

    for step in sorted(step for step, count in uses.items() if count > 1):
        for first, second in combinations([path for path in paths if step in path], 2):
            a, b = first.index(step) + 1, second.index(step) + 1
            if first[a : a + 1] == second[b : b + 1]:
                continue  # they have not parted yet
            came = [
                manner([s for s in path[:n] if uses[s] == 1][-_MANNER_FRAMES:])
                for path, n in ((first, a), (second, b))
            ]
            went = [manner(first[a : a + _MANNER_FRAMES]), manner(second[b : b + _MANNER_FRAMES])]
            kept, swapped = (
                sum(
                    abs(x[0] - y[0]) + abs(x[1] - y[1])
                    for x, y in zip(came, way, strict=True)
                    if x and y
                )
                for way in (went, went[::-1])
            )
            if swapped < kept:
                first[a:], second[b:] = second[b:], first[a:]


def _ticks(step_s: float) -> float:
    return min(max(step_s / _TICK_S, 1), 6)


def _cost_of_ending(body: Body, usual_area: float, leap: float, window: Window) -> float:
    """Or of beginning. `leap` is its strides a frame: a fast fish comes into view all at once."""
    whole = min(body.area / usual_area, 1.5) / (1 + _LEAPS * leap if body.at_end else 1)
    near = max(1 - abs(window.below(body.place)) / window.stride_px, 0)
    place = _AT_END if body.at_end else _AT_RIM if body.at_rim else _IN_OPEN_WATER
    return place + _AT_SILL * near + _WHOLE * whole


def _course(pictures: Sequence[Picture], step: Step) -> tuple[complex, complex]:
    """A body's velocity as it came and as it went, if it was the nearest body each time."""
    index, body = step[0], pictures[step[0]].bodies[step[1]]
    velocities = []
    for i in (index - 1, index + 1):
        others = pictures[i].bodies if 0 <= i < len(pictures) else []
        alike = [other for other in others if 0.4 < other.area / body.area < 2.5]
        other = min(alike, key=lambda other: abs(other.place - body.place), default=None)
        velocities.append((other.place - body.place) / (other.t - body.t) if other else 0j)
    return velocities[0], velocities[1]


def _worth(body: Body) -> float:
    sharp = min(max((body.sharpness - _BLURRED) / (_SHARP - _BLURRED), 0), 1)
    whole = min(max(body.area / _PLAIN_AREA - 2, 0), 1)  # too large to be a piece of a fish
    return (min(body.area / _PLAIN_AREA, 1) + whole) * sharp


def _links(
    pictures: Sequence[Picture],
    step: Step,
    courses: dict[Step, tuple[complex, complex]],
    window: Window,
) -> list[tuple[Step, float]]:
    index, body = step[0], pictures[step[0]].bodies[step[1]]
    links, near = [], 0
    for i in range(index + 1, len(pictures)):
        picture = pictures[i]
        if picture.t - body.t > LOST_S or near >= _FRAMES_LINKED:
            break
        missed = (picture.t - picture.step_s - body.t) / _TICK_S
        rate = _MOVE_UNSEEN if missed > 0.5 else _MOVE / _ticks(picture.step_s)
        cheapest = math.inf
        for j, other in enumerate(picture.bodies):
            if missed > 0.5 and body.at_end and other.at_end:
                continue  # what goes out is seldom what next comes in
            # When a body joins another or comes into view, its middle moves though it does not.
            slack = (other.extent - body.extent) / 2
            move, elapsed_s = other.place - body.place, other.t - body.t
            strides = _strides(move, slack, window)
            if strides > _FURTHEST:
                continue
            velocities = courses[step][0], courses[i, j][1]
            off = min(strides, *(_strides(move - v * elapsed_s, slack, window) for v in velocities))
            cost = rate * strides**2 + min(_SWERVE * off**2 / _ticks(picture.step_s), _MOST_SWERVE)
            # A body also grows as it comes into view.
            resize = _RESIZE / 4 if body.at_end and other.at_end else _RESIZE
            cost += resize * math.log(other.area / body.area) ** 2
            cheapest = min(cheapest, cost)
            if (cost := cost + _MISS * max(missed, 0)) < 2 * _IN_OPEN_WATER + _WHOLE + _AT_SILL:
                links.append(((i, j), cost))
        near += cheapest < 0.15
    return links


def _strides(move: complex, slack: complex, window: Window) -> float:
    x, y = max(abs(move.real) - abs(slack.real), 0), max(abs(move.imag) - abs(slack.imag), 0)
    along, across = (x, y) if window.flow.real else (y, x)
    return math.hypot(along, _ACROSS * across) / window.stride_px

"""Finds the fewest, smoothest paths that explain the bodies in some seconds of pictures.

Deciding frame by frame goes wrong when fish overlap, or one breaks into pieces. Here all the frames
are decided together, as a flow of least cost through the bodies (Zhang, Li and Nevatia 2008). A
path earns for each body that it explains, and pays to move, to miss a frame, to share a body with
another, and to begin or end anywhere but at the picture's rim.
"""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from statistics import median

from counting.video.side.bodies import Body, Picture
from counting.video.side.links import Moves, ticks
from counting.video.side.network import Network
from counting.video.side.window import Window

# Costs are in units of what one plain fish earns in one tick.
_AT_END, _AT_RIM, _IN_OPEN_WATER = 1.5, 2.5, 3.0  # to begin or to end
_WHOLE = 4.5  # more for a full-sized body: fish come into view, and fade from it, by degrees
_LEAPS = 10.0  # that is halved at the picture's ends for a body that moves a tenth of a stride
_AT_SILL = 4.0  # more, within a stride of the sill, where a broken path would lose its crossing
_SHARE_LARGE, _SHARE_SMALL = 0.04, 0.15  # for each tick in a body that could hold two, or not
_MOST_SHARING = 4
_PLAIN_AREA = 0.045  # in squared fish lengths: a smaller body earns less, a far larger one double
_BLURRED, _SHARP = 2.0, 3.5  # a body earns nothing at the first sharpness and all at the second
_PRESENT = 1.5  # likewise, from a presence of 1 to this
_MANNER_FRAMES = 8  # on each side of an overlap, from which a body's size and course are taken
_OTHER_SIZE = 2.2  # ratio of areas
_MUST = -1000.0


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
    moves = Moves(pictures, window)
    for step in begun:
        network.add(0, way_in[step], _MUST, 1)
    each = (values.tolist() for values in (ticks(moves.step_s), *moves.inward()))
    for ((i, j), node), taken, came, went in zip(way_in.items(), *each, strict=True):
        picture, body = pictures[i], pictures[i].bodies[j]
        begin, end = (
            _AT_END if picture.at_break else _cost_of_ending(body, usual_area, leap, window)
            for leap in (max(came, went), -min(came, went))
        )
        network.add(0, node, begin, _MOST_SHARING)
        network.add(node, node + 1, -taken * _worth(body), 1)
        share = _SHARE_LARGE if body.at_rim or body.area > 1.3 * usual_area else _SHARE_SMALL
        network.add(node, node + 1, taken * share, _MOST_SHARING - 1)
        network.add(node + 1, network.sink, end, _MOST_SHARING)
    for earlier, later, cost in moves.links():
        network.add(2 * earlier + 2, 2 * later + 1, cost, _MOST_SHARING)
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


def _cost_of_ending(body: Body, usual_area: float, leap: float, window: Window) -> float:
    """Or of beginning. `leap` is its strides a frame, out of the picture if it ends or else in.

    A fast fish goes from view all at once, but not while it swims the other way.
    """
    whole = min(body.area / usual_area, 1.5) / (1 + _LEAPS * max(leap, 0) if body.at_end else 1)
    near = max(1 - abs(window.below(body.place)) / window.stride_px, 0)
    place = _AT_END if body.at_end else _AT_RIM if body.at_rim else _IN_OPEN_WATER
    return place + _AT_SILL * near + _WHOLE * whole


def _worth(body: Body) -> float:
    sharp = min(max((body.sharpness - _BLURRED) / (_SHARP - _BLURRED), 0), 1)
    whole = min(max(body.area / _PLAIN_AREA - 2, 0), 1)  # too large to be a piece of a fish
    there = min(max((body.presence - 1) / (_PRESENT - 1), 0), 1)
    return (min(body.area / _PLAIN_AREA, 1) + whole) * sharp * there

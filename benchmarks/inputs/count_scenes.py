"""How a count is scored against the truth."""

from collections.abc import Sequence

from counting.video.crossings import Crossing
from counting.video.simulation.scene import TrueCrossing
from counting.video.tracking.pairing import best_pairs
from fieldrecords.view import View

MATCH_WITHIN_S = 1.0


def placed_matches(found: Sequence[Crossing], truth: Sequence[TrueCrossing], view: View) -> int:
    """The most pairs that agree in direction, to a second in time and to a length in place."""
    first, second = complex(*view.sill[:2]), complex(*view.sill[2:])

    def agree(fish: Crossing, true: TrueCrossing) -> bool:
        place = first + fish.along * (second - first)
        near = true.place is None or abs(place - true.place) <= view.fish_px
        return near and fish.direction == true.direction and abs(fish.t - true.t) <= MATCH_WITHIN_S

    gains = [{at: 1.0 for at, true in enumerate(truth) if agree(fish, true)} for fish in found]
    return len(best_pairs(gains))


def matches(found: Sequence[tuple[float, str]], truth: Sequence[tuple[float, str]]) -> int:
    """The most (time, direction) pairs that can be made, each passage used once."""
    left, matched = sorted(found), 0
    for t, direction in sorted(truth):
        near = (p for p in left if p[1] == direction and abs(p[0] - t) <= MATCH_WITHIN_S)
        if partner := next(near, None):
            left.remove(partner)
            matched += 1
    return matched

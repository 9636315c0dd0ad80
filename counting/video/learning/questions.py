"""Questions a sheet of marks that does not fit its footage, and says why a fish had no track."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter

import cv2
import numpy as np

from counting.video.detection.visibility import Sight
from counting.video.learning.lesson import Comparison
from counting.video.learning.marks import Mark, Sighting, Timing, mark_sighting, nearby, pair_up
from fieldrecords.errors import InputError
from fieldrecords.view import View, mask_corners

_LATE_S = 3.0  # a fish in the last frames may be marked after they end
_MOST_OUTSIDE = 0.2
# A lull this many times the usual gap between fish comes by chance once in three thousand.
_UNLIKELY_LULL = 8.0
_FEWEST_TO_QUESTION = 5
_FEWEST_ENDINGS = 3  # whole and half seconds also end below .60
_FURTHEST_SHIFT_S = 300
_SAME_TRACK = 6.0  # a track that fits a mark worse than this was some other fish's
_MANY_UNMARKED, _UNMARKED_SHARE = 4, 0.2  # both must be reached: anyone misses a fish or two
_TOLD_APART = 0.5  # Youden's index, which is 0 if the unmarked are just like the marked
_EDGE_S = 1.0  # at either end of the footage, where only half a track shows


def within_footage(marks: Sequence[Mark], seconds: float) -> tuple[list[Mark], list[str]]:
    """The marks that can be used, in order of time, and a warning of any others."""
    for mark in marks:
        if mark.direction not in ("down", "up"):
            raise InputError(f"a mark's direction is down or up, not {mark.direction!r}")
    kept = sorted((m for m in marks if 0 <= m.t <= seconds + _LATE_S), key=lambda mark: mark.t)
    outside = [mark.t for mark in marks if not 0 <= mark.t <= seconds + _LATE_S]
    if not outside:
        return kept, []
    which = (
        f"{len(outside)} of the {len(marks)} marks lie outside the footage, which lasts "
        f"{seconds:,.1f} s (one is at {outside[0]:,.1f} s)"
    )
    if len(outside) > _MOST_OUTSIDE * len(marks):
        if all(m.t % 60 == 0 and 0 <= m.t / 60 <= seconds + _LATE_S for m in marks):
            raise InputError(
                f"{which}. A spreadsheet takes 2:05 for hours and minutes: write 0:02:05, or 125"
            )
        raise InputError(f"{which}. Are they of this video, and in seconds from its first frame?")
    return kept, [f"{which}, and were left out"]


def minutes_hint(marks: Sequence[Mark], seconds: float) -> str | None:
    """If every time could be minutes and seconds with a point between, as 1.05 for 65 s."""
    clocks = [divmod(round(100 * mark.t), 100) for mark in marks]
    if len({s for _, s in clocks}) < _FEWEST_ENDINGS or any(s >= 60 for _, s in clocks):
        return None
    if sum(60 * m + s > seconds + _LATE_S for m, s in clocks) > _MOST_OUTSIDE * len(marks):
        return None
    m, s = max(clocks)
    return (
        f"the marks all lie in the first {m + 1} s of {seconds:,.1f} s. Is {m}.{s:02d} meant as "
        f"minutes and seconds? Then write {m // 60}:{m % 60:02d}:{s:02d}, or {60 * m + s}"
    )


def counted_span(marks: Sequence[Mark], seconds: float) -> tuple[tuple[float, float], list[str]]:
    """The part that the person counted. Fish in the rest must not be taught as water."""
    first_t, last_t = marks[0].t, marks[-1].t
    lull_s = _UNLIKELY_LULL * max((last_t - first_t) / max(len(marks) - 1, 1), 0.25)
    start_t = first_t - _EDGE_S if first_t > lull_s else 0.0
    end_t = last_t if seconds - last_t > lull_s else math.inf
    if (start_t, end_t) == (0, math.inf):
        return (start_t, end_t), []
    return (start_t, end_t), [
        f"the marks run only from {first_t:,.1f} to {last_t:,.1f} s of {seconds:,.1f} s, so the "
        "rest is taken to be uncounted, and was not learnt from"
    ]


def better_reading(marks: Sequence[Sighting], counted: Sequence[Sighting]) -> str | None:
    """A mistake in the sheet, if putting it right would set most marks on the counter's fish."""
    if len(marks) < _FEWEST_TO_QUESTION or not counted:
        return None

    def matched(changed: Sequence[Sighting]) -> int:
        return len(pair_up(nearby(changed, counted, Timing(lag_s=0.7))))

    enough = max(2 * matched(marks), 0.7 * len(marks))
    if enough > len(marks):
        return None
    other_way = [m._replace(direction="up" if m.direction == "down" else "down") for m in marks]
    if matched(other_way) >= enough:
        return "they would with down and up exchanged. Down is with the current: is the flow right?"
    if marks[0].across is not None and matched([m._replace(across=None) for m in marks]) >= enough:
        if len(counted) < 2 * len(marks):  # in a crowd, any time has a fish
            return "they would by their times alone. Are x and y in pixels of this picture?"
        return None
    late_s = np.subtract.outer([m.t for m in marks[:200]], [c.t for c in counted[:2000]]).ravel()
    votes, edges = np.histogram(late_s, np.arange(-_FURTHEST_SHIFT_S, _FURTHEST_SHIFT_S))
    shift_s = float(edges[votes.argmax()])
    # One shift in hundreds fits a few marks by chance, so this takes more of them.
    shifted = matched([m._replace(t=m.t - shift_s) for m in marks])
    if shifted >= max(enough, 2 * _FEWEST_TO_QUESTION):
        way = "earlier" if shift_s > 0 else "later"
        return f"they would if each were {abs(shift_s):g} s {way}. Is 0 the video's first frame?"
    return None


def leaves_fish_out(result: Comparison) -> bool:
    """Whether much was counted and not marked that teaching cannot tell from the marked fish.

    Foam differs from fish in some way. Fish that the person passed over do not, and a model that
    learnt them as water would turn down good fish all season.
    """
    before, after = result.before, result.after
    if before.false < max(_MANY_UNMARKED, _UNMARKED_SHARE * result.fish):
        return False
    if before.missed - after.missed >= _MANY_UNMARKED:
        return False  # it finds fish that the counter lost, whatever else it does
    cleared = 1 - after.false / before.false
    lost = (after.missed - before.missed) / max(result.fish - before.missed, 1)
    return cleared - lost < _TOLD_APART


def unmarked_times(
    marks: Sequence[Sighting], counted: Sequence[Sighting], timing: Timing
) -> list[float]:
    """When the counter had a fish and the person had none."""
    paired = set(pair_up(nearby(marks, counted, timing)).values())
    return [each.t for at, each in enumerate(counted) if at not in paired]


def why_untracked(
    mark: Mark,
    view: View,
    timing: Timing,
    crossings: Sequence[Sighting],
    sight: Sequence[Sight],
) -> str:
    """For a mark that no track was paired with. `crossings` are in order of time."""
    t = mark.t - timing.lag_s
    reach = t - timing.reach_s, t + timing.reach_s
    crossings = crossings[
        slice(*(bisect_left(crossings, end, key=attrgetter("t")) for end in reach))
    ]
    if cause := next((s.blind for s in sight if s.start_t <= t < s.end_t and s.blind), None):
        return f"the camera could not see ({cause})"
    if not any(s.start_t <= t - _EDGE_S and t + _EDGE_S <= s.end_t for s in _joined(sight)):
        return "the footage starts, stops or breaks there, so too little of its path shows"
    seen = mark_sighting(mark, view)
    ends = view.sill[0::2] if view.flow in ("down", "up") else view.sill[1::2]
    if seen.across is not None and not min(ends) <= seen.across * view.fish_px <= max(ends):
        return "it passed beyond the end of the sill"
    if mark.x is not None and mark.y is not None:
        outlines = (np.array(mask_corners(shape), np.float32) for shape in view.mask)
        if any(cv2.pointPolygonTest(each, (mark.x, mark.y), False) >= 0 for each in outlines):
            return "it passed under the mask"
    if any(misfit < _SAME_TRACK for misfit in nearby([seen], crossings, timing).values()):
        return "it crossed close to another fish, and the two had one track"
    if nearby(
        [seen._replace(direction="up" if mark.direction == "down" else "down")], crossings, timing
    ):
        return "the only track there went the other way"
    return "nothing was followed across the sill there: it was too faint or too quick"


def _joined(sight: Sequence[Sight]) -> list[Sight]:
    joined: list[Sight] = []
    for stretch in sight:
        if joined and stretch.start_t - joined[-1].end_t < _EDGE_S / 2:
            joined[-1] = replace(joined[-1], end_t=stretch.end_t)
        else:
            joined.append(stretch)
    return joined

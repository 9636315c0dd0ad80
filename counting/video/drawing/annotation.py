"""Draws a count onto its footage: what was counted, what was not, and why."""

from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path

from counting.video.crossings import Verdict
from counting.video.detection.visibility import Sight
from counting.video.drawing import ORANGE, SKY, WHITE, Sketch
from counting.video.files.h264 import movie
from counting.video.footage import Footage
from fieldrecords.view import View

_REASONS = {
    "water": "foam, rain or insect",
    "unlike": "unlike the fish here",
    "repeat": "counted already",
    "model": "not a fish, as taught",
    "blind": "camera blind",
    "brief": "seen too briefly",
    "size": "wrong size",
    "motion": "only drifts",
    "heading": "broadside",
}
_SPECK_ODDS = -4.0  # water that is rejected more surely than this would only be clutter


def reason_in_words(against: str) -> str:
    return _REASONS.get(against, against)


def worth_showing(verdict: Verdict) -> bool:
    return verdict.against not in ("water", "faint") or verdict.log_odds > _SPECK_ODDS


def annotate(
    footage: Footage,
    view: View,
    verdicts: Sequence[Verdict],
    sight: Sequence[Sight],
    out: Path,
    progress: Callable[[float], None],
) -> None:
    counted = [verdict.crossing for verdict in verdicts if verdict.against is None]
    downs, ups = (sorted(c.t for c in counted if c.direction == way) for way in ("down", "up"))
    coming = deque(sorted(verdicts, key=lambda verdict: verdict.crossing.track[0][0]))
    blind = [stretch for stretch in sight if stretch.blind]
    showing: list[Verdict] = []
    with movie(out, footage.fps) as add:
        for frame in footage.frames():
            t = frame.t
            while coming and coming[0].crossing.track[0][0] <= t:
                showing.append(coming.popleft())
            showing = [verdict for verdict in showing if verdict.crossing.track[-1][0] >= t]
            picture = frame.bgr() if view.in_colour else None
            sketch = Sketch(frame.image if picture is None else picture)
            sketch.view(view)
            for verdict in showing:
                _draw(sketch, verdict, t, view.fish_px)
            tally = f"{t:.1f} s   down {bisect_right(downs, t)}   up {bisect_right(ups, t)}"
            sketch.label(0, tally, WHITE)
            for stretch in blind:
                if stretch.start_t <= t < stretch.end_t:
                    sketch.label(0, f"could not see: {stretch.blind}", ORANGE, row=1)
            add(t, sketch.picture)
            progress(min(t / footage.duration_s, 1))


def _draw(sketch: Sketch, verdict: Verdict, t: float, fish_px: float) -> None:
    crossing = verdict.crossing
    path = [complex(x, y) for at, x, y in crossing.track if at <= t]
    colour = ORANGE if verdict.against else SKY
    for start, end in pairwise(path):
        sketch.line(start, end, colour)
    sketch.ring(path[-1], 0.6 * fish_px, colour)
    beside = path[-1] + complex(0.7, -0.4) * fish_px
    if verdict.against:
        sketch.label(beside, reason_in_words(verdict.against), colour)
    elif t >= crossing.t:
        sketch.label(beside, f"{crossing.direction} {crossing.confidence:.0%}", colour)

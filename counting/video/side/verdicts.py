"""Says whether a body that went from one side of the sill to the other was a fish."""

import math
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median, pstdev

import numpy as np

from counting.video.crossings import Crossing, Verdict
from counting.video.side.bodies import Body
from counting.video.side.window import Window
from fieldrecords.view import View

_WEIGHED_S = 6.0  # on each side of the crossing
_WHOLE_VIEWS = 3  # of a body alone and clear of the rim, to measure it by those only

# Log odds for a fish, as (feature, its values, the odds at each). They are set by hand from what
# fish, otters and debris look like, and are wide: one window sees eels, sunfish and carp.
_EVIDENCE: dict[str, tuple[str, tuple[float, ...], tuple[float, ...]]] = {
    "brief": ("views", (1, 2, 4), (-6, -1.5, 0)),
    "still": ("travel", (0.15, 0.4, 1), (-9, 0, 0.5)),
    "wavers": ("reach", (0.03, 0.2), (-7, 0)),
    "size": ("length", (0.2, 0.4, 0.65, 1.4, 1.9, 3), (-8, -2.5, 1, 1, -1, -4)),
    "bulk": ("area", (0.45, 0.8, 1.5), (0, -2, -5)),
    "stout": ("depth", (0.55, 0.9), (0, -4)),
    "faint": ("sharpness", (2, 3.5, 6), (-5, 0, 0.5)),
    "ragged": ("solidity", (0.5, 0.68, 0.8), (-4, -1.5, 0.7)),
    "lopsided": ("symmetry", (0.55, 0.72, 0.84), (-4, -1.5, 0.7)),
    "round": ("slenderness", (1.1, 1.6, 8, 14), (-3, 0, 0, -2)),
    "heading": ("pitch", (0.3, 0.6, 1.1), (0.5, 0, -3)),
    "tumbles": ("tumble", (0.35, 0.7), (0, -3)),
    # Nothing lifeless goes upstream, or checks and hurries on its way down.
    "motion": ("effort", (0.05, 0.3, 1), (-2.5, 0.5, 2.5)),
}
# What goes upstream alone is no twig, nor an otter's limb. More likely, glare spoilt its outline.
_MOST_MISSHAPEN, _ALONE = -3.5, 0.25
_OF_SIZE, _SURE = ("size", "bulk", "stout"), 3.0
_KEPT_CUES = ("slenderness", "solidity", "symmetry", "effort")


@dataclass
class Track:
    side: int  # where it was when it began or was last judged: 1 below the sill, -1 above
    bodies: list[Body] = field(default_factory=list)
    shared: list[bool] = field(default_factory=list)  # for each body: another track has it too


def side_of(body: Body, window: Window) -> int:
    return 1 if window.below(body.place) > 0 else -1


def first_beyond(track: Track, window: Window) -> int | None:
    """Which body was first on the side where the track is now, if that is not where it began."""
    index = len(track.bodies)
    while index and side_of(track.bodies[index - 1], window) != track.side:
        index -= 1
    return index if index < len(track.bodies) else None


def judge(track: Track, window: Window, view: View, not_before_t: float) -> Verdict | None:
    """None if the track ends on the side where it began, or passed beyond the sill's ends."""
    index = first_beyond(track, window)
    if index is None:
        return None
    before, after = track.bodies[max(index - 1, 0)], track.bodies[index]
    start, end = window.below(before.place), window.below(after.place)
    part = start / (start - end) if start != end else 0.0
    t = before.t + part * (after.t - before.t)
    along = window.along(before.place + part * (after.place - before.place))
    if not 0 <= along <= 1:
        return None

    features = _measure(track, t, window)
    evidence = _weigh(features)
    log_odds = sum(evidence.values())
    if features["upstream"] and features["shared"] < _ALONE:
        log_odds += max(_MOST_MISSHAPEN - evidence["ragged"] - evidence["lopsided"], 0)
    length_px = features["length"] * view.fish_px
    path = ((body.t, window.to_picture(body.place)) for body in track.bodies)
    crossing = Crossing(
        t=max(round(t, 3), not_before_t),
        direction="down" if track.side < 0 else "up",
        length_px=round(length_px, 1),
        length_mm=round(length_px * view.mm_per_px, 1) if view.mm_per_px else None,
        confidence=round(1 / (1 + math.exp(-log_odds)), 2),
        along=round(along, 3),
        cues={name: round(features[name], 2) for name in _KEPT_CUES},
        track=tuple((at, round(place.real, 1), round(place.imag, 1)) for at, place in path),
        features={name: round(value, 3) for name, value in features.items()},
        log_odds=round(log_odds, 2),
    )
    against = None if log_odds > 0 else min(evidence, key=evidence.__getitem__)
    return Verdict(crossing, against)


def is_only_missized(verdict: Verdict) -> bool:
    """Whether a rejected body would have been a sure fish, had the fish length been its own."""
    features = verdict.features
    if verdict.against not in _OF_SIZE or features["shared"] >= _ALONE:
        return False
    evidence = _weigh(features)
    if min(evidence["ragged"], evidence["lopsided"]) < -0.6:
        return False  # it has limbs
    return sum(odds for name, odds in evidence.items() if name not in _OF_SIZE) > _SURE


def _weigh(features: dict[str, float]) -> dict[str, float]:
    evidence = {
        name: float(np.interp(features[feature], values, odds))
        for name, (feature, values, odds) in _EVIDENCE.items()
    }
    # An otter that swims straight has a fish's outline, but is both longer and darker than most.
    dark = np.interp(features["shade"], (-0.55, -0.3), (1, 0))
    evidence["otter"] = float(dark * np.interp(features["length"], (1.1, 1.4), (0, -3)))
    # What is mostly one with another body, and small when it is not, is that body's tail or fin.
    joined = np.interp(features["shared"], (0.35, 0.65), (0, 1))
    evidence["fragment"] = float(joined * np.interp(features["length"], (0.55, 0.8), (-6, 0)))
    return evidence


def _measure(track: Track, t: float, window: Window) -> dict[str, float]:
    pairs = list(zip(track.bodies, track.shared, strict=True))
    near = [pair for pair in pairs if abs(pair[0].t - t) <= _WEIGHED_S] or pairs
    alone = [body for body, shared in near if not shared] or [body for body, _ in near]
    # Shapes are taken from the fullest views: a fish at the rim or fading into murk shows a part.
    whole = [body for body in alone if not body.at_rim]
    largest = float(np.quantile([body.area for body in alone], 0.7))
    whole = [body for body in whole if body.area >= 0.6 * largest]
    if len(whole) < _WHOLE_VIEWS:
        whole = [body for body in alone if body.area >= 0.7 * largest]
    # And from the cleaner half of those: in the others it may touch a shadow or a neighbour.
    turn = abs(np.mean([np.exp(2j * body.pitch) for body in whole]))
    whole = sorted(whole, key=lambda body: body.solidity * body.symmetry)[len(whole) // 2 :]
    below = [window.below(body.place) for body in track.bodies]
    return {
        "views": float(min(len(alone), 30)),
        "travel": (max(below) - min(below)) / min(window.fish_px, window.span_px / 2),
        "reach": min(max(below), -min(below)) / window.stride_px,
        "length": median(body.length for body in whole),
        "depth": median(body.depth for body in whole),
        "area": median(body.area for body in whole),
        "slenderness": median(body.length / body.depth for body in whole),
        "solidity": median(body.solidity for body in whole),
        "symmetry": median(body.symmetry for body in whole),
        "sharpness": median(body.sharpness for body in whole),
        "pitch": median(abs(body.pitch) for body in whole),
        "tumble": math.sqrt(max(-math.log(max(turn, 1e-3)), 0) / 2),  # circular deviation
        "shade": median(body.shade for body in whole),
        "flash": pstdev(body.shade for body in whole),
        "red": median(body.red for body in whole),
        "shared": sum(shared for _, shared in near) / len(near),
        "upstream": float(track.side > 0),
        "effort": 1.0 if track.side > 0 else _unsteadiness(alone, window),
    }


def _unsteadiness(bodies: list[Body], window: Window) -> float:
    """How much its speed downstream varies, as a share of that speed. Drift has almost none."""
    clear = [body for body in bodies if not body.at_rim]
    marks = clear[:: max(len(clear) // 5, 1)]
    speeds = [((b.place - a.place) / window.flow).real / (b.t - a.t) for a, b in pairwise(marks)]
    if len(speeds) < 2:
        return 0.25  # it cannot be told, and counts neither way
    return min(pstdev(speeds) / max(abs(median(speeds)), 1e-6), 1.0)

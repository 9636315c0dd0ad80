"""Turns a track that ends on the far side of the sill into a crossing, and a verdict on it."""

import math
from dataclasses import dataclass, field, replace
from statistics import median
from typing import Literal

import numpy as np

from counting.video.detection.clutter import Clutter
from counting.video.detection.current import Current
from counting.video.detection.strip import FISH, Strip
from counting.video.frames import Floats
from counting.video.judging import network
from counting.video.judging.doubt import DoubtLog
from counting.video.judging.features import gather
from counting.video.judging.model import Model
from counting.video.judging.repeats import Counted, Repeats
from counting.video.judging.site_memory import SiteMemory
from counting.video.tracking.cues import measure
from counting.video.tracking.looks import appearance
from counting.video.tracking.tracks import Point, Track
from fieldrecords.view import FLOW_VECTORS, View

_LEAD_IN_S = 3.0  # of the approach that is weighed along with the crossing itself
_SAME_BODY = 1.7  # ratio of masses beyond which a track has passed from one thing to another
_OWN_POINTS = 3  # that a body must show after parting from another, to be more than a fragment
_HOPELESS = 9.0  # standard deviations above 4, summed over a track: less is never a sure fish
_FAR = 3 * FISH  # unless it was followed this far, in the few frames that fast water allows
_SOLID = 6.0  # standard deviations, from which a track is of one body and not of chance specks
_ADRIFT = 0.1  # a fainter one that lags by less is the water's own pattern
_TAUGHT_AGAINST = 0.15  # of the counter's own confidence
_KEPT_CUES = ("taper", "heading", "bend", "flex", "lag", "drift")


@dataclass(frozen=True)
class Crossing:
    """One fish that crossed the sill, at `t` seconds on the frames' own clock."""

    t: float
    direction: Literal["down", "up"]  # with the current, or against it
    length_px: float
    length_mm: float | None
    confidence: float  # roughly the chance that it was a fish
    along: float  # 0 at the sill's first end, 1 at its second
    cues: dict[str, float]
    track: tuple[tuple[float, float, float], ...]  # t, x, y in the picture
    # All that was measured, by name, and the counter's own log odds for a fish. A taught model
    # needs nothing else to judge the crossing again.
    features: dict[str, float] = field(default_factory=dict)
    log_odds: float = 0.0
    model: str = ""  # the name of the taught model that judged it, if one did


@dataclass(frozen=True)
class Verdict:
    crossing: Crossing
    against: str | None  # what it was taken for, or why else it was not counted; None if it was
    looks: Floats | None = field(default=None, compare=False, repr=False)

    @property
    def features(self) -> dict[str, float]:
        return self.crossing.features

    @property
    def log_odds(self) -> float:
        return self.crossing.log_odds

    @property
    def is_open(self) -> bool:
        """Whether a taught model could decide it either way."""
        return self.against not in ("blind", "repeat")

    @property
    def is_taught_out(self) -> bool:
        """Whether a model turned it down far more clearly than the counter. That is not doubted."""
        own = round(chance_from(self.log_odds), 2)
        return bool(self.crossing.model) and self.crossing.confidence < _TAUGHT_AGAINST * own

    def judged_by(self, model: Model) -> "Verdict":
        chance = model.probability(self.features, self.log_odds)
        crossing = replace(self.crossing, confidence=round(chance, 2), model=model.name)
        against = None if chance > 0.5 else self.against or "model"
        return replace(self, crossing=crossing, against=against)

    def overruled(self, reason: str) -> "Verdict":
        return replace(self, against=self.against or reason)


@dataclass
class Judge:
    """Has the last word: the first verdict, corrected by the site, then by any taught model."""

    site: SiteMemory = field(default_factory=SiteMemory)
    repeats: Repeats = field(default_factory=Repeats)
    doubts: DoubtLog = field(default_factory=DoubtLog)

    def settle(self, first: Verdict, model: Model | None, view: View) -> Verdict:
        """Nothing that a model says is learnt from, so a stored verdict can be judged again."""
        correction = round(self.site.correction(first.features), 2)
        self.site.remember(first.features, chance_from(first.log_odds))
        log_odds = round(first.log_odds + correction, 2)
        crossing = replace(
            first.crossing,
            features=first.features | {"like_site_fish": correction},
            log_odds=log_odds,
            confidence=round(chance_from(log_odds), 2),
        )
        against = None if log_odds > 0 else first.against or "unlike"
        verdict = replace(first, crossing=crossing, against=against)
        fish = Counted(crossing.t, crossing.direction, crossing.length_px, crossing.track)
        flow, shadow = complex(*FLOW_VECTORS[view.flow]), self.site.shadow * view.fish_px
        if against is None and not self.repeats.admit(fish, flow, shadow):
            return verdict.overruled("repeat")
        if model:
            verdict = verdict.judged_by(model)
        if not verdict.is_taught_out:
            first_odds = 0.0 if model else first.log_odds
            self.doubts.note(verdict.features, verdict.crossing.confidence, first_odds)
        return verdict


def crossed_t(track: Track, strip: Strip) -> float | None:
    """When the track was first on the side where it is now, if that is not where it began."""
    index = _first_beyond(track.points, track.side, strip.sill_y)
    return None if index is None else track.points[index].t


def judge(
    track: Track, strip: Strip, current: Current, clutter: Clutter, view: View, not_before_t: float
) -> Verdict | None:
    """The verdict of the judge that knows no site.

    None if the track ends on the side where it began, passed beyond the sill's ends, or is too
    faint to be worth judging.
    """
    points = [point for point in track.points if point.t <= track.seen_t]
    index = _first_beyond(points, track.side, strip.sill_y)
    if index is None:
        return None
    if track.parted_t is not None and track.alone < _OWN_POINTS:
        return None
    before, after = points[index - 1], points[index]
    step = after.body.place - before.body.place
    part = (strip.sill_y - before.body.place.imag) / step.imag
    along = strip.along(before.body.place + part * step)
    if not 0 <= along <= 1:
        return None

    history, points = points, points[_start_of_approach(points, index, track.parted_t) :]
    shown = [point for point in points if not point.hidden]
    if len(shown) < 2 or _is_hopeless(shown):
        return None
    cues = measure(shown, history, track.rivals, current, strip.flow)
    if cues.travel > _FAR / FISH and cues.speed > 0.5 and cues.score > _SOLID:
        current.note_passing(cues.speed)
    if cues.score < _SOLID and cues.lag is not None and abs(cues.lag) < _ADRIFT:
        return None
    seen = appearance([point for point in shown if point.t >= (track.parted_t or point.t)])
    first_y, last_y = history[0].body.place.imag, history[-1].body.place.imag
    features = gather(
        cues,
        seen,
        clutter.rate(after.body.shade, cues.score),
        shade=after.body.shade,
        upstream=track.side > 0,
        parted=track.parted_t is not None,
        unseen=history[0].hidden or history[-1].hidden,
        leap=abs(step) / FISH,
        # A fish comes into view at one edge and leaves by the other. Foam forms and melts.
        came_late=(first_y if track.side < 0 else strip.height - first_y) / FISH,
        left_early=(strip.height - last_y if track.side < 0 else last_y) / FISH,
    )
    others = network.log_chances(features, seen.looks)
    log_odds = others.pop("fish") - float(np.logaddexp.reduce(list(others.values())))
    features |= {f"like_{kind}": round(odds, 2) for kind, odds in others.items()}
    beside = strip.to_picture(seen.companion_at) - strip.to_picture(0)
    beside *= FISH / view.fish_px
    features |= {"companion_at_x": round(beside.real, 2), "companion_at_y": round(beside.imag, 2)}
    length_px = (seen.length or cues.length) * view.fish_px
    path = ((point.t, strip.to_picture(point.body.place)) for point in points)
    crossing = Crossing(
        t=max(round(before.t + part * (after.t - before.t), 3), not_before_t),
        direction="down" if track.side < 0 else "up",
        length_px=round(length_px, 1),
        length_mm=round(length_px * view.mm_per_px, 1) if view.mm_per_px else None,
        confidence=round(chance_from(log_odds), 2),
        along=round(along, 3),
        cues={name: round(v, 2) for name in _KEPT_CUES if (v := getattr(cues, name)) is not None},
        track=tuple((t, round(place.real, 1), round(place.imag, 1)) for t, place in path),
        features=features,
        log_odds=round(log_odds, 2),
    )
    against = None if log_odds > 0 else max(others, key=others.__getitem__)
    return Verdict(crossing, against, seen.looks)


def _is_hopeless(shown: list[Point]) -> bool:
    far = abs(shown[-1].body.place - shown[0].body.place) > _FAR and len(shown) > 2
    return not far and sum(max(point.body.score - 4, 0.7) for point in shown) < _HOPELESS


def chance_from(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _first_beyond(points: list[Point], side: int, sill_y: float) -> int | None:
    index = len(points)
    while index and (1 if points[index - 1].body.place.imag > sill_y else -1) == -side:
        index -= 1
    return index if 0 < index < len(points) else None


def _start_of_approach(points: list[Point], beyond: int, parted_t: float | None) -> int:
    """Goes back from the sill only while the body is the same.

    A twig that drifts over a waiting fish can carry off its track, and must not take its credit.
    """
    start = max(min(beyond - 2, len(points) - 5), 0)
    mass = median(point.body.mass for point in points[start:])
    strangers = 0
    for index in range(start - 1, -1, -1):
        point = points[index]
        if point.t < points[beyond].t - _LEAD_IN_S or point.t < (parted_t or point.t):
            break
        if 1 / _SAME_BODY < point.body.mass / mass < _SAME_BODY:
            start, strangers = index, 0
        elif (strangers := strangers + 1) > 2:
            break
    return start

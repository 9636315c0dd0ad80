"""Turns a track that ends on the far side of the sill into a crossing, and a verdict on it."""

from dataclasses import asdict, dataclass, field, replace
from statistics import median
from typing import Literal

from counting.video.detection.current import Current
from counting.video.detection.strip import Strip
from counting.video.judging.evidence import confidence, weigh
from counting.video.judging.model import Model
from counting.video.tracking.cues import Cues, measure
from counting.video.tracking.profiles import length_of
from counting.video.tracking.tracks import Point, Track
from fieldrecords.view import View

_LEAD_IN_S = 3.0  # of the approach that is weighed along with the crossing itself
_SAME_BODY = 1.7  # ratio of masses beyond which a track has passed from one thing to another
_OWN_POINTS = 3  # that a body must show after parting from another, to be more than a fragment
_KEPT_CUES = ("taper", "heading", "bend", "flex", "lag", "drift")


@dataclass(frozen=True)
class Crossing:
    """One fish that crossed the sill, at `t` seconds on the frames' own clock."""

    t: float
    direction: Literal["down", "up"]  # with the current, or against it
    length_px: float
    length_mm: float | None
    confidence: float  # a score from 0.5 to 1, not a calibrated probability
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
    cues: Cues
    evidence: dict[str, float]
    against: str | None  # the chief reason that it was not counted, or None if it was

    @property
    def features(self) -> dict[str, float]:
        return self.crossing.features

    @property
    def log_odds(self) -> float:
        return self.crossing.log_odds

    @property
    def is_open(self) -> bool:
        """Whether a taught model could decide it either way."""
        return self.against != "blind"

    def judged_by(self, model: Model) -> "Verdict":
        chance = model.probability(self.features, self.log_odds)
        crossing = replace(self.crossing, confidence=round(chance, 2), model=model.name)
        against = None if chance > 0.5 else self.against or "model"
        return replace(self, crossing=crossing, against=against)

    def overruled(self, reason: str) -> "Verdict":
        return replace(self, against=self.against or reason)


def crossed_t(track: Track, strip: Strip) -> float | None:
    """When the track was first on the side where it is now, if that is not where it began."""
    index = _first_beyond(track.points, track.side, strip.sill_y)
    return None if index is None else track.points[index].t


def judge(
    track: Track, strip: Strip, current: Current, view: View, not_before_t: float
) -> Verdict | None:
    """None if the track ends on the side where it began, or passed beyond the sill's ends."""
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

    points = points[_start_of_approach(points, index, track.parted_t) :]
    cues = measure(points, track.rivals, current, strip.flow)
    evidence = weigh(cues)
    length_px = (length_of(points) or cues.length) * view.fish_px
    path = ((point.t, strip.to_picture(point.body.place)) for point in points)
    crossing = Crossing(
        t=max(round(before.t + part * (after.t - before.t), 3), not_before_t),
        direction="down" if track.side < 0 else "up",
        length_px=round(length_px, 1),
        length_mm=round(length_px * view.mm_per_px, 1) if view.mm_per_px else None,
        confidence=round(confidence(evidence), 2),
        along=round(along, 3),
        cues={name: round(v, 2) for name in _KEPT_CUES if (v := getattr(cues, name)) is not None},
        track=tuple((t, round(place.real, 1), round(place.imag, 1)) for t, place in path),
        features={name: round(float(v or 0), 3) for name, v in asdict(cues).items()}
        | {"shade": float(after.body.shade)},
        log_odds=round(sum(evidence.values()), 2),
    )
    against = None if sum(evidence.values()) > 0 else min(evidence, key=evidence.__getitem__)
    return Verdict(crossing, cues, evidence, against)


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

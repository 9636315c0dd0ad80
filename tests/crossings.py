"""Made-up crossings at a site where the counter is wrong, for the tests of teaching.

The counter goes by how a thing moves. Here pale foam often moves like a fish, and some fish drift.
"""

import random
from datetime import timedelta
from typing import NamedTuple

from counting.video.detection.visibility import Sight
from counting.video.learn import Watched, learn_from
from counting.video.learning.features import pack_features
from counting.video.learning.lesson import Candidate
from counting.video.learning.marks import Mark, Sighting, across_at
from fieldrecords.records.video import Passage, Reject
from fieldrecords.view import View

VIEW = View((0, 300, 640, 300), "down", 40)


class Thing(NamedTuple):
    t: float
    along: float
    is_fish: bool
    features: dict
    log_odds: float


def things(seconds, fish, foam, seed=0, *, apart=1.0):
    """`apart` is how much paler foam is than fish; at 0, nothing tells the two apart."""
    draw, found = random.Random(seed), []
    for is_fish in [True] * fish + [False] * foam:
        moves = draw.gauss(2 if is_fish else -1.5, 2)
        features = {f"noise {n}": draw.gauss(0, 1) for n in range(10)}
        features |= {"moves": moves, "shade": draw.gauss(-apart if is_fish else apart, 0.3)}
        t, along = round(draw.uniform(3, seconds - 3), 2), round(draw.random(), 3)
        found.append(Thing(t, along, is_fish, features, round(moves, 2) or 0.01))
    return sorted(found, key=lambda thing: thing.t)


def watched(found, seconds):
    candidates = [
        Candidate(
            Sighting(thing.t, "down", across_at(thing.along, VIEW)),
            pack_features(thing.features),
            thing.log_odds,
            thing.log_odds > 0,
        )
        for thing in found
    ]
    return Watched(candidates, [Sight(0, seconds, None)], seconds)


def marks_of(found, *, late_s=0.0, placed=True, seed=0):
    draw = random.Random(seed)
    return [
        Mark(thing.t + late_s + draw.gauss(0, 0.2), "down", 640 * thing.along if placed else None)
        for thing in found
        if thing.is_fish
    ]


def taught_model(seed=0):
    found = things(240, 30, 100, seed)
    return learn_from(watched(found, 240), marks_of(found), VIEW).model


def records_of(found, start, **more):
    """As a unit would send them, were it to send every reject."""
    return [
        (Passage if thing.log_odds > 0 else Reject)(
            source="A",
            time=start + timedelta(seconds=thing.t),
            direction="down",
            length_px=40,
            along=thing.along,
            confidence=round(1 / (1 + 2.718**-thing.log_odds), 2),
            track=((-1000, round(640 * thing.along), 200), (1000, round(640 * thing.along), 400)),
            features=pack_features(thing.features),
            log_odds=thing.log_odds,
            **more,
        )
        for thing in found
    ]

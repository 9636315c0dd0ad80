"""Counts simulated sites, and says what each thing that crossed really was, to train the judge."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from unittest.mock import patch

import numpy as np

from counting.video.counter import SillCounter
from counting.video.crossings import Crossing, Verdict
from counting.video.footage import open_footage
from counting.video.frames import Floats
from counting.video.judging import network
from counting.video.simulation.paths import Actor
from counting.video.simulation.scene import Scene
from counting.video.simulation.varied import varied_site

_ON_THE_BODY = 0.36  # fish lengths between a track and what it follows, at the median
_NEAR_S = 1.5  # of a crossing: a track is named for what it followed then
_UNJUDGED = dict.fromkeys(network.KINDS, -1.0)


@dataclass(frozen=True)
class Example:
    seed: int
    kind: str
    features: dict[str, float]
    looks: Floats


@dataclass(frozen=True)
class _Followed:
    """The body or shadow that a track kept nearest to."""

    crossing: Crossing
    kind: str
    apart: float
    actor: Actor | None = None
    from_body: float = 0.0


def film(seed: int, folder: Path) -> Path:
    """The site's footage, which is kept, as drawing it takes longer than counting it."""
    path = folder / f"{seed}.mp4"
    if not path.exists():
        scene, crf = varied_site(seed)
        scene.write(folder / f"{seed}-part.mp4", crf).rename(path)
    return path


def examples(seed: int, folder: Path) -> list[Example]:
    """The counter is told a fish length that is wrong by up to 40%, as people's guesses are."""
    scene, _ = varied_site(seed)
    wrong_by = np.exp(np.clip(np.random.default_rng(seed).normal(0.05, 0.17), -0.3, 0.35))
    view = replace(scene.view, fish_px=float(scene.fish_px * wrong_by))
    verdicts: list[Verdict] = []
    counter = SillCounter(view, verdicts.append)
    with patch.object(network, "log_chances", lambda *_: dict(_UNJUDGED)):
        for frame in open_footage(film(seed, folder)).frames():
            counter.step(frame)
        counter.finish()
    actors = scene.actors
    followed = [_followed(verdict.crossing, scene, actors) for verdict in verdicts]
    return [
        Example(seed, kind, verdict.features, verdict.looks.astype(np.float16))
        for verdict, own in zip(verdicts, followed, strict=True)
        if (kind := _kind(own, followed)) and verdict.looks is not None
    ]


def _kind(own: _Followed, everything: list[_Followed]) -> str | None:
    """None for a second piece of a fish, or a track that follows one only loosely."""
    if own.apart >= _ON_THE_BODY:
        return None if own.kind == "fish" else "water"
    if own.actor is None or own.actor.kind != "fish":
        return own.kind
    rivals = [
        other.crossing.features["contrast"]
        for other in everything
        if other.actor is own.actor
        and other is not own
        and abs(other.crossing.t - own.crossing.t) < _NEAR_S
    ]
    weaker = own.crossing.features["contrast"] < 0.85 * max(rivals, default=0)
    if own.kind == "shadow":  # a fish that touches its shadow makes one body with it
        return "shadow" if weaker or own.from_body >= _ON_THE_BODY else "fish"
    return None if weaker else "fish"


def _followed(crossing: Crossing, scene: Scene, actors: list[Actor]) -> _Followed:
    near = sorted(crossing.track, key=lambda point: abs(point[0] - crossing.t))
    near = near[:2] + [point for point in near[2:] if abs(point[0] - crossing.t) < _NEAR_S]
    fish_shade = 1 if scene.pale else -1
    found = [_Followed(crossing, "water", 2 * _ON_THE_BODY)]
    for actor in actors:
        if not actor.t[0] < crossing.t < actor.t[-1]:
            continue
        places = [(actor.pose(min(max(t, actor.t[0]), actor.t[-1]))[0], x, y) for t, x, y in near]
        shade = 1 if actor.kind == "moth" else fish_shade * np.sign(actor.contrast)
        from_body, from_shadow = (
            median(abs(scene.in_picture(place + offset) - complex(x, y)) for place, x, y in places)
            / (scene.fish_px * max(actor.length, 1))
            for offset in (0, scene.weir.shadow_offset * actor.depth)
        )
        if crossing.features["shade"] == shade or actor.flashes:
            kind = actor.kind if actor.kind in network.KINDS else "water"
            found.append(_Followed(crossing, kind, from_body, actor))
        else:
            from_body = math.inf
        if scene.weir.shadow and crossing.features["shade"] < 0:
            found.append(_Followed(crossing, "shadow", from_shadow, actor, from_body))
    return min(found, key=lambda each: each.apart)

"""Chooses the things that are most worth a person's glance, for the grid of small loops."""

import random
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import chain, zip_longest
from typing import Literal

import numpy as np

from counting.video.learning.features import as_rows, layout_of
from fieldrecords.records.base import from_us
from fieldrecords.records.review import Decision
from fieldrecords.site import Site
from ingest.footage.clips import spans_held, to_ms
from ingest.footage.requests import request_span, span_state
from ingest.review.fish import Fish, fish_of_night, stored_record
from ingest.store import Store
from ingest.store.calendar import season_nights
from ingest.store.watching import Stretches

Question = Literal["fish", "species"]

TILES = 40
_ENOUGH_TO_CHOOSE_FROM = 600
_MOST_COMPARED = 3000
_SHOWN_MS = 500  # a clip must show at least this much on each side of the crossing
_ASKED_AHEAD = 10  # clips asked for with a full page, toward the next one
_LEAST_DOUBT = 0.15  # the counter can be sure and wrong, so what it is sure of also gets a turn


@dataclass(frozen=True)
class Page:
    fish: list[Fish]  # the most informative first
    unseen: list[Fish]  # as informative, but the office has no video of them


def next_page(
    store: Store,
    site: Site,
    camera: str,
    night: date | None,
    question: Question,
    passed_over: Collection[str] = (),
) -> Page:
    """Of one night, or with None of the whole season. Those `passed_over` are not shown again."""
    nights = [night] if night else season_nights(site)
    random.Random(store.stamp(site.name, [Decision])).shuffle(nights)
    filmed, unfilmed, answered = list[Fish](), list[Fish](), list[Fish]()
    for day in nights:
        own = [f for f in fish_of_night(store, site, day, rejects=True) if f.camera == camera]
        answered += (fish for fish in own if fish.decided_us)
        asked = [f for f in own if _is_asked(f, question) and f.id not in passed_over]
        if asked:
            start_ms, end_ms = map(to_ms, site.place.window.bounds(day))
            clips = spans_held(store, site.name, camera, start_ms, end_ms)
            held = Stretches((first + _SHOWN_MS, last - _SHOWN_MS) for first, last in clips)
            for fish in asked:
                (filmed if fish.us // 1000 in held else unfilmed).append(fish)
        if len(filmed) >= _ENOUGH_TO_CHOOSE_FROM:
            break
    if question == "species":
        return Page(filmed[:TILES], [])
    shown = _most_informative(filmed, answered, TILES)
    wanted = max(TILES - len(shown), _ASKED_AHEAD)
    teachable = [fish for fish in unfilmed if fish.features or night]
    return Page(shown, _most_informative(teachable, answered + shown, wanted))


def ask_for_clips(store: Store, site: Site, fish: Iterable[Fish]) -> int:
    """Returns how many may still come."""
    coming = 0
    with store.transaction():
        for one in fish:
            if stored := stored_record(store, site, one):
                before, after = (timedelta(milliseconds=ms) for ms in stored.record.shown_ms)
                span = one.camera, from_us(one.us) - before, from_us(one.us) + after
                state = span_state(store, site.name, *span)
                if state.state == "not asked":
                    state = request_span(store, site.name, *span)
                coming += not state.final
    return coming


def _is_asked(fish: Fish, question: Question) -> bool:
    if fish.confidence is None or fish.at_seam or fish.clock_suspect:
        return False
    if question == "species":
        return fish.counts and not fish.species
    return fish.state in ("open", "doubtful")


def _most_informative(fish: Sequence[Fish], answered: Sequence[Fish], number: int) -> list[Fish]:
    """The counted and the turned down take turns, so that a model learns of both."""
    sides = (
        _in_order([one for one in fish if one.by_machine == counted], answered, number)
        for counted in (True, False)
    )
    return [one for one in chain.from_iterable(zip_longest(*sides)) if one][:number]


def _in_order(fish: list[Fish], answered: Sequence[Fish], number: int) -> list[Fish]:
    """Each next one is the most doubtful of those least like any answered or chosen already."""
    if not fish:
        return []
    fish = fish[:: len(fish) // _MOST_COMPARED + 1]
    chance = np.array([one.confidence for one in fish], float)
    doubt = _LEAST_DOUBT + np.sqrt(chance * (1 - chance))
    layout = layout_of(fish[-1].features)
    if not layout[1] or any(layout_of(one.features) != layout for one in fish):
        return [fish[at] for at in np.argsort(-doubt, kind="stable")[:number]]
    known = [one.features for one in answered[-1000:] if layout_of(one.features) == layout]
    rows = as_rows([one.features for one in fish] + known)
    z = (rows - rows.mean(0)) / (rows.std(0) + 1) / np.sqrt(layout[1])
    z, z_known = z[: len(fish)], z[len(fish) :]
    # Beyond the usual distance between two things, further is no more informative: just odd.
    apart = np.full(len(fish), 2.0)
    for row in z_known:
        apart = np.minimum(apart, ((z - row) ** 2).sum(1))
    chosen: list[int] = []
    for _ in range(min(number, len(fish))):
        chosen.append(int((doubt * np.sqrt(apart)).argmax()))
        apart = np.minimum(apart, ((z - z[chosen[-1]]) ** 2).sum(1))
        doubt[chosen[-1]], apart = -1, np.maximum(apart, 1e-9)
    return [fish[at] for at in chosen]

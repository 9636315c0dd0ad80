"""How often the machine misses a fish and how often it counts one that is none, by the audit.

A net correction near zero can hide many of both. Each counted span stands for others by the same
chance that it has in the correction.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from counting.video.learning.features import Floats
from counting.video.learning.marks import Sighting, Timing, nearby, pair_up
from estimators.audit import weigh_errors
from estimators.limits import Z_95
from fieldrecords.records.base import to_us
from fieldrecords.records.review import SpanCount
from fieldrecords.site import Site
from ingest.review.audit import Audit
from ingest.review.stand_in import taught_times
from ingest.review.tallies import timelines
from ingest.review.timeline import Timeline
from ingest.store import Store
from ingest.store.watching import Stretches

_MARKING = Timing(lag_s=0.4, scatter_s=0.6)  # of someone who presses a key as the video plays
_EDGE_S = 0.5  # a fish this near a span's end may fairly be given to the next span


@dataclass(frozen=True)
class Rate:
    wrong: int  # in the counted spans
    among: int
    share: float  # of the season, with its 95% limits
    low: float
    high: float


@dataclass(frozen=True)
class ErrorRates:
    """Of the machine with its model in force, before anyone's decisions."""

    missed: Rate | None  # of the fish that people saw
    false: Rate | None  # of the fish that the machine counted
    taught_spans: int  # left out, because the model had learnt from them before they were drawn


def error_rates(
    store: Store, site: Site, audit: Audit, sampled: Collection[tuple[date, str]]
) -> ErrorRates:
    """`sampled` has the nights and cameras that are in the estimate."""
    taught = {camera: taught_times(store, site, camera) for camera in site.cameras}
    lines = {night: timelines(store, site, night) for night in {night for night, _ in sampled}}
    rows, left_out = [], 0
    for footage, at, _, chance in weigh_errors(audit.draws, audit.answered).spans:
        span, night = audit.spans[footage, at], audit.footage[footage].night
        if (night, span.camera) not in sampled:
            continue
        line, edges = lines[night][span.camera], (to_us(span.start), to_us(span.end))
        if taught[span.camera].seconds(*edges):
            left_out += 1
        elif sum(edges) // 2 in Stretches(line.watched_us):
            counts = [c for _, _, c in audit.counts[span].values() if c.skipped is None]
            rows.append([*np.mean([_tally(count, line) for count in counts], axis=0), chance])
    missed, seen, false, counted, chances = np.array(rows).reshape(-1, 5).T
    return ErrorRates(_rate(missed, seen, chances), _rate(false, counted, chances), left_out)


def _tally(count: SpanCount, line: Timeline) -> tuple[int, int, int, int]:
    """The missed among those seen, and the false among those counted."""
    start_us, length_s = to_us(count.time), (count.end - count.time).total_seconds()
    machine = [
        Sighting(t, direction)
        for direction, times in (("down", line.down_us), ("up", line.up_us))
        for seconds in [(np.frombuffer(times, "<i8") - start_us) / 1e6]
        for t in seconds[(seconds > -3) & (seconds < length_s + 3)].tolist()
    ]
    marks = [Sighting(ms / 1000, direction) for ms, direction in count.marks]
    found = pair_up(nearby(marks, machine, _MARKING))
    inside = {at for at, fish in enumerate(machine) if _EDGE_S <= fish.t < length_s - _EDGE_S}
    false = inside - set(found.values())
    return len(marks) - len(found), len(marks), len(false), len(inside)


def _rate(wrong: Floats, among: Floats, chance: Floats) -> Rate | None:
    """A ratio of two weighted sums. The limits are Wilson's, for a sample as precise as this."""
    if not among.any():
        return None
    total = float((among / chance).sum())
    share = float((wrong / chance).sum()) / total
    variance = float((((wrong - share * among) / chance) ** 2).sum()) / total**2
    size = total**2 / float((among / chance**2).sum())  # Kish's, if the fish were independent
    size = min(size, share * (1 - share) / variance) if variance > 1e-12 else size
    z2 = Z_95**2 / size
    middle, half = share + z2 / 2, math.sqrt(z2 * share * (1 - share) + z2**2 / 4)
    low, high = max(0.0, middle - half) / (1 + z2), (middle + half) / (1 + z2)
    return Rate(round(wrong.sum()), round(among.sum()), share, low, high)

"""Finds the fish that a decision was about, once the footage has been counted or judged again.

A recount gives every passage a new id, and a new model may count the very fish that someone added.
So a decision follows its fish by time, direction and place.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import msgspec
import numpy as np

from counting.video.learning.marks import Sighting, Timing, across_at, nearby, pair_up
from fieldrecords.records.base import to_us
from fieldrecords.records.review import Decision
from fieldrecords.records.video import Crossed, Passage, Reject
from fieldrecords.view import View
from ingest.store import Store

# A sill that is moved a little moves a slow fish's crossing by a second or two.
_RECOUNTED = Timing(lag_s=0.0, scatter_s=0.8)
_ADDED = Timing(lag_s=0.3, scatter_s=0.5)
BESIDE = timedelta(seconds=4)  # an added fish is told apart from the counted ones this near
_NEIGHBOURHOOD_US = 1_800_000_000
_FEWEST_NEIGHBOURS = 3

_decode = msgspec.json.Decoder(Passage | Reject).decode


class Former(NamedTuple):
    """A record that someone decided about, and that is no longer part of the count."""

    id: str
    record: Crossed


def record_of(store: Store, site: str, key: str) -> Passage | Reject | None:
    """Even if its import has been withdrawn."""
    row = store.db.execute(
        "SELECT body FROM records r JOIN sources s ON s.id = source"
        " WHERE r.id = ? AND site = ? AND kind IN (?, ?)",
        (bytes.fromhex(key), site, Passage.kind, Reject.kind),
    ).fetchone()
    return _decode(row[0]) if row else None


def sighting_of(record: Crossed, view: View) -> Sighting:
    """Its place comes from its track, which holds wherever the sill was drawn at the time."""
    across = across_at(record.along, view)
    if record.track:
        ms, x, y = zip(*record.track, strict=True)
        across = float(np.interp(0, ms, x if view.flow in ("down", "up") else y)) / view.fish_px
    return Sighting(to_us(record.time) / 1e6, record.direction, across)


def follow_recounts(
    store: Store, view: View, current: Mapping[str, Sighting], lost: Iterable[Former]
) -> tuple[dict[str, str], list[Former]]:
    """Gives the id that each of one camera's `lost` records has now, where there is one.

    Also returns those that the latest count has no track of, which then stand for their fish.
    """
    by_counting: dict[str, list[Former]] = defaultdict(list)
    for former in lost:
        by_counting[former.record.counting].append(former)
    known, now_is, untracked = dict(current), {}, []
    for group in by_counting.values():
        ids, seen = list(known), [sighting_of(former.record, view) for former in group]
        pairs = pair_up(nearby(seen, list(known.values()), _RECOUNTED))
        same_clock: dict[int, bool] = {}
        for at, former in enumerate(group):
            half_hour = to_us(former.record.time) // _NEIGHBOURHOOD_US
            if half_hour not in same_clock:
                same_clock[half_hour] = _same_clock(store, former.id, half_hour, view)
            if not same_clock[half_hour]:
                continue
            if at in pairs:
                now_is[former.id] = ids[pairs[at]]
            else:
                known[former.id] = seen[at]
                untracked.append(former)
    return now_is, untracked


def _same_clock(store: Store, key: str, half_hour: int, view: View) -> bool:
    """Whether the count that made this record mostly agrees with the others in when fish crossed.

    If not, the footage was given another start time, and what is there now is other fish.
    """
    start_us = half_hour * _NEIGHBOURHOOD_US
    rows = store.db.execute(
        "SELECT id, body FROM records"
        " WHERE id >= ?1 AND id < ?2 AND kind IN (?3, ?4)"
        " AND source = (SELECT source FROM records WHERE id = ?5)",
        (
            *ids_between(start_us, start_us + _NEIGHBOURHOOD_US),
            Passage.kind,
            Reject.kind,
            bytes.fromhex(key),
        ),
    )
    records = {row_id.hex(): _decode(body) for row_id, body in rows}
    counting = records[key].counting
    own = [r for r in records.values() if r.counting == counting and isinstance(r, Passage)]
    others = [r for r in records.values() if r.counting != counting]
    if min(len(own), len(others)) < _FEWEST_NEIGHBOURS:
        return True
    then, since = ([sighting_of(r, view) for r in side] for side in (own, others))
    return 2 * len(pair_up(nearby(then, since, _RECOUNTED))) >= min(len(own), len(others))


def ids_between(start_us: int, end_us: int) -> tuple[bytes, bytes]:
    """An id begins with its minute. Unlike the index of times, this one has withdrawn records."""
    first, last = (us // 60_000_000 for us in (start_us, end_us))
    return first.to_bytes(4), last.to_bytes(4)


def follow_added(
    store: Store,
    site: str,
    added: Mapping[str, Decision],
    current: Mapping[str, Sighting],
    counted: Iterable[str],
) -> dict[str, str]:
    """For each of one camera's added fish, the `counted` one that has turned out to be the same."""
    ids = list(current)
    beside = {
        Sighting(round(to_us(add.time) / 1e6 + ms / 1000, 2), add.direction or "down")
        for key, add in added.items()
        for ms in (_beside_then(store, site, key, add) if add.beside_ms is None else add.beside_ms)
    }
    others = pair_up(nearby(sorted(beside), list(current.values()), _RECOUNTED)).values()
    new = sorted(set(counted) - {ids[at] for at in others})
    marks = [Sighting(to_us(add.time) / 1e6, add.direction or "down") for add in added.values()]
    pairs = pair_up(nearby(marks, [current[key] for key in new], _ADDED))
    return {key: new[pairs[at]] for at, key in enumerate(added) if at in pairs}


def _beside_then(store: Store, site: str, key: str, add: Decision) -> Sequence[float]:
    """The first release did not note them: they are the passages that were stored before it."""
    us, reach_us = to_us(add.time), BESIDE // timedelta(microseconds=1)
    unit, _, name = add.camera.partition("/")
    rows = store.db.execute(
        "SELECT body FROM records"
        " WHERE id >= ? AND id < ? AND kind = ? AND time_us BETWEEN ? AND ?"
        " AND seq < (SELECT seq FROM records WHERE id = ?)"
        " AND source = (SELECT id FROM sources WHERE site = ? AND unit = ? AND name = ?)",
        (
            *ids_between(us - reach_us, us + reach_us + 60_000_000),
            *(Passage.kind, us - reach_us, us + reach_us, bytes.fromhex(key), site, unit, name),
        ),
    )
    passages = (_decode(body) for (body,) in rows)
    return [(to_us(p.time) - us) / 1000 for p in passages if p.direction == add.direction]

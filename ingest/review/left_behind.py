"""Finds the decisions that were about footage which has since been moved in time, or taken away.

A fish that someone added would otherwise stay in a night that it never passed in.
"""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import NamedTuple

import msgspec

from fieldrecords.records.base import to_us
from fieldrecords.records.review import Decision
from fieldrecords.records.watch import (
    FIRST_RELEASE_COUNTS,
    LONGEST_SPAN,
    WRONG_TIME,
    Span,
    is_first_release_count,
)
from ingest.review.following import ids_between, record_of
from ingest.store import Store

_MINUTE_US = 60_000_000
# Withdrawn spans are in no index of times, so they are sought only as far back as a file's reach.
_FILE_SPAN_US = 11 * _MINUTE_US
_LONGEST_US = LONGEST_SPAN // timedelta(microseconds=1)


class _Stored(NamedTuple):
    seq: int
    withdrawn: bool
    start_us: int
    end_us: int
    counting: str
    blind: str | None


def left_behind(store: Store, site: str, camera: str, decided: Mapping[str, Decision]) -> set[str]:
    """Of fish that are not in the machine's count, by id and each with a decision on it."""
    if not (times := [to_us(decision.time) for decision in decided.values()]):
        return set()
    spans = list(_spans(store, site, camera, min(times), max(times)))
    if not any(span.withdrawn or span.blind == WRONG_TIME for span in spans):
        return set()
    return {
        key
        for key, us in zip(decided, times, strict=True)
        if _is_left_behind(store, site, key, [s for s in spans if s.start_us <= us < s.end_us])
    }


def _is_left_behind(store: Store, site: str, key: str, spans: list[_Stored]) -> bool:
    """`spans` are those that hold the fish's moment."""
    wrong = {span.counting for span in spans if span.blind == WRONG_TIME and not span.withdrawn}
    counts = [span for span in spans if span.blind != WRONG_TIME]

    def is_moved(counting: str) -> bool:
        return (FIRST_RELEASE_COUNTS if is_first_release_count(counting) else counting) in wrong

    standing = any(not (span.withdrawn or is_moved(span.counting)) for span in counts)
    if record := record_of(store, site, key):
        shown = record.counting
    else:
        row = store.db.execute("SELECT seq FROM records WHERE id = ?", (bytes.fromhex(key),))
        (added_seq,) = row.fetchone() or (0,)
        if not (before := [span.counting for span in counts if span.seq < added_seq]):
            return False
        if not standing:
            return True
        shown = before[-1]
    # An upgrade takes back a half-counted file's last minutes, and counts them at the same time.
    return is_moved(shown) and not (standing and is_first_release_count(shown))


def _spans(store: Store, site: str, camera: str, first_us: int, last_us: int) -> Iterator[_Stored]:
    """In the order they were stored."""
    unit, _, name = camera.partition("/")
    own = "source = (SELECT id FROM sources WHERE site = ?2 AND unit = ?3 AND name = ?4)"
    rows = store.db.execute(
        "SELECT seq, withdrawn, body FROM records WHERE id >= ?5 AND id < ?6 AND kind = ?1"
        f" AND {own} UNION SELECT seq, withdrawn, body FROM records WHERE kind = ?1 AND {own}"
        " AND NOT withdrawn AND time_us BETWEEN ?7 AND ?8 ORDER BY seq",
        (
            *(Span.kind, site, unit, name),
            *ids_between(first_us - _FILE_SPAN_US, last_us + _MINUTE_US),
            *(first_us - _LONGEST_US, last_us),
        ),
    )
    for seq, withdrawn, body in rows:
        span = msgspec.json.decode(body, type=Span)
        yield _Stored(seq, withdrawn, to_us(span.time), to_us(span.end), span.counting, span.blind)

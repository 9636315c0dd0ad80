"""A season's audit: drawing its spans, and keeping what people count in them."""

import math
import secrets
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise, takewhile

from estimators.audit import SPAN_S, Draw, Footage, Pick, Place, draw_spans
from fieldrecords.errors import InputError
from fieldrecords.records.base import from_us
from fieldrecords.records.review import AuditDraw, AuditFootage, DrawnSpan, SpanCount
from fieldrecords.site import Site
from ingest.review.acts import acts_of, keep, now, person, retract, season_bounds, standing
from ingest.review.counts import (
    Counts,
    Marks,
    VideoSpan,
    keep_count,
    read_counts,
    span_of,
    undo_count,
)
from ingest.review.tallies import timelines
from ingest.store import Store, Stored
from ingest.store.watching import Stretches

RULE_VERSION = 1
MOST_MINUTES = 1500  # in one draw: three working days of counting
# A glimpse between two blind stretches cannot be counted by eye.
SHORTEST_SPAN_US = 1_000_000
CLAIM_LASTS = timedelta(minutes=5)  # then whoever had the span has probably walked away
_THE_OFFICE = "smoltwatch"  # skips lost spans in its own name, so that undo passes over them


@dataclass(frozen=True)
class Audit:
    records: list[Stored[AuditDraw]]
    footage: list[AuditFootage]
    draws: list[Draw]  # without the spans that went back to be drawn again
    spans: dict[Place, VideoSpan]  # in the order of counting
    counts: Counts

    @property
    def seed(self) -> int:
        return self.records[0].record.audit

    @property
    def waiting(self) -> list[VideoSpan]:
        return [span for span in self.spans.values() if span not in self.counts]

    @property
    def lost(self) -> list[Stored[SpanCount]]:
        """The records of the spans that were skipped for want of video."""
        found = (self.counts.get(span, {}).get(_THE_OFFICE) for span in self.spans.values())
        return [stored for stored in found if stored and stored.record.skipped]

    @property
    def answered(self) -> dict[Place, float | None]:
        """The mean of the people's counts of each span; None where it was skipped."""
        found: dict[Place, float | None] = {}
        for place, span in self.spans.items():
            if span in self.counts:
                nets = [c.net for _, _, c in self.counts[span].values() if c.skipped is None]
                found[place] = sum(nets) / len(nets) if nets else None
        return found


def read_audit(store: Store, site: Site) -> Audit | None:
    records = standing(store, site, AuditDraw)
    if not records:
        return None
    seed = records[0].record.audit
    footage = [f for _, _, f in acts_of(store, site, AuditFootage) if f.audit == seed]
    draws: list[Draw] = []
    spans: dict[Place, VideoSpan] = {}
    kept = [stored.record.earlier_kept for stored in records[1:]] + [len(records[-1].record.spans)]
    for (_, _, record), size in zip(records, kept, strict=True):
        picks = [
            Pick(s.footage, s.span, s.rank, s.weight, footage[s.footage].passages[s.span] > 0)
            for s in record.spans
        ]
        draws.append(Draw(record.footage, picks, record.reach or math.inf).cut(size))
        for s in record.spans[:size]:
            camera = footage[s.footage].camera
            spans[s.footage, s.span] = VideoSpan(camera, from_us(s.start_us), from_us(s.end_us))
    return Audit(records, footage, draws, spans, read_counts(store, site, "audit"))


def draw_audit(
    store: Store,
    site: Site,
    who: str,
    minutes: float,
    sampled: Mapping[date, Collection[str]],
    *,
    seed: int | None = None,
) -> list[VideoSpan]:
    """Starts the audit or goes on with it, over the `sampled` nights of each camera.

    Spans that still wait go back to be drawn again, so that new nights need not queue behind them.
    Returns the spans drawn, whose video is still to be asked for.
    """
    if not SPAN_S / 60 <= minutes <= MOST_MINUTES:
        raise InputError(f"an audit's budget is from {SPAN_S / 60:g} to {MOST_MINUTES:,} minutes")
    with store.transaction():
        audit = read_audit(store, site)
        earlier, footage, kept = [], [], 0
        if audit:
            if audit.records[-1].record.version != RULE_VERSION:
                raise InputError("a newer smoltwatch drew this audit; upgrade to go on with it")
            answered, last = audit.answered, audit.draws[-1]
            kept = len(list(takewhile(lambda pick: pick.place in answered, last.picks)))
            earlier, footage, seed = [*audit.draws[:-1], last.cut(kept)], audit.footage, audit.seed
        elif seed is None:
            seed = secrets.randbelow(10**9)
        footage = footage + _take_in(store, site, who, seed, footage, sampled)
        edges = [_cut(stretch.watched_us) for stretch in footage]
        stretches = [
            Footage([(end - start) / 1e6 for start, end in spans], stretch.passages)
            for stretch, spans in zip(footage, edges, strict=True)
        ]
        draw = draw_spans(stretches, seed, minutes * 60, earlier)
        if not draw.picks:
            raise InputError("every watched span has been counted already")
        spans = [DrawnSpan(*pick[:4], *edges[pick.footage][pick.span]) for pick in draw.picks]
        record = AuditDraw(
            time=season_bounds(site)[0],
            who=who,
            made=now(store, site),
            audit=seed,
            minutes=minutes,
            footage=draw.footage,
            spans=tuple(spans),
            reach=None if draw.reach == math.inf else draw.reach,
            earlier_kept=kept,
            version=RULE_VERSION,
        )
        keep(store, site, record)
    return [
        VideoSpan(footage[s.footage].camera, from_us(s.start_us), from_us(s.end_us)) for s in spans
    ]


def _take_in(
    store: Store,
    site: Site,
    who: str,
    seed: int,
    earlier: list[AuditFootage],
    sampled: Mapping[date, Collection[str]],
) -> list[AuditFootage]:
    """Records the watched time that the audit does not have yet."""
    added: list[AuditFootage] = []
    for night, cameras in sampled.items():
        lines = timelines(store, site, night)
        for camera in cameras:
            same = [f for f in earlier if (f.night, f.camera) == (night, camera)]
            had = Stretches(pair for f in same for pair in f.watched_us)
            new = (Stretches(lines[camera].watched_us) - had).pairs()
            if watched := tuple((a, b) for a, b in new if b - a >= SHORTEST_SPAN_US):
                stretch = AuditFootage(
                    time=season_bounds(site)[0],
                    who=who,
                    made=now(store, site),
                    audit=seed,
                    number=len(earlier) + len(added),
                    camera=camera,
                    night=night,
                    watched_us=watched,
                    passages=tuple(lines[camera].passages(_cut(watched)).tolist()),
                )
                added.append(keep(store, site, stretch).record)
    return added


def _cut(watched_us: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each stretch into equal spans of at most SPAN_S."""
    spans: list[tuple[int, int]] = []
    for start, end in watched_us:
        parts = math.ceil((end - start) / (SPAN_S * 1e6))
        spans += pairwise(start + (end - start) * part // parts for part in range(parts + 1))
    return spans


def claim(store: Store, site: Site, who: str, span: VideoSpan) -> None:
    """Notes what someone is counting, so that people who audit at once get different spans."""
    store.put_state("audit claim", site.name, person(who), (span, datetime.now(UTC)))


def claimed_by_others(store: Store, site: Site, who: str) -> set[VideoSpan]:
    claims = store.states("audit claim", site.name, tuple[VideoSpan, datetime])
    since = datetime.now(UTC) - CLAIM_LASTS
    return {span for name, (span, when) in claims.items() if name != person(who) and when > since}


def count_audit(
    store: Store, site: Site, who: str, span: VideoSpan, marks: Marks, skipped: str | None = None
) -> None:
    with store.transaction():
        audit = read_audit(store, site)
        if audit is None or span not in audit.spans.values():
            raise InputError("that span is no longer in the audit; someone has drawn again")
        keep_count(store, site, who, "audit", span, marks, skipped)


def skip_lost(store: Store, site: Site, spans: Iterable[VideoSpan]) -> None:
    with store.transaction():
        for span in spans:
            keep_count(store, site, _THE_OFFICE, "audit", span, [], "the video is lost")


def reopen_lost(store: Store, site: Site, who: str) -> list[VideoSpan]:
    """For when the video has turned up. Returns the spans, to be asked for again."""
    with store.transaction():
        audit = read_audit(store, site)
        skips = audit.lost if audit else []
        retract(store, site, who, skips)
    return [span_of(skip.record) for skip in skips]


def undo_audit_count(store: Store, site: Site, who: str) -> SpanCount:
    with store.transaction():
        audit = read_audit(store, site)
        return undo_count(store, site, who, "audit", audit.spans.values() if audit else ())


def set_audit_aside(store: Store, site: Site, who: str) -> None:
    """Takes it out of the estimate. Its records stay, and the next draw starts a new audit."""
    with store.transaction():
        retract(store, site, who, standing(store, site, AuditDraw))

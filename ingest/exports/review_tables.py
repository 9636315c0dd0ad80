"""The review's records as tables."""

from collections.abc import Iterator

from estimators.audit import weigh_errors
from fieldrecords.records.review import SpanCount
from fieldrecords.site import Site
from ingest.review.acts import acts_of, retractions
from ingest.review.audit import read_audit
from ingest.review.correction import compare_with_machine
from ingest.review.counts import span_of
from ingest.review.fish import decisions_between
from ingest.review.recounts import recount_nights
from ingest.season import estimate_season
from ingest.store import Store
from ingest.store.calendar import reach
from ingest.store.tables import ExportTable, Row


def _decisions(store: Store, site: Site) -> Iterator[Row]:
    decisions, zone = decisions_between(store, site, *reach(store, site)), site.place.zone
    undone = {decision.undoes for _, _, decision in decisions}
    for key, _, d in decisions:
        yield (
            *(key.hex(), d.time.astimezone(zone), site.place.window.night_of(d.time), d.camera),
            *(d.passage or key.hex(), d.action, d.species, d.direction),
            *(d.who, d.made.astimezone(zone), d.undoes, key.hex() in undone),
        )


def _span_counts(store: Store, site: Site) -> Iterator[Row]:
    blind = {
        span for night in recount_nights(store, site) if not night.done for span in night.spans
    }
    undone, zone = retractions(store, site), site.place.zone
    for key, _, count in acts_of(store, site, SpanCount):
        if count.purpose == "audit" or span_of(count) not in blind:
            down = sum(direction == "down" for _, direction in count.marks)
            fish = (None, None) if count.skipped else (down, len(count.marks) - down)
            yield (
                *(count.time.astimezone(zone), count.end.astimezone(zone), count.camera),
                *(count.purpose, *fish, count.skipped),
                *(count.who, count.made.astimezone(zone), key.hex() in undone),
            )


def _audit(store: Store, site: Site) -> Iterator[Row]:
    if not (audit := read_audit(store, site)):
        return
    on_video = estimate_season(store, site).on_video
    sampled = {(night, camera) for night, cameras in on_video.items() for camera in cameras}
    errors = compare_with_machine(store, site, audit, sampled).errors
    answered, zone = audit.answered, site.place.zone
    for footage, at, error, chance in weigh_errors(audit.draws, errors).spans:
        span, night = audit.spans[footage, at], audit.footage[footage].night
        if (night, span.camera) in sampled:
            times = span.start.astimezone(zone), span.end.astimezone(zone)
            yield *times, night, span.camera, answered[footage, at], error, chance, audit.seed


DECISIONS = ExportTable(
    "decisions",
    "a reviewer's decision about one fish",
    (
        *("id", "time", "night", "camera", "passage", "action", "species", "direction"),
        *("who", "made", "undoes", "undone"),
    ),
    _decisions,
)
SPAN_COUNTS = ExportTable(
    "span-counts",
    "a person's count of a span of video, for the audit or a finished recount",
    ("time", "end", "camera", "purpose", "down", "up", "skipped", "who", "made", "undone"),
    _span_counts,
)
AUDIT = ExportTable(
    "audit",
    "a span in the audit's estimate, with its error and its chance of being drawn",
    ("time", "end", "night", "camera", "count", "error", "chance", "seed"),
    _audit,
)

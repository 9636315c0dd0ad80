"""The exports of passages, spans, nights and weeks."""

from collections.abc import Iterator
from heapq import merge
from itertools import chain, islice

from counting.video.lengths import length_class
from estimators.season import WEEK_NIGHTS
from fieldrecords.records.base import to_us
from fieldrecords.records.video import Crossed, Passage, Reject
from fieldrecords.records.watch import Span
from fieldrecords.site import Site
from ingest.review.models import Judge, Ruling, judge_of
from ingest.season import estimate_season
from ingest.store import Store, Stored
from ingest.store.calendar import reach
from ingest.store.tables import ExportTable, Row
from ingest.store.watching import Watch


def _passages(store: Store, site: Site) -> Iterator[Row]:
    place = site.place
    times = reach(store, site)
    sources = {source for kind in (Passage, Reject) for source in store.sources(site.name, kind)}
    watches = {source: Watch(store, site.name, source, *times) for source in sources}
    for stored, ruling in chain.from_iterable(_judged(store, site, s) for s in sorted(sources)):
        key, unit, passage = stored
        mm, edges = passage.length_mm, place.length_classes_mm
        yield (
            passage.time.astimezone(place.zone),
            place.window.night_of(passage.time),
            unit,
            passage.source,
            passage.direction,
            passage.length_px,
            mm,
            length_class(mm, edges) if mm is not None and edges else None,
            ruling.confidence,
            passage.along,
            passage.clock_suspect,
            watches[stored.source].is_replaced(passage.counting, to_us(passage.time))
            or not ruling.is_fish,
            key.hex(),
            ruling.model or None,
        )


def _judged(store: Store, site: Site, source: str) -> Iterator[tuple[Stored[Crossed], Ruling]]:
    """Every passage, and the rejects that the model in force counts, in order of time."""
    judge = judge_of(store, site, source) if source in site.cameras else Judge()
    kinds: list[type[Crossed]] = [Passage, Reject] if judge != Judge() else [Passage]
    each = [store.read(site.name, kind, *reach(store, site), source=source) for kind in kinds]
    remaining = merge(*each, key=lambda stored: stored.record.time)
    while some := list(islice(remaining, 5000)):
        rulings = judge.rulings([stored.record for stored in some])
        for at, stored in enumerate(some):
            own = Ruling(isinstance(r := stored.record, Passage), r.confidence, r.model)
            if (ruling := rulings.get(at, own)).is_fish or own.is_fish:
                yield stored, ruling


def _spans(store: Store, site: Site) -> Iterator[Row]:
    zone = site.place.zone
    for _, unit, span in store.read(site.name, Span, *reach(store, site)):
        yield span.time.astimezone(zone), span.end.astimezone(zone), unit, span.source, span.blind


def _nights(store: Store, site: Site) -> Iterator[Row]:
    """Laid out so that `estimate nights` reads it as it is."""
    season = estimate_season(store, site)
    for night in season.nights:
        if night.status == "pending":
            continue
        for camera in night.cameras:
            if camera.count is None:
                status = "unusable" if camera.unusable else "unsampled"
            else:
                status = "counted" if camera.whole else "expanded"
            tally = camera.tally
            hours = _round(tally.watched_s / 3600), _round(tally.length_s / 3600)
            counted = tally.camera, _round(camera.count), status, tally.seen, *hours
            review = tally.machine, tally.rejected, tally.added, _round(camera.audit)
            yield night.night, "video", *counted, *review
        for name in sorted(site.cameras.keys() - site.cameras_on(night.night).keys()):
            count = 0 if night.cameras else None  # it is not missed while another is there
            yield night.night, "video", name, count, "out of service", *[None] * 7
        for method, fish in (("trap", night.trap), ("visual", night.visual)):
            if fish is not None:
                yield night.night, method, None, _round(fish), "counted", *[None] * 7
        by_eye = season.method == "visual" or not night.cameras
        if by_eye and night.trap is None and night.visual is None:
            yield night.night, "visual", None, None, "unsampled", *[None] * 7


def _weeks(store: Store, site: Site) -> Iterator[Row]:
    season = estimate_season(store, site)
    if season.run:
        for week in season.run.weeks:
            numbers = week.seen, week.estimate, week.variance, week.se, week.low, week.high
            yield (
                week.first,
                week.last,
                week.nights,
                week.sampled,
                *map(_round, numbers),
                week.joined,
            )
        return
    ended = [night for night in season.nights if night.status != "pending"]
    for at in range(0, len(ended), WEEK_NIGHTS):
        nights = ended[at : at + WEEK_NIGHTS]
        sampled = sum(night.status != "unsampled" for night in nights)
        seen = sum(night.seen if night.trap is None else night.trap for night in nights)
        yield nights[0].night, nights[-1].night, len(nights), sampled, seen, *[None] * 5, False


def _round(value: float | None) -> float | None:
    if value is None:
        return None
    return int(value) if value == int(value) else round(value, 4)


TABLES = (
    ExportTable(
        "weeks",
        "a week by the paper's method",
        tuple("first last nights sampled seen estimate variance se low high joined".split()),
        _weeks,
    ),
    ExportTable(
        "nights",
        "a night's count by one camera or method, before the sill share; empty if unsampled",
        tuple(
            "night method camera count status seen watched_hours night_hours machine rejected added"
            " audit".split()
        ),
        _nights,
    ),
    ExportTable(
        "passages",
        "a fish over the sill, as the machine saw it",
        tuple(
            "time night unit camera direction length_px length_mm length_class confidence along"
            " clock_suspect replaced id model".split()
        ),
        _passages,
    ),
    ExportTable(
        "spans",
        "a stretch in which a source was watching, with the reason if it could not see",
        tuple("time end unit source blind".split()),
        _spans,
    ),
)

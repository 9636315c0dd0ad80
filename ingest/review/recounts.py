"""Newcomb and Coon's recounts: drawing the spans, two blind counts of each, and what they show."""

import secrets
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from statistics import fmean

from estimators.best.paired import Pair, Ratio, paired_ratio
from estimators.nights import recounts as design
from estimators.season import WEEK_NIGHTS
from fieldrecords.errors import InputError
from fieldrecords.nights import DAY
from fieldrecords.records.base import to_us
from fieldrecords.records.review import RecountDraw, SpanCount
from fieldrecords.site import Site
from ingest.footage.requests import request_span
from ingest.review.acts import acts_of, keep, now, person, retract, standing
from ingest.review.counts import Marks, VideoSpan, keep_count, read_counts, undo_count
from ingest.review.tallies import timelines
from ingest.store import Store, Stored
from ingest.store.watching import Stretches

REVIEWERS = 2
# People count all of a span, so it compares with the machine only if that watched nearly all of it.
NEARLY_ALL_WATCHED = 0.95


@dataclass(frozen=True)
class RecountNight:
    """One camera's drawn night. It is done once two people have each counted all its spans."""

    draw: Stored[RecountDraw]
    spans: list[VideoSpan]
    counts: dict[
        str, list[SpanCount | None]
    ]  # by person in order of their names, one for each span

    @property
    def night(self) -> date:
        return self.draw.record.night

    @property
    def camera(self) -> str:
        return self.draw.record.camera

    @property
    def finished(self) -> list[list[SpanCount]]:
        """The counts of those who have counted every span, in order of their names."""
        own = ([count for count in self.counts[name] if count] for name in self.counts)
        return [counts for counts in own if len(counts) == len(self.spans)]

    @property
    def done(self) -> bool:
        return len(self.finished) >= REVIEWERS

    def left_for(self, who: str) -> list[VideoSpan]:
        own = self.counts.get(person(who), [None] * len(self.spans))
        left = [span for span, count in zip(self.spans, own, strict=True) if not count]
        return [] if self.done else left


@dataclass(frozen=True)
class PairTest:
    first: str
    second: str
    test: design.PairedTest

    @property
    def differ(self) -> bool:
        """With no p, every span differs by the same number of fish."""
        return self.test.pairs >= 2 and (self.test.p is None or self.test.p < design.SIGNIFICANCE)


@dataclass(frozen=True)
class Recounts:
    """What the finished recounts show. Each pair of reviewers has its own t-test."""

    reviewer_cv: dict[str, float]
    nights: tuple[design.NightAgreement, ...]
    tests: tuple[PairTest, ...]
    warnings: tuple[str, ...]

    def cv_of(self, camera: str) -> float:
        """A camera without recounts takes the others' mean."""
        known = self.reviewer_cv
        return known.get(camera, sum(known.values()) / len(known) if known else 0.0)


def recount_nights(store: Store, site: Site) -> list[RecountNight]:
    counts = read_counts(store, site, "recount")
    nights = []
    for draw in standing(store, site, RecountDraw):
        spans = [VideoSpan(draw.record.camera, *span) for span in draw.record.spans]
        found = [counts.get(span, {}) for span in spans]
        by_person = {
            name: [each[name].record if name in each else None for each in found]
            for name in sorted(set().union(*found))
        }
        nights.append(RecountNight(draw, spans, by_person))
    return sorted(nights, key=lambda night: (night.night, night.camera))


def drawable(
    store: Store, site: Site, sampled: Mapping[date, Collection[str]], through: date | None
) -> dict[date, list[str]]:
    """Of the `sampled` nights and their cameras, those in ended weeks that lack a recount."""
    first, last = site.place.season

    def week(night: date) -> int:
        return (night - first).days // WEEK_NIGHTS

    if through is None:
        return {}
    weeks_ended = week(last) + 1 if through >= last else week(through + DAY)
    has = {(week(d.night), d.camera) for _, _, d in standing(store, site, RecountDraw)}
    tried = {(d.night, d.camera) for _, _, d in acts_of(store, site, RecountDraw)}
    nights = {
        night: [c for c in cameras if (week(night), c) not in has and (night, c) not in tried]
        for night, cameras in sampled.items()
        if week(night) < weeks_ended
    }
    return {night: cameras for night, cameras in nights.items() if cameras}


def draw_weeks(
    store: Store,
    site: Site,
    who: str,
    sampled: Mapping[date, Collection[str]],
    through: date | None,
) -> int:
    """Draws a night for each camera in each ended week that has none. Returns how many.

    Cameras share the night's lot, so those that watched the same nights get the same spans.
    """
    with store.transaction():
        nights, seed = drawable(store, site, sampled, through), _seed(store, site)
        drawn = 0
        for camera in site.cameras:
            own = [night for night, cameras in nights.items() if camera in cameras]
            among = [design.Span(night, *site.place.window.bounds(night)) for night in own]
            drawn += _draw(store, site, who, camera, among, seed)
    return drawn


def draw_within(
    store: Store, site: Site, who: str, camera: str, start: datetime, end: datetime
) -> None:
    """A recount of part of one night, with a span in each third of that part."""
    night = site.place.window.current_or_next(start)
    if not site.place.season[0] <= night <= site.place.season[1]:
        raise InputError(f"the night of {night} is not in the season")
    with store.transaction():
        _draw(store, site, who, camera, [design.Span(night, start, end)], _seed(store, site))


def _seed(store: Store, site: Site) -> int:
    """A season keeps its first, so that drawing again cannot be used to choose a night."""
    earlier = acts_of(store, site, RecountDraw)
    return earlier[0].record.seed if earlier else secrets.randbelow(10**9)


def _draw(
    store: Store, site: Site, who: str, camera: str, among: list[design.Span], seed: int
) -> int:
    spans: dict[date, list[VideoSpan]] = defaultdict(list)
    for span in design.draw_recounts(among, first=site.place.season[0], seed=seed):
        spans[span.night].append(VideoSpan(camera, span.start, span.end))
    for night, found in spans.items():
        draw = RecountDraw(
            time=found[0].start,
            who=who,
            made=now(store, site),
            camera=camera,
            night=night,
            seed=seed,
            spans=tuple((span.start, span.end) for span in found),
        )
        keep(store, site, draw)
        for video in found:
            request_span(store, site.name, *video.with_lead_in)
    return len(spans)


def give_up_night(store: Store, site: Site, who: str, draw_id: str) -> None:
    """For a night whose video is lost. A finished recount stays, whatever it showed."""
    with store.transaction():
        for night in recount_nights(store, site):
            if night.draw.id.hex() == draw_id and not night.done:
                return retract(store, site, who, [night.draw])
    raise InputError("that recount is finished, or has been given up already")


def count_recount(store: Store, site: Site, who: str, span: VideoSpan, marks: Marks) -> None:
    """A person may count a span again until its night is done and its counts are shown."""
    with store.transaction():
        if not any(span in night.spans and not night.done for night in recount_nights(store, site)):
            raise InputError(
                "that span is not waiting for a count; two others may have finished it"
            )
        keep_count(store, site, who, "recount", span, marks)


def undo_recount(store: Store, site: Site, who: str) -> SpanCount:
    with store.transaction():
        unfinished = [
            s for night in recount_nights(store, site) if not night.done for s in night.spans
        ]
        return undo_count(store, site, who, "recount", unfinished)


def against_the_machine(store: Store, site: Site, nights: list[RecountNight]) -> Ratio | None:
    """The recounters' fish over the machine's in the same spans, once that says something."""
    pairs = []
    for night in nights:
        line = timelines(store, site, night.night).get(night.camera) if night.done else None
        if line is None:
            continue
        watched, people, machine = Stretches(line.watched_us), 0.0, 0.0
        for span, *counts in zip(night.spans, *night.finished, strict=True):
            edges = to_us(span.start), to_us(span.end)
            if watched.seconds(*edges) >= NEARLY_ALL_WATCHED * span.seconds:
                people += fmean(count.net for count in counts)
                machine += int(line.net([edges])[0])
        pairs.append(Pair(site.place.sign * people, site.place.sign * machine))
    ratio = paired_ratio(pairs)
    return ratio if ratio and ratio.is_a_check else None


def compare_recounts(nights: list[RecountNight], sign: int = 1) -> Recounts:
    """`sign` is what a fish going down adds to the run."""
    pairs: dict[tuple[str, str], list[design.Recount]] = defaultdict(list)
    names: dict[str, str] = {}
    for night in nights:
        if night.done:
            first, second = night.finished[:REVIEWERS]
            one, other = (names.setdefault(person(c[0].who), c[0].who) for c in (first, second))
            pairs[one, other] += [
                design.Recount(
                    night.night, night.camera, max(0, sign * a.net), max(0, sign * b.net)
                )
                for a, b in zip(first, second, strict=True)
            ]
    agreement = design.compare_reviewers([row for rows in pairs.values() for row in rows])
    tests = [
        PairTest(*pair, design.paired_t_test([r.first for r in rows], [r.second for r in rows]))
        for pair, rows in pairs.items()
    ]
    warnings = [
        f"{pair.first} and {pair.second} differ steadily in their recounts, by "
        f"{abs(pair.test.mean_difference):.3g} fish a span, a bias that no interval covers"
        for pair in tests
        if pair.differ
    ]
    return Recounts(agreement.reviewer_cv, agreement.nights, tuple(tests), tuple(warnings))

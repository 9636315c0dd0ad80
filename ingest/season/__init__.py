"""A season's records, as nights, as the estimate of Eq. 1-6, and as readings for the best one."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from estimators.best.combining import GLIMPSE
from estimators.best.readings import Reading
from estimators.catches import sample_warnings
from estimators.errors import EstimateError
from estimators.nights import estimate_nights
from estimators.nights.partial_nights import expand_night
from estimators.nights.shares import SpeciesEstimate, estimate_species
from estimators.nights.species import TrapCatch, in_the_river
from estimators.run import RunEstimate
from estimators.season import WEEK_NIGHTS, NightCount
from fieldrecords.records import review
from fieldrecords.records.video import Doubt, Passage, Reject
from fieldrecords.records.watch import Span
from fieldrecords.site import Site
from ingest.review.audit import read_audit
from ingest.review.correction import (
    AuditEffect,
    Correction,
    Sampled,
    correct_season,
    with_counting_error,
)
from ingest.review.models import models_stamp
from ingest.review.recounts import Recounts, against_the_machine, compare_recounts, recount_nights
from ingest.review.stand_in import not_learnt_from
from ingest.review.tallies import CameraTally
from ingest.review.wording import audit_warnings, counting_error
from ingest.season import fieldwork
from ingest.season.nights import CameraNight, SeasonNight, lay_out
from ingest.season.readings import fish_of_known_species, season_readings
from ingest.season.record_warnings import expansion_warnings, record_warnings
from ingest.season.trap import WHOLE_RIVER_ASSUMED
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season, reach

Method = Literal["video", "visual"]


@dataclass(frozen=True)
class SeasonEstimate:
    """`run` is by the paper's method. Where there is none yet, `why_no_run` says why."""

    nights: tuple[SeasonNight, ...]
    pattern: dict[int, float]  # one camera's fish per hour, by the site's clock
    method: Method  # of `run`
    counts: tuple[NightCount, ...]  # what `run` was expanded from
    readings: tuple[Reading, ...]  # every count, for the best estimate
    catches: tuple[TrapCatch, ...]  # every fish of known species
    through: date | None  # the last night in the estimate
    reviewer_cv: dict[str, float]
    run: RunEstimate | None
    why_no_run: str | None
    visual: RunEstimate | None  # beside `run`, where that is from video
    species: SpeciesEstimate | None
    record_warnings: tuple[str, ...]  # of the records, whatever is estimated from them
    run_warnings: tuple[str, ...]  # of the paper's method alone
    recounts: Recounts
    audit: AuditEffect | None  # in `run` already; `with_counting_error` puts it in another
    counting_error: str  # a sentence on how much of it the interval holds
    counting_error_in: bool  # whether that error is measured, and allowed for

    @property
    def warnings(self) -> tuple[str, ...]:
        return *self.record_warnings, *self.run_warnings

    @property
    def on_video(self) -> dict[date, list[str]]:
        """The nights whose counts come from cameras, with those cameras."""
        found: dict[date, list[str]] = {}
        for night, camera in _on_video(self.nights):
            found.setdefault(night, []).append(camera.tally.camera)
        return found


def season_stamp(store: Store, site: Site) -> object:
    """Changes whenever anything that `estimate_season` reads does."""
    kinds = (Passage, Reject, Doubt, Span, *fieldwork.KINDS)
    return (
        store.stamp(site.name, kinds, *around_season(site)),
        store.stamp(site.name, review.KINDS, *reach(store, site)),
        models_stamp(store, site),
        store.last_ended_night(site),
        site.text,
    )


def estimate_season(store: Store, site: Site) -> SeasonEstimate:
    key = f"season/{site.name}/{site.place.season[0]}"
    return cached(
        store, key, season_stamp(store, site), SeasonEstimate, lambda: _estimate(store, site)
    )


@dataclass(frozen=True)
class _Evidence:
    """What the store holds of a season, laid out by night, before any estimate."""

    sheets: fieldwork.Fieldwork
    pattern: dict[int, float]
    through: date | None
    nights: tuple[SeasonNight, ...]
    recounts: Recounts

    @property
    def video_nights(self) -> int:
        return sum(any(c.count is not None for c in night.cameras) for night in self.nights)


def _estimate(store: Store, site: Site) -> SeasonEstimate:
    sheets, recounted = fieldwork.read_fieldwork(store, site), recount_nights(store, site)
    recounts = compare_recounts(recounted, site.place.sign)
    found = _Evidence(sheets, recounts=recounts, **vars(lay_out(store, site, sheets)))
    # Video is the method unless it was only tried: on under half as many nights as the eye.
    method: Method = "visual" if len(sheets.visual) > 2 * found.video_nights else "video"
    correction, uncorrected = _audit(store, site, found)
    audit = correction.effect if correction else None
    catches = fish_of_known_species(site, found.nights, sheets)
    # A sample's share takes the other species out, and they must not be taken out twice.
    only = None if any(c.count and not c.picked for c in catches) else site.place.species
    nights = tuple(_corrected(night, correction, only, found.pattern) for night in found.nights)
    counts = _counts(site, nights, found, method)
    sampled = [
        (c.tally, c.count if n.trap is None else None) for n in found.nights for c in n.cameras
    ]
    run_warnings = expansion_warnings(sampled) if method == "video" else []

    run = why_no_run = None
    try:
        run = _expand(site, found, counts, method)
        if method == "video" and uncorrected:
            run = _as_seen(with_counting_error(run, audit), uncorrected)
        run_warnings += run.warnings
    except EstimateError as error:
        why_no_run = str(error)
    visual, visual_warnings = _visual_beside(site, found, method)
    species, species_warnings = _species(site, run, catches, nights)
    checks = not_learnt_from(store, site, recounted)
    machine = against_the_machine(store, site, checks)
    have_taught = len(checks) < sum(night.done for night in recounted)
    sentence, is_in = counting_error(method, recounts, machine, audit, have_taught=have_taught)
    samples = {n.night for n in nights if n.sample is not None and site.place.trap != "partial"}
    return SeasonEstimate(
        nights=nights,
        pattern=found.pattern,
        method=method,
        counts=tuple(counts),
        readings=tuple(season_readings(site, nights, sheets, audit, machine)),
        catches=tuple(catches),
        through=found.through,
        reviewer_cv=recounts.reviewer_cv,
        run=run,
        why_no_run=why_no_run,
        visual=visual,
        species=species,
        record_warnings=(
            *record_warnings(store, site, sampled),
            *sheets.warnings,
            *recounts.warnings,
            *audit_warnings(audit),
            *sample_warnings(samples),
            *[WHOLE_RIVER_ASSUMED] * (not site.place.trap and any(n.trap for n in nights)),
        ),
        run_warnings=(*run_warnings, *visual_warnings, *species_warnings),
        recounts=recounts,
        audit=audit,
        counting_error=sentence,
        counting_error_in=is_in,
    )


def _expand(site: Site, found: _Evidence, counts: list[NightCount], method: Method) -> RunEstimate:
    if found.through is None:
        raise EstimateError("the season's first night has not ended yet")
    return estimate_nights(
        counts,
        first=site.place.season[0],
        last=found.through,
        sill_share=site.place.sill_share,
        reviewer_cv=found.recounts.reviewer_cv if method == "video" else 0.0,
    )


def _audit(
    store: Store, site: Site, found: _Evidence
) -> tuple[Correction | None, RunEstimate | None]:
    """The audit's correction, and the estimate without it."""
    correction = uncorrected = None
    if found.video_nights and (drawn := read_audit(store, site)):
        with suppress(EstimateError):  # the season's own estimate fails too, and says why
            counts = _counts(site, found.nights, found, "video")
            uncorrected = _expand(site, found, counts, "video")
            sampled = _sampled(site, found.nights, found.pattern, uncorrected)
            correction = correct_season(store, site, drawn, sampled)
    return correction, uncorrected


def _visual_beside(
    site: Site, found: _Evidence, method: Method
) -> tuple[RunEstimate | None, list[str]]:
    if method != "video" or not found.sheets.visual:
        return None, []
    try:
        return _expand(site, found, _counts(site, found.nights, found, "visual"), "visual"), []
    except EstimateError as error:
        return None, [f"the visual counts give no estimate: {error}"]


def _species(
    site: Site,
    run: RunEstimate | None,
    catches: list[TrapCatch],
    nights: tuple[SeasonNight, ...],
) -> tuple[SpeciesEstimate | None, list[str]]:
    if not (run and site.place.species):
        return None, []
    try:
        species = estimate_species(
            run, in_the_river(catches, site.place.sill_share), site.place.species
        )
    except EstimateError as error:
        marked = sum(camera.other_species for night in nights for camera in night.cameras)
        but = f", less {marked:,.0f} fish that reviewers named as others" if marked else ""
        return None, [f"the paper's total is of all species{but}: {error}"]
    return species, list(species.warnings)


def _as_seen(run: RunEstimate, uncorrected: RunEstimate) -> RunEstimate:
    """With the fish that were seen, not the lower number that bounded a corrected night."""
    weeks = zip(run.weeks, uncorrected.weeks, strict=True)
    seen_weeks = tuple(replace(week, seen=before.seen) for week, before in weeks)
    return replace(run, seen=uncorrected.seen, weeks=seen_weeks)


def _on_video(nights: tuple[SeasonNight, ...]) -> list[tuple[date, CameraNight]]:
    return [
        (night.night, camera)
        for night in nights
        for camera in night.cameras
        if night.trap is None and camera.count is not None
    ]


def _counts(
    site: Site, nights: tuple[SeasonNight, ...], found: _Evidence, method: Method
) -> list[NightCount]:
    """One method's counts, and the whole catches. Observers stand in where a camera failed."""
    by_eye = {count.night: count for count in found.sheets.visual}
    counts = [NightCount(n.night, n.trap, method="trap") for n in nights if n.trap is not None]
    if method == "visual":
        return [*by_eye.values(), *counts]
    for night in nights:
        eye, hours = by_eye.get(night.night), found.sheets.visual_hours.get(night.night, [])
        glimpse = sum(h.watched_s for h in hours) < GLIMPSE * sum(h.length_s for h in hours)
        if night.status == "unsampled" and eye and eye.count is not None and not glimpse:
            if eye.count < 0:  # which no trap catches, so it goes down to the first camera
                first, *others = site.cameras or [None]
                counts.append(NightCount(night.night, eye.count, first, seen=eye.seen))
                counts += [NightCount(night.night, 0, name) for name in others]
                continue
            # They see the whole sill, so for Eq. 1 and 3 theirs is like a trap night.
            seen = eye.count if eye.seen is None else eye.seen
            river = eye.count / site.place.sill_share
            counts.append(NightCount(night.night, river, method="trap", seen=seen))
        if night.status != "pending":
            counts += _of_cameras(site, night, found.recounts)
    return counts


def _of_cameras(site: Site, night: SeasonNight, recounts: Recounts) -> list[NightCount]:
    counts = []
    for camera in night.cameras:
        name, seen = camera.tally.camera, 0 if camera.unusable else camera.tally.seen
        floor = seen if camera.count is None or seen < 0 else min(seen, camera.count)
        count = NightCount(night.night, camera.count, name, seen=floor)
        if camera.audited:
            # The audit's variance holds the counting error of the time that it covers.
            count = replace(count, reviewer_cv=recounts.cv_of(name) * (1 - camera.audited))
        counts.append(count)
    # A camera out of service is not missed, so long as another is there.
    absent = [name for name in site.cameras if name not in site.cameras_on(night.night)]
    return counts + [NightCount(night.night, 0 if counts else None, name) for name in absent]


def _to_night(tally: CameraTally, pattern: dict[int, float]) -> float:
    """What a fish in watched time adds to the night's count, if fish keep their usual hours."""
    usual = [replace(hour, fish=hour.watched_s * pattern.get(hour.hour, 0)) for hour in tally.hours]
    whole = expand_night(usual, pattern)
    return whole / sum(hour.fish for hour in usual) if whole else tally.length_s / tally.watched_s


def _sampled(
    site: Site, nights: tuple[SeasonNight, ...], pattern: dict[int, float], run: RunEstimate
) -> dict[tuple[date, str], Sampled]:
    sampled = {}
    for night, camera in _on_video(nights):
        tally, week = camera.tally, (night - site.place.season[0]).days // WEEK_NIGHTS
        expansion = next(c.expansion for c in run.weeks[week].cameras if c.camera == tally.camera)
        sampled[night, tally.camera] = Sampled(
            count=camera.count or 0.0,
            watched_s=tally.watched_s,
            week=week,
            to_night=_to_night(tally, pattern),
            to_season=expansion / site.place.sill_share,
        )
    return sampled


def _corrected(
    night: SeasonNight, correction: Correction | None, only: str | None, pattern: dict[int, float]
) -> SeasonNight:
    """With the audit's correction, and then without the fish named as other than `only`."""
    cameras = []
    for camera in night.cameras:
        if (count := camera.count) is not None:
            tally, key = camera.tally, (night.night, camera.tally.camera)
            if correction and key in correction.fish:
                camera = replace(
                    camera, audited=correction.covered[key], audit=correction.fish[key]
                )
            named = sum(n for name, n in tally.species.items() if only and name != only.casefold())
            others = named * _to_night(tally, pattern) if named else 0.0
            count = max(min(count, 0.0), count + camera.audit - others)
            camera = replace(camera, count=count, other_species=others)
        cameras.append(camera)
    return replace(night, cameras=tuple(cameras))

"""A season's records, as nights and then as the estimate of Eq. 1-6."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from estimators.errors import EstimateError
from estimators.nights import estimate_nights
from estimators.nights.partial_nights import expand_night, hourly_pattern
from estimators.nights.shares import SpeciesEstimate, estimate_species
from estimators.run import RunEstimate
from estimators.season import WEEK_NIGHTS, NightCount
from fieldrecords.nights import DAY
from fieldrecords.records import review
from fieldrecords.records.video import Passage, Reject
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
from ingest.review.recounts import Recounts, compare_recounts, recount_nights
from ingest.review.tallies import CameraTally, tally_night
from ingest.review.wording import audit_warnings, counting_error
from ingest.season import fieldwork
from ingest.season.record_warnings import record_warnings
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season, reach, season_nights

Method = Literal["video", "visual"]
Status = Literal["counted", "expanded", "unsampled", "trap", "pending"]

# Less than this lost to a camera's start-up or to dropped frames is still a whole night.
WHOLE_NIGHT = 0.99


@dataclass(frozen=True)
class CameraNight:
    tally: CameraTally
    count: float | None  # expanded to the whole night, before the sill share; None is unsampled
    unusable: str | None
    audited: float = 0.0  # the share of its watched time that the audit covers
    audit: float = 0.0  # the part of `count` that is the audit's correction
    other_species: float = 0.0  # taken off `count`, where no trap catch gives a share instead

    @property
    def whole(self) -> bool:
        return self.tally.watched_s >= WHOLE_NIGHT * self.tally.length_s


@dataclass(frozen=True)
class SeasonNight:
    """A night is pending until it has ended, and is not yet in the estimate."""

    night: date
    status: Status
    cameras: tuple[CameraNight, ...]
    trap: float | None
    visual: float | None

    @property
    def seen(self) -> int:
        return sum(camera.tally.seen for camera in self.cameras)


@dataclass(frozen=True)
class SeasonEstimate:
    """`run` is the season's estimate. Where there is none yet, `why_no_run` says why."""

    nights: tuple[SeasonNight, ...]
    pattern: dict[int, float]  # one camera's fish per hour, by the site's clock
    method: Method  # of `run`
    counts: tuple[NightCount, ...]  # what the estimators were given
    through: date | None  # the last night in the estimate
    reviewer_cv: dict[str, float]
    run: RunEstimate | None
    why_no_run: str | None
    visual: RunEstimate | None  # beside `run`, where that is from video
    species: SpeciesEstimate | None
    warnings: tuple[str, ...]
    recounts: Recounts
    audit: AuditEffect | None  # in `run` already; `with_counting_error` puts it in another
    counting_error: str  # a sentence on how much of it the interval holds
    counting_error_in: bool  # whether it holds that of every sampled night

    @property
    def on_video(self) -> dict[date, list[str]]:
        """The nights whose counts come from cameras, with those cameras."""
        found: dict[date, list[str]] = {}
        for night, camera in _on_video(self.nights):
            found.setdefault(night, []).append(camera.tally.camera)
        return found


def season_stamp(store: Store, site: Site) -> object:
    """Changes whenever anything that `estimate_season` reads does."""
    kinds = (Passage, Reject, Span, *fieldwork.KINDS)
    return (
        store.stamp(site.name, kinds, *around_season(site)),
        store.stamp(site.name, review.KINDS, *reach(store, site)),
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
    def has_video(self) -> bool:
        return any(camera.count is not None for night in self.nights for camera in night.cameras)


def _estimate(store: Store, site: Site) -> SeasonEstimate:
    found = _gather(store, site)
    sheets, recounts = found.sheets, found.recounts
    method: Method = "visual" if sheets.visual and not found.has_video else "video"
    correction, uncorrected = _audit(store, site, found)
    audit = correction.effect if correction else None
    # The trap's share takes the other species out, and they must not be taken out twice.
    only = None if any(catch.count for catch in sheets.sorted_catches) else site.place.species
    nights = tuple(_corrected(night, correction, only, found.pattern) for night in found.nights)
    counts = _counts(nights, sheets, recounts)
    warnings = [*_input_warnings(store, site, found), *audit_warnings(audit)]

    run = why_no_run = None
    try:
        run = with_counting_error(_expand(site, found, counts, method), audit)
        run = _as_seen(run, uncorrected) if uncorrected else run
        warnings += run.warnings
    except EstimateError as error:
        why_no_run = str(error)
    visual, visual_warnings = _visual_beside(site, found, counts, method)
    species, species_warnings = _species(site, run, sheets, nights)
    sentence, is_in = counting_error(method, recounts, audit)
    return SeasonEstimate(
        nights=nights,
        pattern=found.pattern,
        method=method,
        counts=tuple(counts),
        through=found.through,
        reviewer_cv=recounts.reviewer_cv,
        run=run,
        why_no_run=why_no_run,
        visual=visual,
        species=species,
        warnings=(*warnings, *visual_warnings, *species_warnings),
        recounts=recounts,
        audit=audit,
        counting_error=sentence,
        counting_error_in=is_in,
    )


def _gather(store: Store, site: Site) -> _Evidence:
    sheets = fieldwork.read_fieldwork(store, site)
    tallies = {night: tally_night(store, site, night) for night in season_nights(site)}
    pattern = hourly_pattern(
        tally.hours
        for night, found in tallies.items()
        for tally in found
        if not sheets.why_unusable(night, tally.camera) and night not in sheets.trap_nights
    )
    through = _last_night_in(store, site, tallies)
    nights = _nights(tallies, sheets, pattern, through)
    return _Evidence(
        sheets, pattern, through, nights, compare_recounts(recount_nights(store, site))
    )


def _input_warnings(store: Store, site: Site, found: _Evidence) -> list[str]:
    sampled = [
        (c.tally, c.count if n.trap is None else None) for n in found.nights for c in n.cameras
    ]
    return [
        *record_warnings(store, site, sampled),
        *found.sheets.warnings,
        *found.recounts.warnings,
    ]


def _expand(site: Site, found: _Evidence, counts: list[NightCount], method: Method) -> RunEstimate:
    if found.through is None:
        raise EstimateError("the season's first night has not ended yet")
    return estimate_nights(
        [count for count in counts if count.method in (method, "trap")],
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
    if found.has_video and (drawn := read_audit(store, site)):
        with suppress(EstimateError):  # the season's own estimate fails too, and says why
            counts = _counts(found.nights, found.sheets, found.recounts)
            uncorrected = _expand(site, found, counts, "video")
            sampled = _sampled(site, found.nights, found.pattern, uncorrected)
            correction = correct_season(store, site, drawn, sampled)
    return correction, uncorrected


def _visual_beside(
    site: Site, found: _Evidence, counts: list[NightCount], method: Method
) -> tuple[RunEstimate | None, list[str]]:
    if method != "video" or not found.sheets.visual:
        return None, []
    try:
        return _expand(site, found, counts, "visual"), []
    except EstimateError as error:
        return None, [f"the visual counts give no estimate: {error}"]


def _species(
    site: Site,
    run: RunEstimate | None,
    sheets: fieldwork.Fieldwork,
    nights: tuple[SeasonNight, ...],
) -> tuple[SpeciesEstimate | None, list[str]]:
    if not (run and site.place.species):
        return None, []
    try:
        species = estimate_species(run, sheets.sorted_catches, site.place.species)
    except EstimateError as error:
        marked = sum(camera.other_species for night in nights for camera in night.cameras)
        but = f", less {marked:,.0f} fish that reviewers named as others" if marked else ""
        return None, [f"the total is of all species{but}: {error}"]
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
    nights: tuple[SeasonNight, ...], sheets: fieldwork.Fieldwork, recounts: Recounts
) -> list[NightCount]:
    counts = []
    for night in nights:
        for camera in night.cameras if night.status != "pending" else ():
            name, seen = camera.tally.camera, 0 if camera.unusable else camera.tally.seen
            floor = seen if camera.count is None else min(seen, camera.count)
            count = NightCount(night.night, camera.count, name, seen=floor)
            if camera.audited:
                # The audit's variance holds the counting error of the time that it covers.
                count = replace(count, reviewer_cv=recounts.cv_of(name) * (1 - camera.audited))
            counts.append(count)
    traps = (NightCount(night, catch, method="trap") for night, catch in sheets.trap_nights.items())
    return [*counts, *traps, *sheets.visual]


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
            count = max(0.0, count + camera.audit - others)
            camera = replace(camera, count=count, other_species=others)
        cameras.append(camera)
    return replace(night, cameras=tuple(cameras))


def _last_night_in(
    store: Store, site: Site, tallies: dict[date, tuple[CameraTally, ...]]
) -> date | None:
    """The last that has ended, by the office's clock or by the cameras' own spans.

    A unit whose clock is far ahead must not end a running season's nights before they happen.
    """
    ended = by_clock = store.last_ended_night(site)
    for night, found in tallies.items():
        if by_clock in tallies and by_clock and night > by_clock + DAY:
            break
        for tally in found:
            if tally.heard_until_s:
                whole = night if tally.heard_until_s >= tally.length_s else night - DAY
                ended = max(whole, ended or whole)
    return ended if ended in tallies else None


def _nights(
    tallies: dict[date, tuple[CameraTally, ...]],
    sheets: fieldwork.Fieldwork,
    pattern: dict[int, float],
    through: date | None,
) -> tuple[SeasonNight, ...]:
    trap, visual = sheets.trap_nights, {count.night: count.count for count in sheets.visual}
    nights = []
    for night, found in tallies.items():
        pending = through is None or night > through
        cameras = []
        for tally in found:
            unusable = sheets.why_unusable(night, tally.camera)
            count = None if unusable or pending else expand_night(tally.hours, pattern)
            # Fish seen while half blind are no sample, but the night had at least that many.
            count = None if count is None else max(count, tally.seen)
            cameras.append(CameraNight(tally, count, unusable))
        status: Status
        if pending:
            status = "pending"
        elif night in trap:
            status = "trap"
        elif not cameras or any(camera.count is None for camera in cameras):
            status = "unsampled"
        else:
            status = "counted" if all(camera.whole for camera in cameras) else "expanded"
        nights.append(
            SeasonNight(night, status, tuple(cameras), trap.get(night), visual.get(night))
        )
    return tuple(nights)

"""The season of a trap that takes a share of the river: its catch, and the run that it implies."""

import math
import threading
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from importlib.util import find_spec
from pathlib import Path

from estimators.errors import EstimateError
from estimators.stratified.season import (
    LEAST_FISHED,
    PartialTrapRun,
    TrapModel,
    TrapNight,
    partial_trap_run,
)
from estimators.stratified.trials import MarkTrial
from fieldrecords.records.fieldwork import RiverConditions, TrapCatch
from fieldrecords.records.trapping import MarkRecapture, MarkRelease, TrapHours, TrapVisit
from fieldrecords.site import Site
from ingest.season.trap_effort import Check, Effort, efforts_by_trap, share_fished
from ingest.season.trap_trials import Release, match_recaptures, releases_for, same_species
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season, season_nights

KINDS = (TrapCatch, TrapHours, TrapVisit, MarkRelease, MarkRecapture, RiverConditions)
WHOLE_RIVER_ASSUMED = (
    "the trap is taken to catch every fish, so its catch stands for the night. Say which kind it "
    'is in the settings: trap = "whole", or "partial" for one that takes a share, like a screw trap'
)

# A sort with less of the catch than this, and no run of its own, does not hold up the total.
STRAY_SHARE = 0.01

FITTING = "the spline model is being fitted; until it is done, this is the stratified estimate"

# Two threads do not work out one season at once. The key is the cache's.
_estimating: dict[str, threading.Lock] = {}
# The thread of each running office that fits splines, by its data folder.
_fitters: dict[Path, threading.Thread] = {}


class _NotFittedError(Exception):
    pass


@dataclass(frozen=True)
class TrapTotal:
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class TrappedSort:
    """The unmarked fish of one species and origin. Without a `run`, `why_no_run` says why."""

    species: str
    origin: str | None
    caught: int
    nights: tuple[TrapNight, ...]
    run: PartialTrapRun | None
    why_no_run: str | None
    in_total: bool

    @property
    def name(self) -> str:
        return " ".join(filter(None, (self.origin, self.species))) or "fish"


@dataclass(frozen=True)
class TrapSeason:
    """`run` and `caught` are of the site's species; or, if it names none, of those with marks."""

    method: str
    run: TrapTotal | None
    why_no_run: str | None
    caught: int
    sorts: tuple[TrappedSort, ...]
    releases: tuple[Release, ...]
    leaves_out: str
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        """It names the species if there are others, since a camera counts them all."""
        species = sorted({sort.species for sort in self.sorts if sort.in_total})
        has_others = not all(sort.in_total for sort in self.sorts)
        return f"{self.method}: {', '.join(species)}" if has_others else self.method


def fit_splines_here(store: Store) -> None:
    """From now on, other threads leave this store's slow fits to this one, and do not wait."""
    _fitters[store.data] = threading.current_thread()


def estimate_trap(store: Store, site: Site) -> TrapSeason | None:
    """None unless the site's trap is partial."""
    if site.place.trap != "partial":
        return None
    model: TrapModel = site.place.trap_model if find_spec("numpyro") else "stratified"
    stamp = store.stamp(site.name, KINDS, *around_season(site))
    depends_on = stamp, store.last_ended_night(site), site.text
    key = f"trap/{site.name}/{site.place.season[0]}"
    fitter, warnings = _fitters.get(store.data), []
    if model != site.place.trap_model:
        warnings.append("the spline model needs the `models` extra, so the stratified one is used")
    elif (
        model == "spline" and fitter and fitter.is_alive() and fitter != threading.current_thread()
    ):
        with suppress(_NotFittedError):
            return cached(store, f"{key}/{model}", depends_on, TrapSeason, _not_fitted)
        model, warnings = "stratified", [FITTING]
    key = f"{key}/{model}"
    with _estimating.setdefault(key, threading.Lock()):
        season = cached(store, key, depends_on, TrapSeason, lambda: _estimate(store, site, model))
    return replace(season, warnings=(*warnings, *season.warnings))


def _not_fitted() -> TrapSeason:
    raise _NotFittedError


def _estimate(store: Store, site: Site, model: TrapModel) -> TrapSeason:
    around, ended = around_season(site), store.last_ended_night(site)
    nights = [night for night in season_nights(site) if ended and night <= ended]
    so_far = set(nights)
    catches = [r for *_, r in store.read(site.name, TrapCatch, *around) if r.night in so_far]
    recaptures = [r for *_, r in store.read(site.name, MarkRecapture, *around) if r.night in so_far]
    marks = [r for *_, r in store.read(site.name, MarkRelease, *around) if r.night in so_far]
    hours = [r for *_, r in store.read(site.name, TrapHours, *around)]
    visits = [r for *_, r in store.read(site.name, TrapVisit, *around)]
    river = [r for *_, r in store.read(site.name, RiverConditions, *around, newest_first=True)]
    discharge = {r.night: r.discharge for r in reversed(river) if r.discharge is not None}

    efforts = efforts_by_trap(site.place.window, catches, hours, visits)
    releases, warnings = match_recaptures(marks, recaptures)
    by_sort: dict[tuple[str, str | None], list[TrapCatch]] = defaultdict(list)
    for catch in catches:
        if catch.count:
            by_sort[catch.species, catch.origin].append(catch)
    wanted = _wanted_species(site, [species for species, _ in by_sort], releases)

    sorts, by_releases = [], defaultdict(list)
    for (species, origin), own in by_sort.items():
        unmarked = _unmarked(own, recaptures)
        trap_nights = _trap_nights(nights, efforts, unmarked)
        # Marks with no species are the site's own, and say nothing of its other fish.
        named = [release for release in releases if release.species or species in wanted]
        used = releases_for(named, species, origin)
        trials = [MarkTrial(r.night, r.marked, r.recaptures) for r in used]
        run = why = None
        try:
            run = partial_trap_run(trap_nights, trials, discharge=discharge, model=model)
        except EstimateError as error:
            why = str(error)
        caught = unmarked.total()
        sort = TrappedSort(species, origin, caught, trap_nights, run, why, species in wanted)
        sorts.append(sort)
        if run and sort.in_total:
            by_releases[repr(used)].append(run)
            warnings += [f"{sort.name}: {warning}" for warning in run.warnings]
            if origin and (other := {r.origin for r in used} - {origin, None}):
                warnings.append(f"{sort.name}: its efficiency is that of {other.pop()} marks")
    sorts.sort(key=lambda sort: (not sort.in_total, -sort.caught))
    counted = [sort for sort in sorts if sort.in_total]
    caught = sum(sort.caught for sort in counted)
    strays = [sort for sort in counted if not sort.run and sort.caught < STRAY_SHARE * caught]
    why_no_run = _why_no_run(site, [sort for sort in counted if sort not in strays])
    if not why_no_run:
        warnings += [f"{s.caught:,} {s.name} are left out: {s.why_no_run}" for s in strays]
    if not site.place.species and len(counted) < len(sorts) and not why_no_run:
        warnings.append(
            f"the run is of {' and '.join(sorted(wanted))} alone: no others were marked"
        )
    return TrapSeason(
        method=f"Trap, {model}",
        run=None if why_no_run else _total(list(by_releases.values())),
        why_no_run=why_no_run,
        caught=caught,
        sorts=tuple(sorts),
        releases=tuple(releases),
        leaves_out=_leaves_out(counted),
        warnings=tuple(warnings),
    )


def _wanted_species(site: Site, caught: Sequence[str], releases: Sequence[Release]) -> set[str]:
    if name := site.place.species:
        exact = {name.casefold()} & set(caught)
        return exact or {species for species in caught if same_species(name, species)}
    marked = {s for s in caught if any(r.used and same_species(r.species, s) for r in releases)}
    return marked or set(caught)


def _unmarked(catches: Sequence[TrapCatch], recaptures: Sequence[MarkRecapture]) -> Counter[Check]:
    """One sort's catches, less the recaptures that were counted among them."""
    fish: Counter[Check] = Counter()
    for catch in catches:
        fish[catch.source, catch.night, catch.checked] += catch.count
    for marks in recaptures:
        if marks.in_catch and (marks.species, marks.origin) == (catch.species, catch.origin):
            fish[marks.source, marks.night, marks.checked] -= marks.recaptured
    return +fish


def _trap_nights(
    nights: Sequence[date], efforts: dict[str, Effort], unmarked: Counter[Check]
) -> tuple[TrapNight, ...]:
    fished = share_fished(efforts, unmarked)
    fish: dict[date, float] = defaultdict(float)
    for (trap, night, checked), count in unmarked.items():
        # A trap that stopped is made up for from those that fished, so its fish must not be added.
        if efforts[trap].fished.get(night) or fished.get(night, 0) < LEAST_FISHED:
            for each, share in efforts[trap].nights_of(night, checked).items():
                fish[each] += count * share
    return tuple(TrapNight(night, fish[night], fished.get(night, 0.0)) for night in nights)


def _why_no_run(site: Site, counted: Sequence[TrappedSort]) -> str | None:
    if not counted:
        return f"the trap has no catch of {site.place.species or 'fish'} in this season yet"
    for sort in counted:
        if sort.why_no_run:
            return f"{sort.name}: {sort.why_no_run}" if len(counted) > 1 else sort.why_no_run
    return None


def _total(groups: Sequence[Sequence[PartialTrapRun]]) -> TrapTotal:
    """The runs in a group rest on the same releases, and so err together."""
    total = sum(run.estimate for group in groups for run in group)
    below = math.hypot(*(sum(run.estimate - run.low for run in group) for group in groups))
    above = math.hypot(*(sum(run.high - run.estimate for run in group) for group in groups))
    return TrapTotal(total, total - below, total + above)


def _leaves_out(counted: Sequence[TrappedSort]) -> str:
    sentence = "The interval leaves out marks that die, stay above the trap or learn to avoid it"
    for sort in counted:
        if sort.run and len(sort.run.nightly) < len(sort.nights):
            first, last = sort.run.nightly[0].night, sort.run.nightly[-1].night
            return f"{sentence}, and any fish that passed outside {first} to {last}."
    return f"{sentence}."

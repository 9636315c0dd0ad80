"""What the audit's counts do to a season: a correction for each night, and wider limits.

The audit measures the error that was left when it took a night in. Decisions made since may have
been prompted by the spans it showed, so they are taken off its correction, not added to it. So is
the difference between a model and its stand-in.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import date
from itertools import accumulate
from typing import NamedTuple, TypeVar

import numpy as np

from estimators.audit import (
    FEWEST_COUNTS,
    AuditEstimate,
    Findings,
    Place,
    answered_part,
    estimate_total,
    weigh_errors,
)
from estimators.best.paired import weigh_audit
from estimators.limits import Z_95
from estimators.run import RunEstimate, Week
from fieldrecords.records.base import to_us
from fieldrecords.site import Site
from ingest.review.audit import Audit
from ingest.review.stand_in import stand_ins
from ingest.review.tallies import timelines, timelines_by
from ingest.store import Store
from ingest.store.watching import Stretches

CameraNightKey = tuple[date, str]

HISTORY_POINTS = 12
# Lets the seconds too short to audit, and a camera's start-up, pass as a covered night.
WHOLLY_COVERED = 0.99


@dataclass(frozen=True)
class Sampled:
    """A camera's night that is in the estimate."""

    count: float  # for the whole night, before the audit
    watched_s: float
    week: int
    to_night: float  # what a fish in watched time adds to `count`
    to_season: float  # what a fish of `count` adds to the season


class Comparison(NamedTuple):
    """The lists have an item for each stretch of the audit's footage."""

    errors: dict[Place, float | None]  # of each answered span
    offsets: list[float]  # the count that is audited, less the present one
    covered_s: list[float]  # how much of it still counts as watched


@dataclass(frozen=True)
class Spread:
    """A variance, and how far the 95% limits lie below and above the estimate."""

    variance: float
    below: float
    above: float


@dataclass(frozen=True)
class Step:
    minutes: float
    correction: float
    spread: Spread


@dataclass(frozen=True)
class AuditEffect:
    """In fish of the season's total. `history` is the same, as the counting went on."""

    correction: float
    spread: Spread
    trust: float  # the share of the correction that the best estimate takes; under 1 if it is noisy
    nights_se: float  # the error then left in the audited nights' own counts
    weeks: dict[int, Spread]  # by index; only those with audited nights
    spans: int
    minutes: float
    skipped: int  # in the nights that it covers
    nights_left: int  # sampled nights that it does not wholly cover
    history: tuple[Step, ...]


@dataclass(frozen=True)
class Correction:
    effect: AuditEffect
    fish: dict[CameraNightKey, float]  # to add to each night's count
    covered: dict[CameraNightKey, float]  # the share of its watched time


def correct_season(
    store: Store, site: Site, audit: Audit, sampled: Mapping[CameraNightKey, Sampled]
) -> Correction | None:
    """None until the audit has enough counts of nights that are in the estimate."""
    errors, offsets, covered_s = compare_with_machine(store, site, audit, sampled)
    sign = site.place.sign  # those are down less up, and the run may go the other way
    errors = {place: error and sign * error for place, error in errors.items()}
    offsets = [sign * offset for offset in offsets]
    findings = weigh_errors(audit.draws, errors)
    keys = [(stretch.night, stretch.camera) for stretch in audit.footage]
    nights = [sampled.get(key) for key in keys]
    covered: dict[CameraNightKey, float] = defaultdict(float)
    fish: dict[CameraNightKey, float] = defaultdict(float)
    for at in findings.covered:
        if night := nights[at]:
            covered[keys[at]] += covered_s[at] / night.watched_s
            fish[keys[at]] += offsets[at] * night.to_night
    if not covered:
        return None
    for finding in findings.spans:
        if night := nights[finding.footage]:
            fish[keys[finding.footage]] += finding.error / finding.chance * night.to_night

    def estimate(findings: Findings, week: int | None = None) -> AuditEstimate:
        scale = [n.to_night * n.to_season if n and week in (None, n.week) else 0 for n in nights]
        return estimate_total(offsets, findings, scale)

    used = answered_part(audit.draws, errors)
    places = [pick.place for draw in used for pick in draw.picks]
    seconds = (0 if errors[place] is None else audit.spans[place].seconds for place in places)
    minutes = [total / 60 for total in accumulate(seconds, initial=0)]
    history = []
    # Evenly on a log scale: the interval changes most at first, and short lists are quick.
    sizes = np.geomspace(min(FEWEST_COUNTS, len(places)), len(places), HISTORY_POINTS)
    for size in sorted(set(np.rint(sizes).astype(int).tolist())):
        if (then := weigh_errors(used, {place: errors[place] for place in places[:size]})).covered:
            step = estimate(then)
            history.append(Step(minutes[size], step.estimate, _spread(step)))

    season = estimate(findings)
    covered = {key: 1.0 if share >= WHOLLY_COVERED else share for key, share in covered.items()}
    weeks = sorted({sampled[key].week for key in fish})
    counted = sum(errors[place] is not None for place in places)
    in_covered = set(findings.covered)
    own = estimate_total(offsets, findings, [n.to_night if n else 0 for n in nights])
    machine = sum(sampled[key].count * share for key, share in covered.items())
    trust, nights_se = weigh_audit(machine, own.estimate, (own.high - own.low) / 2 / Z_95)
    effect = AuditEffect(
        correction=season.estimate,
        spread=_spread(season),
        trust=trust,
        nights_se=nights_se,
        weeks=_weekly(season, {week: estimate(findings, week) for week in weeks}),
        spans=counted,
        minutes=minutes[-1],
        skipped=sum(errors[place] is None and place[0] in in_covered for place in places),
        nights_left=len({night for night, camera in sampled if covered.get((night, camera)) != 1}),
        history=tuple(history),
    )
    return Correction(effect, _share_out(fish, sampled), covered)


def compare_with_machine(
    store: Store, site: Site, audit: Audit, sampled: Collection[CameraNightKey]
) -> Comparison:
    """Spans of nights that are not `sampled` are given no error."""
    errors = audit.answered
    places: dict[int, list[Place]] = defaultdict(list)
    for place, count in errors.items():
        if count is not None:
            places[place[0]].append(place)
    nights, judges = {night for night, _ in sampled}, stand_ins(store, site)
    in_force = {night: timelines(store, site, night) for night in nights}
    lines = (
        {night: timelines_by(store, site, night, judges) for night in nights}
        if judges
        else in_force
    )
    offsets, covered_s = [0.0] * len(audit.footage), [0.0] * len(audit.footage)
    for at, stretch in enumerate(audit.footage):
        if (stretch.night, stretch.camera) not in sampled:
            errors |= dict.fromkeys(places[at], 0.0)
            continue
        line, drawn_us = lines[stretch.night][stretch.camera], to_us(stretch.made)
        then = line.net(stretch.watched_us, as_of_us=drawn_us)
        now = in_force[stretch.night][stretch.camera].net(stretch.watched_us)
        offsets[at] = float((then - now).sum())
        watched, taken = Stretches(line.watched_us), Stretches(stretch.watched_us)
        covered_s[at] = taken.seconds() - (taken - watched).seconds()
        spans = [(to_us(audit.spans[p].start), to_us(audit.spans[p].end)) for p in places[at]]
        machine = line.net(spans, as_of_us=drawn_us).tolist()
        for place, (start, end), net in zip(places[at], spans, machine, strict=True):
            # Time that has since turned out blind is expanded, and its fish must not be added.
            errors[place] = (errors[place] or 0) - net if (start + end) // 2 in watched else 0
    return Comparison(errors, offsets, covered_s)


def _spread(result: AuditEstimate) -> Spread:
    return Spread(result.se**2, result.estimate - result.low, result.high - result.estimate)


def _weekly(season: AuditEstimate, weeks: dict[int, AuditEstimate]) -> dict[int, Spread]:
    """A week in which no span was counted is not thereby certain: it takes an even share."""
    whole, part = _spread(season), 1 / math.sqrt(len(weeks))
    even = Spread(whole.variance * part**2, whole.below * part, whole.above * part)
    return {week: _spread(own) if own.se else even for week, own in weeks.items()}


def _share_out(
    fish: Mapping[CameraNightKey, float], sampled: Mapping[CameraNightKey, Sampled]
) -> dict[CameraNightKey, float]:
    """Spreads each camera's weekly correction over its nights, in proportion to their counts.

    Left on the nights where the spans fell, the audit's noise would be counted again by Eq. 2.
    A correction cannot take a week below zero, or further below; what it lacks comes off the
    others, so the season stays unbiased.
    """
    cells: dict[tuple[int, str], list[CameraNightKey]] = defaultdict(list)
    for key in fish:
        cells[sampled[key].week, key[1]].append(key)
    groups = list(cells.values())
    floors = {key: min(sampled[key].count, 0.0) for key in fish}
    totals = [sum(sampled[key].count - floors[key] + fish[key] for key in keys) for keys in groups]
    in_season = [t * sampled[keys[0]].to_season for t, keys in zip(totals, groups, strict=True)]
    above_zero = sum(total for total in in_season if total > 0)
    kept = max(0.0, sum(in_season)) / above_zero if above_zero else 0.0
    shared = {}
    for keys, total in zip(groups, totals, strict=True):
        weights = [sampled[key].count - floors[key] for key in keys]
        weights = weights if any(weights) else [sampled[key].watched_s for key in keys]
        for key, weight in zip(keys, weights, strict=True):
            corrected = floors[key] + max(0.0, total) * kept * weight / sum(weights)
            shared[key] = corrected - sampled[key].count
    return shared


def with_counting_error(run: RunEstimate, audit: AuditEffect | None) -> RunEstimate:
    """A run from a season's counts, with all of their counting error in its limits and weeks'."""
    spreads = audit.weeks if audit else {}
    weeks = tuple(_widened(week, spreads.get(at)) for at, week in enumerate(run.weeks))
    return replace(_widened(run, audit.spread if audit else None), weeks=weeks)


_Total = TypeVar("_Total", RunEstimate, Week)


def _widened(total: _Total, audit: Spread | None) -> _Total:
    """Only an audit takes the lower limit below the fish seen: it may show some to be invented."""
    if audit is None:
        return total
    return replace(
        total,
        se=math.sqrt(total.variance + audit.variance),
        low=max(
            min(0.0, total.low),
            total.estimate - math.hypot(total.estimate - total.low, audit.below),
        ),
        high=total.estimate + math.hypot(total.high - total.estimate, audit.above),
        variance=total.variance + audit.variance,
        reviewer_variance=total.reviewer_variance + audit.variance,
    )

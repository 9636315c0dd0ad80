"""One estimate of a run from every count there is, and one interval for every measurable error.

Each night takes the best that is known of it: a trap's whole catch, else the counts of people and
cameras weighted by how much of the night each saw, else the gap model's fill. Every source of
error is then drawn many times over, and the limits are read from the season totals that result.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np

from estimators.best.combining import Nights, combine
from estimators.best.readings import Reading, check_readings
from estimators.best.width import Source, draw_errors, leaves_out, sources_of_width
from estimators.errors import EstimateError
from estimators.gaps import LONGEST_SEASON_NIGHTS
from estimators.gaps.run_process import Floats, Noise
from estimators.nights.species import SpeciesSplit, TrapCatch, in_the_river, split_by_species
from estimators.run import Night, RunTiming, run_timing
from estimators.season import SMALLEST_SILL_SHARE, WEEK_NIGHTS, season_nights

DRAWS = 2000
# Limits further apart than this factor, and by more than a handful of fish, say nothing.
WIDEST_RATIO, HANDFUL = 12, 50
EDGE_NIGHTS = 3
IN_FULL_FLOW = 0.25  # of the best week's rate, on a season's first or last nights

Basis = Literal["trap", "visual", "video", "both", "filled"]


@dataclass(frozen=True)
class BestNight:
    """`basis` is the count that it rests on, and `watched` how much of it that count saw."""

    night: date
    estimate: float
    low: float
    high: float
    seen: float
    basis: Basis
    watched: float


@dataclass(frozen=True)
class BestWeek:
    first: date
    last: date
    nights: int
    counted: int
    seen: float
    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class BestSpecies:
    """`nightly` has its fish on each night of the season."""

    name: str
    estimate: float
    low: float
    high: float
    nightly: tuple[float, ...]


@dataclass(frozen=True)
class BestEstimate:
    """`low` and `high` are 95% limits, which are equal only if people counted every fish.

    `sources` are the causes of the width, largest first, each with the step that would narrow it.
    `unchecked` says that it rests on a machine whose error is assumed, not measured.
    """

    estimate: float
    low: float
    high: float
    seen: float
    unchecked: bool
    sources: tuple[Source, ...]
    leaves_out: str
    timing: RunTiming | None
    weeks: tuple[BestWeek, ...]
    nightly: tuple[BestNight, ...]
    species: tuple[BestSpecies, ...]
    warnings: tuple[str, ...]


def best_estimate(
    readings: Sequence[Reading],
    *,
    first: date | None = None,
    last: date | None = None,
    sill_share: float = 1.0,
    sill_share_se: float | None = None,
    discharge: Mapping[date, float] | None = None,
    temperature: Mapping[date, float] | None = None,
    catches: Sequence[TrapCatch] = (),
    species: str | None = None,
    seed: int = 0,
) -> BestEstimate:
    """The run from `first` to `last`, by default the readings' own range, with 95% limits.

    `catches` are fish of known species, and give each species' part. `species` is the one that
    unnamed fish are taken to be while no sample says otherwise. Where the readings are too few
    to support a total, an `EstimateError` says what is missing.
    """
    if not SMALLEST_SILL_SHARE <= sill_share <= 1:
        raise EstimateError(f"the sill share is {sill_share:g}; it must be from 0.001 to 1")
    if not 0 <= (sill_share_se or 0) <= 0.5:
        raise EstimateError(f"the sill share's SE is {sill_share_se:g}; it must be from 0 to 0.5")
    check_readings(readings)
    dates = season_nights(readings, first, last)
    if len(dates) > LONGEST_SEASON_NIGHTS:
        raise EstimateError(
            f"the best estimate takes up to {LONGEST_SEASON_NIGHTS} nights, not {len(dates)}; "
            "estimate each season apart (--by)"
        )
    warnings: list[str] = []
    inside = [reading for reading in readings if dates[0] <= reading.night <= dates[-1]]
    if outside := sum(
        r.count is not None for r in readings if not dates[0] <= r.night <= dates[-1]
    ):
        warnings.append(f"counts outside {dates[0]} to {dates[-1]} are left out: {outside}")
    noise = Noise.draw(DRAWS, len(dates), seed)
    nights = combine(inside, dates, sill_share, discharge or {}, temperature or {}, noise, warnings)
    errors = draw_errors(nights, sill_share, sill_share_se or 0.0, seed)

    estimate, low, high = _limits(nights, errors.draws, slice(None))
    low = max(low, min(estimate, 0.0))
    if high - low > HANDFUL and high > WIDEST_RATIO * low >= 0:
        raise EstimateError(
            f"the counts would allow any run from {low:,.0f} to {high:,.0f} fish; more nights "
            "must be counted"
        )
    split = split_by_species(
        dates[0], nights.fish, in_the_river(catches, sill_share), species, DRAWS, seed
    )
    nightly = _nightly(nights, errors.draws)
    return BestEstimate(
        estimate=estimate,
        low=low,
        high=high,
        seen=math.fsum(nights.seen),
        unchecked=nights.unchecked,
        sources=sources_of_width(nights, errors),
        leaves_out=leaves_out(nights, sill_share < 1 and sill_share_se is None),
        timing=run_timing([Night(n.night, n.estimate, n.basis != "filled") for n in nightly]),
        weeks=_weeks(nights, errors.draws),
        nightly=nightly,
        species=_species(split, errors.draws),
        warnings=(*warnings, *_edge_warnings(nights.fish), *split.warnings),
    )


def _limits(nights: Nights, draws: Floats, part: slice) -> tuple[float, float, float]:
    estimate = math.fsum(nights.fish[part])
    low, high = np.quantile(draws[:, part].sum(axis=1), [0.025, 0.975]).tolist()
    if high - low < 1e-6:
        return estimate, estimate, estimate
    return estimate, min(estimate, max(low, math.fsum(nights.least[part]))), max(estimate, high)


def _nightly(nights: Nights, draws: Floats) -> tuple[BestNight, ...]:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    low, high = (
        np.minimum(np.maximum(low, nights.least), nights.fish),
        np.maximum(high, nights.fish),
    )
    columns = (nights.fish, low, high, nights.seen)
    return tuple(
        BestNight(night, *numbers, _basis(nights, at), float(nights.watched[at]))  # type: ignore[call-arg]
        for at, (night, numbers) in enumerate(
            zip(nights.dates, np.column_stack(columns).tolist(), strict=True)
        )
    )


def _basis(nights: Nights, at: int) -> Basis:
    if nights.trapped[at] or nights.dark[at]:
        return "trap" if nights.trapped[at] else "filled"
    return {0.0: "visual", 1.0: "video"}.get(nights.by_video[at], "both")  # type: ignore[return-value]


def _weeks(nights: Nights, draws: Floats) -> tuple[BestWeek, ...]:
    weeks = []
    for start in range(0, len(nights.dates), WEEK_NIGHTS):
        part = slice(start, start + WEEK_NIGHTS)
        dates, counted = nights.dates[part], int(np.count_nonzero(~nights.dark[part]))
        seen, limits = math.fsum(nights.seen[part]), _limits(nights, draws, part)
        weeks.append(BestWeek(dates[0], dates[-1], len(dates), counted, seen, *limits))
    return tuple(weeks)


def _species(split: SpeciesSplit, draws: Floats) -> tuple[BestSpecies, ...]:
    found = []
    for part in split.parts:
        estimate = math.fsum(part.fish)
        low, high = np.quantile((draws * part.shares).sum(axis=1), [0.025, 0.975]).tolist()
        limits = min(max(low, 0.0), estimate), max(high, estimate)
        found.append(BestSpecies(part.name, estimate, *limits, tuple(part.fish.tolist())))
    return tuple(found)


def _edge_warnings(fish: Floats) -> list[str]:
    if len(fish) < 2 * WEEK_NIGHTS or fish.sum() < HANDFUL:
        return []
    best_rate = np.convolve(fish, np.ones(WEEK_NIGHTS), "valid").max() / WEEK_NIGHTS
    edges = {"first": fish[:EDGE_NIGHTS].mean(), "last": fish[-EDGE_NIGHTS:].mean()}
    beyond = {"first": "before them", "last": "after them"}
    return [
        f"the {end} nights had {rate / best_rate:.0%} of the best week's fish a night, so many may "
        f"pass {beyond[end]}, and those are not in the total"
        for end, rate in edges.items()
        if rate > IN_FULL_FLOW * best_rate
    ]

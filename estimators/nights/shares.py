"""One species' part of a run, and the wild part of that, from each week's trap catch."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from estimators.errors import EstimateError
from estimators.nights.species import (
    Floats,
    Samples,
    by_week,
    draw_shares,
    source_weeks,
)
from estimators.nights.species import TrapCatch as TrapCatch
from estimators.run import RunEstimate

DRAWS = 2000


@dataclass(frozen=True)
class ShareWeek:
    """`share` of the week's fish, from `caught` fish, which are its neighbours' if `borrowed`."""

    first: date
    share: float
    caught: float
    borrowed: bool
    estimate: float
    count_variance: float
    share_variance: float


@dataclass(frozen=True)
class ShareEstimate:
    """The variance is `count_variance`, from the run, plus `share_variance`, from the catch."""

    estimate: float
    se: float
    low: float
    high: float
    count_variance: float
    share_variance: float
    weeks: tuple[ShareWeek, ...]


@dataclass(frozen=True)
class SpeciesEstimate:
    """`wild` is None when no fish of the species has a known origin."""

    name: str
    total: ShareEstimate
    wild: ShareEstimate | None
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Share:
    """Each week's share and sampled fish, and draws × nights of the share."""

    weekly: Floats
    tries: Floats
    draws: Floats


def estimate_species(
    run: RunEstimate, catches: Sequence[TrapCatch], species: str
) -> SpeciesEstimate:
    """Each week's estimate C × the species' share p of its sampled fish, then × the wild share.

    The variance is p²·Var(C) (Newcomb and Coon 1997) plus the share's own, which allows for the
    share differing from night to night. A week with no catch pools the nearest before and after.
    """
    first, last = run.weeks[0].first, run.weeks[-1].last
    fish = np.array([night.estimate for night in run.nightly])
    samples = Samples.of(first, len(fish), catches, species)
    if not samples.sampled.any():
        raise EstimateError(f"no trap catch from {first} to {last}")
    ours = [catch for catch in catches if catch.species.casefold() == species.casefold()]
    if not ours:
        names = sorted({catch.species for catch in catches})
        raise EstimateError(f"no {species!r} in the trap catch, which has {names}")

    every, share_draws = (
        by_week(samples.sampled.sum(axis=0)),
        samples.share_draws(0, fish, DRAWS, 0),
    )
    by_species = _Share(samples.weekly_shares(fish)[0], every, share_draws)
    total = _apply(run, fish, [by_species], float(samples.sampled[0].sum()))
    with_origin = [TrapCatch(c.night, c.origin, c.count) for c in ours if c.origin]
    origins = Samples.of(first, len(fish), with_origin, "wild")
    wild, known = origins.sampled[0], origins.sampled.sum(axis=0)
    wild_total = None
    if known.any():
        of_species = np.abs(fish) * share_draws.mean(axis=0)
        wild_draws = draw_shares(wild, known, of_species, DRAWS, 1)
        by_origin = _Share(origins.weekly_shares(fish)[0], by_week(known), wild_draws)
        wild_total = _apply(run, fish, [by_species, by_origin], float(wild.sum()))

    outside = math.fsum(catch.count for catch in catches if not first <= catch.night <= last)
    warnings = [f"trapped fish outside the season are left out: {outside:g}"] if outside else []
    for what, lacking, tries in (
        ("species", "no trap catch", every),
        ("wild", f"no trapped {species} of known origin", by_week(known)),
    ):
        borrowing = [str(w.first) for w, n in zip(run.weeks, tries, strict=True) if not n]
        if borrowing and tries.any():
            warnings.append(
                f"{lacking} in the week{'s' * (len(borrowing) > 1)} of {', '.join(borrowing)}: "
                f"the {what} share is borrowed from the neighbouring weeks"
            )
    return SpeciesEstimate(species, total, wild_total, tuple(warnings))


def _apply(run: RunEstimate, fish: Floats, factors: Sequence[_Share], seen: float) -> ShareEstimate:
    """The run times one or two shares. The errors of count and share add as squares, each side."""
    shares = np.prod([factor.weekly for factor in factors], axis=0).tolist()
    drawn = by_week(fish * np.prod([factor.draws for factor in factors], axis=0))
    tries = factors[-1].tries
    weeks = tuple(
        ShareWeek(
            first=week.first,
            share=shares[at],
            caught=float(tries[source_weeks(tries, at)].sum()),
            borrowed=any(not factor.tries[at] for factor in factors),
            estimate=week.estimate * shares[at],
            count_variance=week.variance * shares[at] ** 2,
            share_variance=float(drawn[:, at].var()),
        )
        for at, week in enumerate(run.weeks)
    )
    estimate = math.fsum(week.estimate for week in weeks)
    from_counts = math.fsum(week.count_variance for week in weeks)
    # The gap model's weeks err together, so its season has more variance than their sum.
    if weekly := math.fsum(week.variance for week in run.weeks):
        from_counts *= run.variance / weekly
    totals = drawn.sum(axis=1)
    from_shares = float(totals.var())
    fewest, most = np.quantile(totals, [0.025, 0.975]).tolist()
    of_run = math.sqrt(from_counts / run.variance) if run.variance else 0.0
    below = math.hypot(max(estimate - fewest, 0), of_run * (run.estimate - run.low))
    above = math.hypot(max(most - estimate, 0), of_run * (run.high - run.estimate))
    low, se = min(estimate, max(estimate - below, seen)), math.sqrt(from_counts + from_shares)
    return ShareEstimate(estimate, se, low, estimate + above, from_counts, from_shares, weeks)

"""One species' part of a run, and the wild part of that, from each week's trap catch."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

from estimators.errors import EstimateError
from estimators.run import RunEstimate, normal_limits
from estimators.season import WEEK_NIGHTS


@dataclass(frozen=True)
class TrapCatch:
    """Fish of one species and origin caught on a night. `origin` is None where it is unknown."""

    night: date
    species: str
    count: float = 1
    origin: Literal["wild", "hatchery"] | None = None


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
class _Proportion:
    """`hits` among `tries` in each week, and the weeks whose catch each week relies on."""

    hits: list[float]
    tries: list[float]

    def sources(self, week: int) -> list[int]:
        if self.tries[week]:
            return [week]
        having = [at for at, tries in enumerate(self.tries) if tries]
        return [at for at in having if at < week][-1:] + [at for at in having if at > week][:1]

    def caught(self, week: int) -> float:
        return sum(self.tries[at] for at in self.sources(week))

    def share(self, week: int) -> float:
        return sum(self.hits[at] for at in self.sources(week)) / self.caught(week)

    def variance(self, fish: dict[int, float]) -> float:
        """Of Σ fish × share. Weeks that rely on one catch err together."""
        leverage: dict[int, float] = defaultdict(float)
        for week, number in fish.items():
            for at in self.sources(week):
                leverage[at] += number / self.caught(week)
        return math.fsum(
            weight**2 * self.hits[at] * max(0.0, 1 - self.hits[at] / self.tries[at])
            for at, weight in leverage.items()
        )


def estimate_species(
    run: RunEstimate, catches: Sequence[TrapCatch], species: str
) -> SpeciesEstimate:
    """Each week's estimate C × the species' share p of its m trapped fish, then × the wild share.

    The variance is p²·Var(C) (Newcomb and Coon 1997) plus the share's own, C²·p(1−p)/m. A week
    with no catch pools the nearest catches before and after it.
    """
    every, ours, known, wild = ([0.0] * len(run.weeks) for _ in range(4))
    outside = 0.0
    for row, catch in enumerate(catches):
        if not 0 <= catch.count < math.inf:
            raise EstimateError(f"a catch of {catch.count:g} is not a number of fish", row=row)
        if not run.weeks[0].first <= catch.night <= run.weeks[-1].last:
            outside += catch.count
            continue
        week = (catch.night - run.weeks[0].first).days // WEEK_NIGHTS
        every[week] += catch.count
        if catch.species.casefold() == species.casefold():
            ours[week] += catch.count
            known[week] += catch.count * (catch.origin is not None)
            wild[week] += catch.count * (catch.origin == "wild")
    if not any(every):
        raise EstimateError(f"no trap catch from {run.weeks[0].first} to {run.weeks[-1].last}")
    if species.casefold() not in {catch.species.casefold() for catch in catches}:
        names = sorted({catch.species for catch in catches})
        raise EstimateError(f"no {species!r} in the trap catch, which has {names}")

    by_species, by_origin = _Proportion(ours, every), _Proportion(wild, known)
    total = _apply(run, [by_species])
    wild_total = _apply(run, [by_species, by_origin]) if any(known) else None
    warnings = [f"trapped fish outside the season are left out: {outside:g}"] if outside else []
    for what, lacking, tries in (
        ("species", "no trap catch", every),
        ("wild", f"no trapped {species} of known origin", known),
    ):
        borrowing = [str(w.first) for w, fish in zip(run.weeks, tries, strict=True) if not fish]
        if borrowing and any(tries):
            warnings.append(
                f"{lacking} in the week{'s' * (len(borrowing) > 1)} of {', '.join(borrowing)}: "
                f"the {what} share is borrowed from the neighbouring weeks"
            )
    return SpeciesEstimate(species, total, wild_total, tuple(warnings))


def _apply(run: RunEstimate, factors: Sequence[_Proportion]) -> ShareEstimate:
    """The run times one or two proportions, with their variance by the delta method."""

    def share(week: int, without: _Proportion | None = None) -> float:
        return math.prod(factor.share(week) for factor in factors if factor is not without)

    def share_variance(weeks: Sequence[int]) -> float:
        return math.fsum(
            factor.variance({at: run.weeks[at].estimate * share(at, factor) for at in weeks})
            for factor in factors
        )

    weeks = tuple(
        ShareWeek(
            first=week.first,
            share=share(at),
            caught=factors[-1].caught(at),
            borrowed=any(not factor.tries[at] for factor in factors),
            estimate=week.estimate * share(at),
            count_variance=week.variance * share(at) ** 2,
            share_variance=share_variance([at]),
        )
        for at, week in enumerate(run.weeks)
    )
    estimate = math.fsum(week.estimate for week in weeks)
    from_counts = math.fsum(week.count_variance for week in weeks)
    # The gap model's weeks err together, so its season has more variance than their sum.
    if weekly := math.fsum(week.variance for week in run.weeks):
        from_counts *= run.variance / weekly
    from_shares = share_variance(range(len(weeks)))
    low, high = normal_limits(estimate, from_counts + from_shares, sum(factors[-1].hits))
    se = math.sqrt(from_counts + from_shares)
    return ShareEstimate(estimate, se, low, high, from_counts, from_shares, weeks)

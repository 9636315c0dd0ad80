"""The adults that each brood year produced (Korman et al. 2011, 2.2.4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import fmean

import numpy as np

from estimators.across_years.age_shares import age_shares
from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_distinct

# A longer record is a mistyped year.
LONGEST_RECORD_YEARS = 200


@dataclass(frozen=True)
class ReturnYear:
    """One year's wild and hatchery adults, and their make-up by total age."""

    year: int
    wild: float | None  # escapement; None: not surveyed
    hatchery: float = 0  # these spawn, but are no wild brood's recruits
    ages: Mapping[int, float] = field(default_factory=dict)  # wild maiden fish by total age


@dataclass(frozen=True)
class Brood:
    year: int
    spawners: float
    recruits: float
    recruits_per_spawner: float | None
    complete: bool  # every age has had its year to return


@dataclass(frozen=True)
class Recruitment:
    """The adults that each brood year produced, and their mean."""

    broods: tuple[Brood, ...]
    mean_recruits: float | None  # of the complete broods
    warnings: tuple[str, ...]


def recruits_by_brood(years: Sequence[ReturnYear], *, repeat_spawners: float = 0) -> Recruitment:
    """R(t) = (1 − repeat spawners) × Σ over ages a of wild(t+a) × share(t+a, a).

    A year with no escapement takes the straight line between its neighbours.
    """
    if not 0 <= repeat_spawners < 1:
        raise EstimateError(f"repeat spawners is {repeat_spawners:g}; it must be from 0 to under 1")
    check_distinct("year", (year.year for year in years))
    for row, year in enumerate(years):
        with blaming(row):
            check_amounts(wild=year.wild, hatchery=year.hatchery)
    wild, warnings = _wild_escapements(years)
    listed = {year.year: year for year in years}
    *own, mean = age_shares([*(year.ages for year in years), {}])
    shares = dict(zip(listed, own, strict=True))

    broods = []
    for brood in wild:
        returned = [age for age in mean if brood + age in wild]
        if returned:
            recruits = (1 - repeat_spawners) * sum(
                wild[brood + age] * shares.get(brood + age, mean)[age] for age in returned
            )
            spawners = wild[brood] + (listed[brood].hatchery if brood in listed else 0)
            per_spawner = recruits / spawners if spawners >= 1 else None
            broods.append(Brood(brood, spawners, recruits, per_spawner, len(returned) == len(mean)))
    if not broods:
        raise EstimateError(f"no brood has returned yet: the youngest adults are {min(mean)}")
    if young := [str(brood.year) for brood in broods if not brood.complete]:
        warnings.append(f"older fish are still to return to brood {', '.join(young)}")
    complete = [brood.recruits for brood in broods if brood.complete]
    return Recruitment(tuple(broods), fmean(complete) if complete else None, tuple(warnings))


def _wild_escapements(years: Sequence[ReturnYear]) -> tuple[dict[int, float], list[str]]:
    known = dict(sorted((year.year, year.wild) for year in years if year.wild is not None))
    if not known:
        raise EstimateError("no year has an escapement")
    first, last = min(known), max(known)
    if last - first > LONGEST_RECORD_YEARS:
        raise EstimateError(f"{first} to {last} is more than {LONGEST_RECORD_YEARS} years")
    span = range(first, last + 1)
    filled = np.interp(span, list(known), list(known.values())).tolist()
    gaps = ", ".join(str(year) for year in span if year not in known)
    warnings = [f"the escapement of {gaps} is interpolated"] if gaps else []
    return dict(zip(span, filled, strict=True)), warnings

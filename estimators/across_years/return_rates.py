"""The share of hatchery smolts that came back, and wild survival at sea (Korman et al. 2011)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from estimators.across_years.age_shares import age_shares
from estimators.errors import EstimateError
from estimators.input_checks import (
    blaming,
    check_amounts,
    check_distinct,
    check_divisors,
    check_part,
)


@dataclass(frozen=True)
class HatcheryYear:
    """One year's smolts released, and its returning adults with their years at sea."""

    year: int
    released: float | None = None  # smolts
    escapement: float | None = None  # hatchery adults
    ocean_ages: Mapping[int, float] = field(default_factory=dict)


@dataclass(frozen=True)
class ReleaseReturn:
    year: int
    released: float
    returned: float
    return_rate: float
    wild_survival: float | None
    complete: bool  # there is an escapement for the year of every ocean age


@dataclass(frozen=True)
class ReturnRates:
    """The share of each year's released smolts that came back as adults."""

    releases: tuple[ReleaseReturn, ...]
    warnings: tuple[str, ...]


def return_rates(
    years: Sequence[HatcheryYear], *, survival_ratio: float | None = None
) -> ReturnRates:
    """Rate(t) = Σ over ocean ages a of escapement(t+a) × share(t+a, a) / released(t).

    `survival_ratio` is wild over hatchery smolts' survival, from a tagging study; wild marine
    survival is the return rate times it (Tables 2.18 and 2.19).
    """
    check_divisors(survival_ratio=survival_ratio)
    check_distinct("year", (year.year for year in years))
    for row, year in enumerate(years):
        with blaming(row):
            check_amounts(released=year.released, escapement=year.escapement)
    shares = age_shares([year.ocean_ages for year in years])
    adults = {  # by release year and ocean age
        (year.year - age, age): year.escapement * share
        for year, by_age in zip(years, shares, strict=True)
        if year.escapement is not None
        for age, share in by_age.items()
    }
    releases, warnings = [], []
    for row, year in enumerate(years):
        if not year.released:
            continue
        returned = sum(adults.get((year.year, age), 0) for age in shares[0])
        with blaming(row):
            check_part("the number that returned", returned, "released", year.released)
        rate = returned / year.released
        survival = None if survival_ratio is None else rate * survival_ratio
        if survival is not None and survival > 1:
            raise EstimateError(f"the ratio puts wild survival at {survival:.0%}", row=row)
        unseen = [str(year.year + age) for age in shares[0] if (year.year, age) not in adults]
        releases.append(
            ReleaseReturn(year.year, year.released, returned, rate, survival, not unseen)
        )
        if unseen:
            warnings.append(
                f"the {year.year} release's rate leaves out any fish that returned in "
                f"{', '.join(unseen)}, for which there is no escapement"
            )
    if not releases:
        raise EstimateError("no year has a release")
    released_in = {release.year for release in releases}
    if strays := round(sum(fish for (year, _), fish in adults.items() if year not in released_in)):
        warnings.append(f"{strays:,} adults went to sea in years with no release, and are left out")
    return ReturnRates(tuple(sorted(releases, key=lambda release: release.year)), tuple(warnings))

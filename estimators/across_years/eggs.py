"""The eggs laid in each year (Korman et al. 2011, Table 2.17)."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_distinct, check_shares

# The paper uses a curve for Keogh River steelhead that it does not print. This power law is
# fitted to the eight lengths and fecundities of its table, and meets each within 0.3%.
_EGGS_AT_750_MM = 4108.8
_LENGTH_POWER = 3.0347
# Outside this a length is in other units, or is no adult steelhead's.
_ADULT_LENGTHS_MM = (300, 1200)


@dataclass(frozen=True)
class SpawningYear:
    """One year's spawners, with the eggs per female or a length from which to predict them."""

    year: int
    escapement: float
    female_share: float | None = None
    fecundity: float | None = None
    fork_length_mm: float | None = None  # the females' mean, used where fecundity is not given


@dataclass(frozen=True)
class YearEggs:
    year: int
    escapement: float
    fecundity: float | None
    eggs_per_spawner: float
    eggs: float


@dataclass(frozen=True)
class EggDeposition:
    """The eggs laid in each year, and the mean for each spawner."""

    years: tuple[YearEggs, ...]
    mean_eggs_per_spawner: float
    warnings: tuple[str, ...]


def egg_deposition(years: Sequence[SpawningYear]) -> EggDeposition:
    """Eggs = escapement × share of females × fecundity.

    A year without its own share or fecundity takes the others' mean eggs per spawner.
    """
    check_distinct("year", (year.year for year in years))
    fecundity, per_spawner = {}, {}
    for row, year in enumerate(years):
        with blaming(row):
            check_amounts(escapement=year.escapement, fecundity=year.fecundity)
            check_shares(female_share=year.female_share)
            fecundity[year.year] = eggs = _fecundity(year)
        if eggs is not None and year.female_share is not None:
            per_spawner[year.year] = eggs * year.female_share
    if not per_spawner:
        raise EstimateError("no year has both a female_share and a fecundity or fork_length_mm")
    mean = fmean(per_spawner.values())

    warnings = []
    if any(year.fecundity is None and year.fork_length_mm is not None for year in years):
        warnings.append("fecundity from fork length follows a curve for Keogh River steelhead")
    if unsampled := [str(year.year) for year in years if year.year not in per_spawner]:
        warnings.append(f"the mean eggs per spawner stands in for {', '.join(unsampled)}")
    laid = []
    for year in sorted(years, key=lambda year: year.year):
        rate = per_spawner.get(year.year, mean)
        laid.append(
            YearEggs(year.year, year.escapement, fecundity[year.year], rate, rate * year.escapement)
        )
    return EggDeposition(tuple(laid), mean, tuple(warnings))


def _fecundity(year: SpawningYear) -> float | None:
    if year.fecundity is not None or year.fork_length_mm is None:
        return year.fecundity
    shortest, longest = _ADULT_LENGTHS_MM
    if not shortest <= year.fork_length_mm <= longest:
        raise EstimateError(
            f"fork_length_mm is {year.fork_length_mm:g}; it must be from {shortest} to {longest}"
        )
    return float(_EGGS_AT_750_MM * (year.fork_length_mm / 750) ** _LENGTH_POWER)

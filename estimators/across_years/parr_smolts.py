"""Smolts predicted from spring parr, against a trap's estimate (Korman et al. 2011, 3.2.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.input_checks import blaming, check_amounts, check_distinct, check_divisors
from estimators.limits import log_limits


@dataclass(frozen=True)
class SmoltYear:
    """One spring's parr above the trap, and the smolts that passed it some weeks later.

    A parr of age 1 in April is a smolt of age 2 in May. The standard errors may be unknown.
    """

    year: int
    parr_age_1: float
    parr_age_2: float
    smolts_age_2: float
    smolts_age_3: float
    parr_age_2_se: float | None = None
    smolts_age_3_se: float | None = None


@dataclass(frozen=True)
class ComparedYear:
    year: int
    predicted: float  # smolts of age 3, which are all the parr of age 2
    trapped: float
    ratio: float  # trapped over predicted, with 95% limits if both have a standard error
    ratio_low: float | None
    ratio_high: float | None
    predicted_age_2: float  # the parr of age 1 that must leave, to keep the trap's ratio of ages
    smolting_share: float


@dataclass(frozen=True)
class SmoltComparison:
    """Each of the `years`, and the geometric mean of their ratios of trap to survey."""

    mean_ratio: float
    years: tuple[ComparedYear, ...]
    warnings: tuple[str, ...]


def compare_parr_and_smolts(years: Sequence[SmoltYear]) -> SmoltComparison:
    """Every parr of age 2 is taken to leave that spring, and none to die before the trap.

    ratio = smolts of age 3 / parr of age 2
    smolting share = parr of age 2 × (smolts of age 2 / smolts of age 3) / parr of age 1
    """
    check_distinct("year", (year.year for year in years))
    compared, warnings = [], []
    for row, year in enumerate(years):
        with blaming(row):
            found = _compare(year)
        compared.append(found)
        if found.smolting_share > 1:
            warnings.append(
                f"{year.year}: more parr of age 1 would have to leave than there were, so the "
                "survey is low or the two programs age fish differently"
            )
        if not (found.ratio_low or 0) <= 1 <= (found.ratio_high or math.inf):
            warnings.append(
                f"{year.year}: survey and trap differ by more than their errors explain"
            )
    mean = math.exp(math.fsum(math.log(year.ratio) for year in compared) / len(compared))
    return SmoltComparison(mean, tuple(compared), tuple(warnings))


def _compare(year: SmoltYear) -> ComparedYear:
    parr, smolts = year.parr_age_2, year.smolts_age_3
    check_divisors(parr_age_1=year.parr_age_1, parr_age_2=parr, smolts_age_3=smolts)
    check_amounts(
        smolts_age_2=year.smolts_age_2,
        parr_age_2_se=year.parr_age_2_se,
        smolts_age_3_se=year.smolts_age_3_se,
    )
    ratio, low, high = smolts / parr, None, None
    if year.parr_age_2_se is not None and year.smolts_age_3_se is not None:
        cv = math.hypot(year.parr_age_2_se / parr, year.smolts_age_3_se / smolts)
        low, high = log_limits(ratio, ratio * cv)
    leaving = year.smolts_age_2 / ratio
    return ComparedYear(
        year.year, parr, smolts, ratio, low, high, leaving, leaving / year.parr_age_1
    )

"""Each return year's adults split by age, for the methods that follow a brood across years."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts


def age_shares(aged: Sequence[Mapping[int, float]]) -> list[dict[int, float]]:
    """Shares that sum to 1, from each year's counts, percentages or shares by age.

    A year in which no fish were aged takes the mean of the years in which some were.
    """
    for row, year in enumerate(aged):
        with blaming(row):
            check_amounts(**{f"age {age}": fish for age, fish in year.items()})
    ages = sorted({age for year in aged for age, fish in year.items() if fish})
    if not ages:
        raise EstimateError("no year has any aged fish")
    own = {
        row: {age: year.get(age, 0) / total for age in ages}
        for row, year in enumerate(aged)
        if (total := sum(year.values()))
    }
    mean = {age: fmean(shares[age] for shares in own.values()) for age in ages}
    return [own.get(row, mean) for row in range(len(aged))]

"""How a hatchery release's stay above the trap changes with its date (Dolphin 2005, Figure 8)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from scipy import stats

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_few_enough

FEWEST_RELEASES = 3  # two always lie on a line
_YEAR_DAYS = 365


@dataclass(frozen=True)
class ReleaseStay:
    """The day of a release, and the mean days that its fish stayed above the trap."""

    day: date
    mean_days: float


@dataclass(frozen=True)
class FittedStay:
    date: date
    day_of_year: int  # past 365 where the releases run over the new year
    mean_days: float
    fitted_days: float


@dataclass(frozen=True)
class ResidenceTrend:
    """`slope` is the days of stay gained for each day that a release is later, with 95% limits."""

    slope: float
    slope_low: float
    slope_high: float
    r_squared: float
    releases: tuple[FittedStay, ...]
    warnings: tuple[str, ...]


def residence_trend(stays: Sequence[ReleaseStay]) -> ResidenceTrend:
    """The least-squares line of mean stay on the day of the year, through every year's releases."""
    check_few_enough("releases", stays)
    for row, stay in enumerate(stays):
        with blaming(row):
            check_amounts(mean_days=stay.mean_days)
    days = _days_of_year(stays)
    if len(stays) < FEWEST_RELEASES or len(set(days)) < 2:
        raise EstimateError(f"a trend needs {FEWEST_RELEASES} releases, on two or more dates")
    line = stats.linregress(days, [stay.mean_days for stay in stays])
    is_flat = len({stay.mean_days for stay in stays}) == 1
    margin = 0.0 if is_flat else float(stats.t.ppf(0.975, len(stays) - 2) * line.stderr)
    fitted = [
        FittedStay(stay.day, day, stay.mean_days, float(line.intercept + line.slope * day))
        for stay, day in zip(stays, days, strict=True)
    ]
    warnings = []
    if len({stay.day.year for stay in stays}) < len(stays):
        warnings.append(
            "releases of one year are told apart only by a model, so their stays err together and "
            "the slope's interval may be too narrow"
        )
    slope, explained = float(line.slope), 0.0 if is_flat else float(line.rvalue**2)
    in_order = tuple(sorted(fitted, key=lambda stay: stay.day_of_year))
    return ResidenceTrend(
        slope, slope - margin, slope + margin, explained, in_order, tuple(warnings)
    )


def _days_of_year(stays: Sequence[ReleaseStay]) -> list[int]:
    """Counted on from the end of the longest part of the year that has no release."""
    days = [stay.day.timetuple().tm_yday for stay in stays]
    first = min(days, key=lambda start: max((day - start) % _YEAR_DAYS for day in days), default=0)
    return [day + _YEAR_DAYS * (day < first) for day in days]

"""Spawners from a count of their nests (Korman et al. 2011, 2.2.6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts, check_divisors, check_shares

# The paper's values for steelhead.
REDDS_PER_FEMALE = 1.2
FEMALE_SHARE = 0.5


@dataclass(frozen=True)
class ReddSurvey:
    """The new redds (nests) found on one day."""

    day: date | None
    redds: int  # not counted on an earlier survey


@dataclass(frozen=True)
class SpawnersToDate:
    date: date
    redds: int
    spawners: float


@dataclass(frozen=True)
class ReddEstimate:
    """It has no interval: the error lies in the two conversions, which a count does not measure."""

    estimate: float
    redds: int
    females: float
    to_date: tuple[SpawnersToDate, ...]
    se: None = None
    low: None = None
    high: None = None
    warnings: tuple[str, ...] = ()


def spawners_from_redds(
    surveys: Sequence[ReddSurvey],
    *,
    redds_per_female: float = REDDS_PER_FEMALE,
    female_share: float = FEMALE_SHARE,
) -> ReddEstimate:
    """Spawners = redds / redds per female / the share of spawners that are female."""
    check_divisors(redds_per_female=redds_per_female)
    check_shares(female_share=female_share)
    if not surveys:
        raise EstimateError("there is no survey to estimate from")
    for row, survey in enumerate(surveys):
        with blaming(row):
            check_amounts(redds=survey.redds)
    spawners_per_redd = 1 / redds_per_female / female_share
    so_far, to_date = 0, {}
    for day, new in sorted((survey.day, survey.redds) for survey in surveys if survey.day):
        so_far += new
        to_date[day] = SpawnersToDate(day, so_far, so_far * spawners_per_redd)
    redds = sum(survey.redds for survey in surveys)
    return ReddEstimate(
        redds * spawners_per_redd, redds, redds / redds_per_female, tuple(to_date.values())
    )

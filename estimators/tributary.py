"""A tributary's spawners, from the share of tagged fish that entered it (Korman et al. 2011)."""

import math
from dataclasses import dataclass

from scipy import stats

from estimators.errors import EstimateError
from estimators.input_checks import check_amounts, check_part
from estimators.limits import widened
from estimators.petersen import FEW_RECAPTURES


@dataclass(frozen=True)
class TributaryEstimate:
    """A tributary's spawners, and its `share` of the river's tagged fish.

    `se` is its standard error, and `low` and `high` are its 95% limits.
    """

    estimate: float
    se: float
    low: float
    high: float
    share: float
    warnings: tuple[str, ...]


def tributary_escapement(
    escapement: float, tagged: int, entered: int, *, escapement_se: float = 0
) -> TributaryEstimate:
    """The whole river's escapement × entered / tagged.

    The limits are Wilson's for the share, which hold with a handful of tags, widened by the
    error of the escapement.
    """
    check_amounts(
        escapement=escapement, tagged=tagged, entered=entered, escapement_se=escapement_se
    )
    if tagged == 0:
        raise EstimateError("no fish were tagged")
    check_part("entered", entered, "tagged", tagged)
    check_part("tagged", tagged, "escapement", escapement)
    share, cv = entered / tagged, escapement_se / escapement
    estimate = escapement * share
    wilson = stats.binomtest(entered, tagged).proportion_ci(method="wilson")
    low, high = widened(estimate, escapement * wilson.low, escapement * wilson.high, cv)
    se = math.hypot(escapement * math.sqrt(share * (1 - share) / tagged), estimate * cv)
    warnings = []
    if entered <= FEW_RECAPTURES:
        warnings.append(f"only {entered} tagged fish entered: go by the limits, not by the se")
    if not escapement_se:
        warnings.append("the interval takes the whole river's escapement as exact")
    return TributaryEstimate(estimate, se, float(low), float(high), share, tuple(warnings))

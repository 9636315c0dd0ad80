"""How many marked fish a stratified study must release (Taylor and Wright 2010, Eq. 1-2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.input_checks import blaming, check_distinct, check_divisors, check_shares
from estimators.petersen import FEW_RECAPTURES

# The paper's curve through the table of Carlson et al. (1998), for 95% confidence.
_K_SCALE = 3e6
_K_POWER = -1.8893


@dataclass(frozen=True)
class PlannedStratum:
    """A period's expected share of the run, and the share of its fish that the trap will take."""

    name: str
    share: float  # of the run, on any scale: percentages, or last year's estimates
    efficiency: float


@dataclass(frozen=True)
class StratumMarks:
    stratum: str
    share: float
    efficiency: float
    marks: int
    expected_recaptures: float


@dataclass(frozen=True)
class MarkPlan:
    """The marked fish to release, in all and in each of the `strata`."""

    marks: int
    stratum_error: float
    strata: tuple[StratumMarks, ...]
    warnings: tuple[str, ...]


def marks_to_release(strata: Sequence[PlannedStratum], error: float) -> MarkPlan:
    """The marks that put the total within ± `error` (a share of it) 19 times in 20.

    Each stratum may err by r = error / sqrt(Σ share²), and needs 3·10⁶ × r^−1.8893 / efficiency
    marks, with r and efficiency in percent.
    """
    check_shares(error=error)
    check_distinct("stratum", (stratum.name for stratum in strata))
    for row, stratum in enumerate(strata):
        with blaming(row):
            check_divisors(share=stratum.share)
            check_shares(efficiency=stratum.efficiency)
    whole = sum(stratum.share for stratum in strata)
    stratum_error = error / math.hypot(*(stratum.share / whole for stratum in strata))
    recaptures = _K_SCALE * (100 * stratum_error) ** _K_POWER / 100
    planned = tuple(
        StratumMarks(
            stratum.name,
            stratum.share / whole,
            stratum.efficiency,
            max(1, round(recaptures / stratum.efficiency)),
            recaptures,
        )
        for stratum in strata
    )
    warnings = []
    if recaptures < FEW_RECAPTURES + 1:
        warnings.append(
            f"this plan expects {recaptures:.1f} recaptures a stratum; release enough for more "
            f"than {FEW_RECAPTURES}, or the estimate will run low"
        )
    return MarkPlan(sum(part.marks for part in planned), stratum_error, planned, tuple(warnings))

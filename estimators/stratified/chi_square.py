"""The χ² tests of a mark-recapture study's assumptions (Taylor and Wright 2010, 2.2.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts

SIGNIFICANT = 0.05
# The paper's size classes: 65-74 mm, 75-84 mm and so on.
CLASS_WIDTH_MM = 10
CLASS_START_MM = 5
# The usual floor for χ² to apply; thinner size classes join their neighbours.
LEAST_EXPECTED = 5


@dataclass(frozen=True)
class ChiSquare:
    chi_square: float
    df: int
    p: float


@dataclass(frozen=True)
class LengthCount:
    """How many fish of one length were measured: at marking, at recapture, and unmarked."""

    length_mm: float
    marked: int
    recaptured: int
    unmarked: int


@dataclass(frozen=True)
class SizeTests:
    """A test is None where too few fish were measured for it."""

    marking: ChiSquare | None  # marked against unmarked
    recapture: ChiSquare | None  # recaptured against not recaptured


def same_shares(first: Sequence[float], second: Sequence[float]) -> ChiSquare | None:
    """Pearson's test that two rows of counts are spread alike, with no continuity correction."""
    table = np.array([first, second], dtype=float).reshape(2, -1)
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return None
    test = stats.chi2_contingency(table, correction=False)
    return ChiSquare(float(test.statistic), int(test.dof), float(test.pvalue))


def size_tests(lengths: Sequence[LengthCount], marks_released: float) -> SizeTests:
    """Whether marking, and then the trap, picked fish by size.

    Where every mark was measured, those not recaptured are known by subtraction. Where only
    some were, the measured marks stand for them.
    """
    classes: dict[float, list[int]] = {}
    for row, fish in enumerate(lengths):
        counts = {"marked": fish.marked, "recaptured": fish.recaptured, "unmarked": fish.unmarked}
        with blaming(row):
            check_amounts(length_mm=fish.length_mm, **counts)
        totals = classes.setdefault((fish.length_mm - CLASS_START_MM) // CLASS_WIDTH_MM, [0, 0, 0])
        totals[:] = [total + count for total, count in zip(totals, counts.values(), strict=True)]
    if not classes:
        raise EstimateError("there is no length to test")
    marked, recaptured, unmarked = np.array([classes[size] for size in sorted(classes)]).T
    all_measured = marked.sum() == marks_released and (marked >= recaptured).all()
    missed = marked - recaptured if all_measured else marked
    return SizeTests(
        marking=same_shares(*_join_thin(marked.tolist(), unmarked.tolist())),
        recapture=same_shares(*_join_thin(recaptured.tolist(), missed.tolist())),
    )


def _join_thin(first: list[int], second: list[int]) -> tuple[list[int], list[int]]:
    smaller, both = min(sum(first), sum(second)), sum(first) + sum(second)
    joined: list[list[int]] = [[0, 0]]

    def thin() -> bool:
        return sum(joined[-1]) * smaller < LEAST_EXPECTED * both

    for one, other in zip(first, second, strict=True):
        if not thin():
            joined.append([0, 0])
        joined[-1] = [joined[-1][0] + one, joined[-1][1] + other]
    if thin() and len(joined) > 1:
        one, other = joined.pop()
        joined[-1] = [joined[-1][0] + one, joined[-1][1] + other]
    return [pair[0] for pair in joined], [pair[1] for pair in joined]

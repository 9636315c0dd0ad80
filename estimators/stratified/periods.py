"""Strata as a row of equal periods, between which marked fish may travel."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from estimators.errors import EstimateError
from estimators.input_checks import blaming, check_amounts

LAST_OF_YEAR = ("12", "52", "53", "365", "366")  # months, weeks or days, which 1 may follow


def recapture_table(by_delay: Sequence[Sequence[int]]) -> NDArray[np.float64]:
    """Recaptures by stratum of release and of catch, from each release's by strata since."""
    table = np.zeros((len(by_delay), len(by_delay)))
    for row, recaptures in enumerate(by_delay):
        for delay, fish in enumerate(recaptures):
            with blaming(row):
                check_amounts(recaptured=fish)
            if row + delay < len(table):
                table[row, row + delay] = fish
            elif fish:
                raise EstimateError(
                    f"recaptured_{delay} falls after the last stratum: add a row, with its catch, "
                    "for each stratum in which marks were caught",
                    row=row,
                )
    return table


def check_equal_periods(names: Sequence[str]) -> None:
    """A row left out, or out of place, would put fish in the wrong stratum, or lose them."""
    for row, name in enumerate(names):
        if name in names[:row]:
            raise EstimateError(f"stratum {name!r} is here twice", row=row)
    try:
        steps = np.diff([_place_in_time(name) for name in names])
    except ValueError:
        return
    for row, step in enumerate(steps, start=1):
        new_year = names[row - 1] in LAST_OF_YEAR and names[row] == "1"
        if step != np.abs(steps).min() and not new_year:
            raise EstimateError(
                f"stratum {names[row]} follows {names[row - 1]}: strata must be equal periods in "
                "order, with a row of empty counts for each that was not sampled",
                row=row,
            )


def _place_in_time(name: str) -> int:
    return date.fromisoformat(name[:10]).toordinal() if "-" in name else int(name)

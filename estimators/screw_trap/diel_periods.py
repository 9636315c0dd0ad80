"""When dawn, day, dusk and night begin at a site."""

import math
from datetime import date, timedelta, tzinfo
from functools import lru_cache

import numpy as np
from astral import Observer, sun
from numpy.typing import NDArray
from scipy import optimize

from estimators.errors import EstimateError

PERIODS = ("dawn", "day", "dusk", "night")
HOUR_S = 3600
# Dolphin (2005) does not define dawn and dusk; here they reach this far either side of the sun's
# crossing of the horizon.
TWILIGHT_REACH_S = HOUR_S
# The sun's centre at sunrise, allowing for its radius and for refraction.
_HORIZON_DEGREES = -0.833


def period_edges(
    first: date, days: int, latitude: float, longitude: float, zone: tzinfo
) -> NDArray[np.float64]:
    """The POSIX times at which each day's four periods begin, and at which the last night ends.

    A day runs from dawn to dawn, so a night belongs to the date of its evening. In a polar summer
    or winter, night or day shrinks to nothing.
    """
    if not (abs(latitude) <= 90 and abs(longitude) <= 180):
        raise EstimateError(f"latitude {latitude:g}, longitude {longitude:g} is not on the Earth")
    edges = [
        edge
        for day in range(days + 1)
        for edge in _edges_of_day(first + timedelta(days=day), latitude, longitude, zone)
    ]
    return np.maximum.accumulate(edges[: days * len(PERIODS) + 1])


def clock_fits_longitude(day: date, longitude: float, zone: tzinfo) -> bool:
    """False when the sun is highest far from noon, as it is if a longitude has lost its sign."""
    return 9 <= sun.noon(Observer(0, longitude), day, zone).hour < 16


@lru_cache(maxsize=4096)
def _edges_of_day(day: date, latitude: float, longitude: float, zone: tzinfo) -> list[float]:
    site = Observer(latitude, longitude)
    noon = sun.noon(site, day, zone)
    noon -= noon.date() - day  # Beside the date line, astral's day is the next one.

    def height(seconds: float) -> float:
        moment = noon + timedelta(seconds=seconds)
        return sun.elevation(site, moment, with_refraction=False) - _HORIZON_DEGREES

    def crossing(midnight_s: float) -> float:
        """Seconds from noon. astral's own sunset fails in the north, where it follows midnight."""
        if height(0) <= 0:
            seconds = 0.0
        elif height(midnight_s) >= 0:
            seconds = midnight_s
        else:
            seconds = optimize.brentq(height, 0, midnight_s, xtol=1)
        room = min(max(abs(seconds), TWILIGHT_REACH_S), abs(midnight_s) - TWILIGHT_REACH_S)
        return math.copysign(room, midnight_s)

    return [
        noon.timestamp() + crossing(midnight_s) + side * TWILIGHT_REACH_S
        for midnight_s in (-12 * HOUR_S, 12 * HOUR_S)
        for side in (-1, 1)
    ]

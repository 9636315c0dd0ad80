"""A simulated season at a screw trap, whose true run is known."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from estimators.screw_trap.residence import Release
from estimators.screw_trap.sets import TrapSet, TrapSite

SITE = TrapSite(48.84, -122.59, ZoneInfo("America/Los_Angeles"))
OPENING = datetime(2026, 4, 20)
DAYS = 50
# The hours at which a day's sets may start, and how long they last: dawn, day, dusk and night.
SHIFTS = ((5, 2), (10, 6), (19.5, 2), (22, 5))
ALL_DAY = ((8, 24),)
RELEASES = ((8, 60_000), (22, 90_000))  # day, fish
MEAN_STAY_DAYS = 5
WILD = 100_000


@dataclass(frozen=True)
class SimulatedSeason:
    sets: list[TrapSet]
    releases: list[Release]
    run: float


def simulate(
    random: np.random.Generator,
    efficiency: Callable[[float], float],
    shifts_worked: float = 0.5,
    shifts: tuple[tuple[float, float], ...] = SHIFTS,
) -> SimulatedSeason:
    """Fish come in pulses and schools, and more by night. `efficiency` is by Secchi depth."""
    step_hours = 0.5
    hours = np.arange(0, DAYS * 24, step_hours)
    days = hours / 24
    pulses = np.zeros(DAYS)
    for day in range(1, DAYS):
        pulses[day] = 0.6 * pulses[day - 1] + random.normal(0, 0.4)
    schools = random.gamma(3, 1 / 3, len(hours) // 4).repeat(4)
    by_night = 1 + 0.5 * np.cos(2 * np.pi * (days - 1 / 24))
    mood = np.exp(np.interp(days, np.arange(DAYS), pulses)) * schools * by_night
    wild = np.exp(-0.5 * ((days - DAYS / 2) / 8) ** 2) * mood
    wild *= WILD / wild.sum()
    hatchery = np.zeros_like(wild)
    for day, fish in RELEASES:
        leaving = np.exp((day - days) / MEAN_STAY_DAYS) * (days >= day + 0.4) * mood
        hatchery += fish * leaving / leaving.sum()

    sets = []
    for day in range(DAYS):
        secchi_cm = round(70 + 30 * np.sin(day / 6) + random.normal(0, 8))
        for hour, length in shifts:
            if random.random() < shifts_worked:
                begin = day * 24 + hour
                during = (hours >= begin) & (hours < begin + length)
                passing = np.array([hatchery[during].sum(), wild[during].sum()])
                marked, unmarked = random.poisson(efficiency(secchi_cm) * passing).tolist()
                start = OPENING + timedelta(hours=begin)
                end = start + timedelta(hours=length)
                sets.append(TrapSet(start, end, marked + unmarked, marked, secchi_cm))
    releases = [Release((OPENING + timedelta(days=day)).date(), fish) for day, fish in RELEASES]
    return SimulatedSeason(sets, releases, WILD + sum(fish for _, fish in RELEASES))

"""Complete seasons of nightly counts, real and simulated, for the estimators' benchmarks."""

import csv
from collections import Counter
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import groupby
from operator import itemgetter

import numpy as np

from benchmarks.harness import public_data
from estimators.season import NightCount
from fieldrecords.readers.sheets import COUNT, DATE, SheetOptions, read_sheet

FIRST = date(2026, 5, 1)
WEIRS = {"Situk": "situk_weir_1988-2021.csv", "Chilkoot": "chilkoot_weir_1976-2022.csv"}


def weir_seasons(river: str) -> list[np.ndarray]:
    """The years with a count on every day."""
    sheet = read_sheet(public_data(f"weirs/{WEIRS[river]}"), ["date", "count", "year"])
    years = [year.values_or_none("count", COUNT) for year in sheet.groups("year").values()]
    return [np.array(counts, dtype=float) for counts in years if None not in counts]


def chignik_sheet():
    path = public_data("weirs/chignik_10_and_60_minute.csv")
    return read_sheet(path, ["date", "method"], options=SheetOptions(dash="zero"))


def chignik_seasons() -> list[np.ndarray]:
    """The last weeks of three species' runs, by weir and by sonar, in three years."""
    seasons = []
    for method in chignik_sheet().groups("method").values():
        days = method.values("date", DATE)
        for year in sorted({day.year for day in days}):
            rows = method.take([row for row, day in enumerate(days) if day.year == year])
            for species in ("sockeye", "pink", "coho"):
                counts = rows.values_or_none(f"{species}_60", COUNT)
                if None not in counts and sum(counts) > 0:
                    seasons.append(np.array(counts, dtype=float))
    return seasons


def clear_creek_seasons() -> list[np.ndarray]:
    """Chinook a day in the ten weeks around each autumn's peak. A day with no row is a zero."""
    sheet = read_sheet(public_data("weirs/clear_creek_video_review.xlsx"), ["date", "up"])
    daily = Counter()
    for day, up in zip(sheet.values("date", DATE), sheet.values_or_none("up", COUNT), strict=True):
        daily[day] += up or 0
    seasons = []
    for year in sorted({day.year for day in daily}):
        days = [daily[date(year, 1, 1) + timedelta(n)] for n in range(365)]
        start = int(np.convolve(days, np.ones(70), "valid").argmax())
        seasons.append(np.array(days[start : start + 70], dtype=float))
    return seasons


@dataclass(frozen=True)
class SimulatedRun:
    counts: np.ndarray
    discharge: np.ndarray


def _wandering(rng, nights: int, persistence: float) -> np.ndarray:
    """A first-order autoregression with unit variance."""
    values = rng.standard_normal(nights)
    for night in range(1, nights):
        values[night] = (
            persistence * values[night - 1] + (1 - persistence**2) ** 0.5 * values[night]
        )
    return values


def simulate_run(rng, flood_effect: float = 0.0) -> SimulatedRun:
    """500 to 50,000 smolts over 40 to 80 nights: a bell, log-normal pulses and Poisson counts.

    This is not the gap model's own process. Fish go with discharge to the power `flood_effect`.
    """
    nights = int(rng.integers(40, 81))
    peak, spread = nights * rng.uniform(0.35, 0.6), nights * rng.uniform(0.1, 0.22)
    bell = np.exp(-0.5 * ((np.arange(nights) - peak) / spread) ** 2) + 0.01
    pulses = np.exp(rng.uniform(0.3, 0.9) * _wandering(rng, nights, rng.uniform(0.2, 0.8)))
    rain = rng.exponential(2.0, nights) * (rng.random(nights) < 0.08)
    discharge = 1 + np.convolve(rain, 0.6 ** np.arange(12))[:nights]
    rate = bell * pulses * discharge**flood_effect
    counts = rng.poisson(rate / rate.sum() * 10 ** rng.uniform(2.7, 4.7))
    return SimulatedRun(counts.astype(float), discharge)


def split_between_cameras(rng, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two cameras whose shares of the fish drift from night to night."""
    odds = np.exp(rng.normal(0, 0.5) + 0.4 * _wandering(rng, len(counts), 0.6))
    first = rng.binomial(counts.astype(int), odds / (1 + odds)).astype(float)
    return first, counts - first


def by_night(values) -> dict[date, float]:
    return {FIRST + timedelta(night): float(value) for night, value in enumerate(values)}


def night_counts(counts, hidden=(), camera=None) -> list[NightCount]:
    return [
        NightCount(night, None if at in hidden else count, camera)
        for at, (night, count) in enumerate(by_night(counts).items())
    ]


@dataclass(frozen=True)
class SmoltRun:
    """Fish by day. Only Burrishoole has discharge, and sea trout beside its salmon."""

    first: date
    counts: np.ndarray
    discharge: np.ndarray | None = None
    trout: np.ndarray | None = None


def burrishoole_runs(species: str = "salmon") -> list[SmoltRun]:
    """Each year's days from 0.5% to 99.5% of one species' smolts, and at least 42 of them."""
    with public_data("smolts/burrishoole.csv").open() as file:
        years = [list(rows) for _, rows in groupby(csv.DictReader(file), itemgetter("year"))]
    found = []
    for rows in years:
        fish, trout, flow = (
            np.array([float(row[name] or "nan") for row in rows])
            for name in (species, "trout", "discharge")
        )
        start, last = np.searchsorted(fish.cumsum() / fish.sum(), [0.005, 0.995])
        short = max(0, 42 - (last + 1 - start))
        run = slice(start - short // 2, last + 1 + (short + 1) // 2)
        first = date.fromisoformat(rows[run.start]["date"])
        found.append(SmoltRun(first, fish[run], flow[run], trout[run]))
    return found


def central_valley_runs() -> list[SmoltRun]:
    """Unbroken stretches of daily catch. Most begin or end in the middle of a run."""
    with public_data("smolts/central_valley_traps.csv").open() as file:
        rows = groupby(csv.DictReader(file), itemgetter("river", "season"))
        stretches = [list(days) for _, days in rows]
    return [
        SmoltRun(date.fromisoformat(days[0]["date"]), np.array([float(d["count"]) for d in days]))
        for days in stretches
    ]


def for_tuning(seasons: list) -> list:
    return [season for at, season in enumerate(seasons) if at % 3 != 1]


def set_aside(seasons: list) -> list:
    """Every third season, which had no part in choosing any constant."""
    return seasons[1::3]

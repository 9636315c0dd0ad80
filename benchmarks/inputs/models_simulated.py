"""Simulated runs and rivers with known totals, for the population models.

Each is made fish by fish, or site by site, with none of the models' own code.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from scipy.special import expit

from estimators.models.juveniles_inputs import Experiment, IndexSite, Survey
from estimators.models.snorkel_inputs import AnglerCatch, Swim, TaggedFish
from estimators.models.spline import SplineStratum

RUN_DAYS = 181
SWIM_DAYS = (60, 80, 93, 97, 98, 103, 108, 111, 118, 119, 124, 125)  # the Cheakamus's in 2011
CATCH_DAYS = (59, 69, 79, 90, 100, 110, 120, 130, 140, 150)
# The SD, in logits, of detection about its curve. The Cheakamus's counts of 2011 scatter about the
# fitted model by this much more than chance explains (χ² of 32 on 8 df, in counts of about 94).
DETECTION_SCATTER = 0.24
SITE_M = 40


@dataclass(frozen=True)
class TrapSeason:
    strata: list[SplineStratum]
    passed: np.ndarray  # unmarked fish, by stratum
    total: int


def trap_season(rng: np.random.Generator, weeks: int = 24) -> TrapSeason:
    """A wild run and a hatchery release. Four weeks have no marks, and two were not fished."""
    week = np.arange(weeks)
    release = weeks // 2
    wild = 20_000 * np.exp(-0.5 * ((week - rng.uniform(0.3, 0.5) * weeks) / (weeks / 6)) ** 2)
    hatchery = 60_000 * np.exp(-0.6 * (week - release)) * (week >= release)
    passed = rng.poisson((wild + hatchery) * rng.lognormal(0, 0.3, weeks))
    efficiency = expit(rng.normal(-2.6, 0.4, weeks))
    caught = rng.binomial(passed, efficiency)
    marked = np.minimum(caught // 2, 400)
    lost = rng.choice(weeks, 6, replace=False)
    marked[lost] = 0
    recaptured = rng.binomial(marked, efficiency)
    strata = [
        SplineStratum(
            str(i + 1),
            int(marked[i]),
            int(recaptured[i]),
            None if i in lost[:2] else int(caught[i]),
            jump_after=i + 1 == release,
        )
        for i in range(weeks)
    ]
    return TrapSeason(strata, passed, int(passed.sum() + marked.sum()))


@dataclass(frozen=True)
class SpawningRun:
    swims: list[Swim]
    fish: list[TaggedFish]
    catch: list[AnglerCatch]
    wild: int
    hatchery: int


def spawning_run(rng: np.random.Generator, scatter: float = DETECTION_SCATTER) -> SpawningRun:
    """Three years like the Cheakamus's, each with 46 tags. The last is the one to estimate."""
    peak_day = {"wild": rng.uniform(90, 110), "hatchery": rng.uniform(100, 120)}
    swims, fish = [], []
    for year in (2021, 2022, 2023):
        sizes = {"wild": int(rng.integers(500, 900)), "hatchery": int(rng.integers(200, 400))}
        origin = np.repeat(list(sizes), list(sizes.values()))
        entry = np.concatenate([_entries(rng, peak_day[o], sizes[o]) for o in sizes])
        departure = _departures(rng, entry)
        tagged = rng.choice(len(entry), 46, replace=False)
        for number, i in enumerate(tagged):
            came, left = _on(year, entry[i]), _on(year, departure[i])
            # As on the Cheakamus, the entry of only some is heard.
            if number < 20:
                fish.append(TaggedFish(origin[i].item(), came, left, (left - came).days))
            else:
                fish.append(TaggedFish(origin[i].item(), None, left, present_from=came))
        for day in SWIM_DAYS:
            clarity = round(rng.lognormal(np.log(0.26), 0.2), 3)
            present = (entry <= day) & (day < departure)
            logit = 3.66 * np.log(clarity / 0.37) + (scatter and rng.normal(0, scatter))
            seen = present & (rng.random(len(entry)) < expit(logit))
            tags_seen, tags = int(seen[tagged].sum()), int(present[tagged].sum())
            swims.append(
                Swim(_on(year, day), int(seen.sum()) - tags_seen, tags_seen, tags, clarity)
            )
    landed = rng.random(len(entry)) < 0.2
    by_period = [
        np.histogram(entry[landed & (origin == o)] - 0.5, (0, *CATCH_DAYS))[0] for o in sizes
    ]
    catch = [
        AnglerCatch(_on(year, day), int(wild), int(hatchery))
        for day, wild, hatchery in zip(CATCH_DAYS, *by_period, strict=True)
    ]
    return SpawningRun(swims, fish, catch, sizes["wild"], sizes["hatchery"])


def _on(year: int, day: int) -> date:
    return date(year, 1, 1) + timedelta(int(day) - 1)


def _entries(rng: np.random.Generator, peak_day: float, count: int, tau: float = 6) -> np.ndarray:
    beta = (tau - 1) / (peak_day / RUN_DAYS) + 2 - tau
    return np.ceil(RUN_DAYS * rng.beta(tau, beta, count)).astype(int)


def _departures(rng: np.random.Generator, entry: np.ndarray) -> np.ndarray:
    mean = entry + 80 / (1 + (entry / 105) ** 4)
    departure = np.full(len(entry), -1)
    while (again := (departure < entry) | (departure > RUN_DAYS)).any():
        departure[again] = rng.normal(mean[again], 12).round()
    return departure


@dataclass(frozen=True)
class RearingRiver:
    experiments: list[Experiment]
    sites: list[IndexSite]
    shoreline_m: dict[str, float]
    fish: dict[tuple[Survey, int], int]  # by survey and age


DETECTION = {
    ("electrofishing", 0): 0.31,
    ("electrofishing", 1): 0.2,
    ("snorkel", 0): 0.42,
    ("snorkel", 1): 0.6,
}
SPRING = {Survey(2023, "spring"): (0.7, 0.12)}


def rearing_river(
    rng: np.random.Generator, fish_per_m: dict[Survey, tuple[float, ...]] = SPRING, sites: int = 120
) -> RearingRiver:
    """20 km of shore in two reaches, with a mean density for each survey and age."""

    def detection(gear: str, age: int) -> float:
        mean = DETECTION[gear, min(age, 1)]
        return rng.beta(15 * mean, 15 * (1 - mean))

    experiments = [
        Experiment(gear, marked, int(rng.binomial(marked, detection(gear, age))), age)
        for gear, age in DETECTION
        for marked in rng.integers(10, 100, 20).tolist()
    ]
    reach = ["upper"] * 200 + ["lower"] * 300
    index_sites, fish = [], {}
    for survey, densities in fish_per_m.items():
        held = [
            rng.poisson(SITE_M * mean * rng.lognormal(-0.5, 1, len(reach))) for mean in densities
        ]
        fish |= {(survey, age): int(numbers.sum()) for age, numbers in enumerate(held)}
        for number, place in enumerate(rng.choice(len(reach), sites, replace=False)):
            gear = "snorkel" if number % 2 else "electrofishing"
            counts = {
                age: int(rng.binomial(numbers[place], detection(gear, age)))
                for age, numbers in enumerate(held)
            }
            index_sites.append(IndexSite(gear, SITE_M, counts, reach[place], survey))
    shoreline_m = {name: float(SITE_M * reach.count(name)) for name in ("upper", "lower")}
    return RearingRiver(experiments, index_sites, shoreline_m, fish)

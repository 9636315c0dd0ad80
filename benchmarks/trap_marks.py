"""Bias and coverage of a trap's run when fish school, marks come late, or nights are lost.

    python -m benchmarks.trap_marks [strata late office spline unfished] [--studies N]

The last two are run only when named: each of their fits takes several seconds.
"""

import argparse
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
from scipy import special, stats

from estimators.errors import EstimateError
from estimators.stratified import Stratum, stratified
from estimators.stratified.season import TrapNight, partial_trap_run
from estimators.stratified.trials import MarkTrial

Random = np.random.Generator
# One simulated study gives, for each method: its name, the truth, the estimate and its limits.
Results = Iterator[tuple[str, float, float, float, float]]
RUN = 60_000
LONGEST_DELAY = 4


def _run(random: Random, periods: int, roughness: float) -> np.ndarray:
    """A hump, with pulses that last a few periods."""
    pulses = np.zeros(periods)
    for at in range(1, periods):
        pulses[at] = 0.6 * pulses[at - 1] + random.normal(0, roughness)
    shape = np.exp(pulses - 0.5 * ((np.arange(periods) / periods - 0.5) / 0.18) ** 2)
    return np.round(RUN * shape / shape.sum()).astype(int)


def _efficiency(random: Random, periods: int, mean: float, swing: float) -> np.ndarray:
    """It drifts through the season, and differs from period to period. `swing` is in logits."""
    drift = np.sin(np.linspace(0, 4, periods) + random.uniform(0, 2 * np.pi))
    return special.expit(special.logit(mean) + swing * (drift + random.normal(0, 0.7, periods)))


def _caught(random: Random, fish: np.ndarray, efficiency: np.ndarray, school: int) -> np.ndarray:
    schools = np.floor(fish / school + random.random(np.shape(fish))).astype(int)
    return school * random.binomial(schools, efficiency)


def strata_study(random: Random, weeks: int, school: int, swing: float) -> Results:
    run, efficiency = _run(random, weeks, 0.3), _efficiency(random, weeks, 0.1, swing)
    unmarked = _caught(random, run, efficiency, school)
    recaptured = _caught(random, np.full(weeks, 800), efficiency, school)
    rows = zip(unmarked.tolist(), recaptured.tolist(), strict=True)
    found = stratified([Stratum(str(at), 800, u + r, r) for at, (u, r) in enumerate(rows)])
    truth = run.sum() + 800 * weeks
    yield "paper's", truth, found.estimate, found.low, found.high
    yield "schooling", truth, found.estimate, found.schooling.low, found.schooling.high


def _late_season(random: Random, swing: float) -> tuple[float, list[tuple[int, list[int], int]]]:
    """Days like the Conne's: the true run, and each day's marks, recaptures by delay and catch."""
    days = 48
    run, efficiency = _run(random, days, 0.3), _efficiency(random, days, 0.2, swing)
    marked = np.minimum(run // 12, 300) * (np.arange(days) < days - LONGEST_DELAY)
    unmarked, rows = random.binomial(run, efficiency), []
    for day in range(days):
        travel = stats.lognorm(0.4, scale=random.lognormal(0.75, 0.25))
        shares = np.diff([0, *travel.cdf(np.arange(1, LONGEST_DELAY + 1)), 1])
        chances = (shares * np.resize(efficiency[day:], LONGEST_DELAY + 1)).tolist()
        back = random.multinomial(marked[day], [*chances, 0])[:-1].tolist()
        rows.append((int(marked[day]), back, int(unmarked[day])))
    return run.sum() + marked.sum(), rows


def late_study(random: Random, swing: float) -> Results:
    truth, rows = _late_season(random, swing)
    strata = []
    for day, (marked, back, unmarked) in enumerate(rows):
        marks = sum(rows[day - late][1][late] for late in range(min(day, LONGEST_DELAY) + 1))
        strata.append(
            Stratum(str(day), marked, unmarked + marks, back[0], recaptured_later=tuple(back[1:]))
        )
    found = stratified(strata)
    yield "Darroch", truth, found.estimate, found.low, found.high
    yield "schooling", truth, found.estimate, found.schooling.low, found.schooling.high


def spline_study(random: Random) -> Results:
    from estimators.models.spline import SplineStratum, spline_estimate

    truth, rows = _late_season(random, 0.3)
    found = spline_estimate(
        [
            SplineStratum(str(day), marked, back[0], unmarked, recaptured_later=tuple(back[1:]))
            for day, (marked, back, unmarked) in enumerate(rows)
        ]
    )
    yield "spline", truth, found.estimate, found.low, found.high


def unfished_study(random: Random, weeks: int = 38) -> Results:
    """The spline's fill of each week that was not fished: two by chance, and every fifth."""
    from benchmarks.inputs.models_simulated import trap_season
    from estimators.models.spline import spline_estimate

    season = trap_season(random, weeks=weeks)
    hidden = range(int(random.integers(1, 6)), weeks - 1, 5)
    strata = [
        replace(week, marked=None, recaptured=None, unmarked=None) if at in hidden else week
        for at, week in enumerate(season.strata)
    ]
    for week, truth in zip(spline_estimate(strata).strata, season.passed, strict=True):
        if week.caught is None:
            yield "a week", truth, week.unmarked.estimate, week.unmarked.low, week.unmarked.high


def office_study(
    random: Random, school: int = 1, marks: int = 500, every_weeks: int = 1, outages: int = 0
) -> Results:
    """Ten weeks at 6%. An outage is three nights, and is likelier where the run is high."""
    weeks, first = 10, date(2026, 4, 1)
    run, fished = _run(random, 7 * weeks, 0.4), np.ones(7 * weeks)
    efficiency = _efficiency(random, weeks, 0.06, 0.2).repeat(7)
    for night in random.choice(len(run), outages, p=np.sqrt(run) / np.sqrt(run).sum()):
        fished[max(0, night - 1) : night + 2] = 0
    catch = _caught(random, run, efficiency * fished, school).tolist()
    nights = [TrapNight(first + timedelta(at), catch[at], fished[at]) for at in range(len(run))]
    trials = []
    for night in range(7 * (every_weeks // 2) + 2, len(run), 7 * every_weeks):
        passing = random.multinomial(marks, [0.7, 0.2, 0.1])
        back = _caught(random, passing, (efficiency * fished)[night : night + 3], school)
        trials.append(MarkTrial(nights[night].night, marks, dict(enumerate(back.tolist()))))
    found = partial_trap_run(nights, trials)
    yield "office", run.sum(), found.estimate, found.low, found.high


STUDIES: dict[str, tuple[int, dict[str, Callable[[Random], Results]]]] = {
    "strata": (
        400,
        {
            f"{weeks} weeks, schools of {school}, {'changing' if swing else 'steady'}": partial(
                strata_study, weeks=weeks, school=school, swing=swing
            )
            for weeks, school, swing in (
                *((8, school, 0) for school in (1, 4, 10)),
                (3, 4, 0),
                *((8, school, 0.3) for school in (1, 4)),
            )
        },
    ),
    "late": (
        200,
        {"steady": partial(late_study, swing=0), "changing": partial(late_study, swing=0.3)},
    ),
    "office": (
        200,
        {
            "weekly releases": office_study,
            "schools of 4": partial(office_study, school=4),
            "100 marks a week": partial(office_study, marks=100),
            "a release every third week, schools of 4": partial(
                office_study, school=4, every_weeks=3
            ),
            "one release": partial(office_study, marks=800, every_weeks=10),
            "three outages, schools of 4": partial(office_study, school=4, outages=3),
        },
    ),
    "spline": (40, {"changing": spline_study}),
    "unfished": (40, {"spline": unfished_study}),
}


@dataclass(frozen=True)
class Score:
    bias: float
    held: float
    width: float  # the median of high less low, over the truth
    refused: int


def score(case: str, study: Callable[[Random], Results], studies: int) -> dict[str, Score]:
    random = np.random.default_rng(zlib.crc32(case.encode()))
    found, refused = defaultdict(list), 0
    for _ in range(studies):
        try:
            for name, truth, *numbers in list(study(random)):
                found[name].append(np.array(numbers) / truth)
        except EstimateError:
            refused += 1
    scores = {}
    for name, rows in found.items():
        estimate, low, high = np.array(rows).T
        held = np.mean((low <= 1) & (high >= 1))
        scores[name] = Score(estimate.mean() - 1, held, np.median(high - low), refused)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(STUDIES))
    parser.add_argument("--studies", type=int, help="for each case, in place of the usual number")
    arguments = parser.parse_args()
    if unknown := set(arguments.groups) - set(STUDIES):
        parser.error(f"no such group: {', '.join(sorted(unknown))}")
    for group in arguments.groups or ["strata", "late", "office"]:
        usual, cases = STUDIES[group]
        print(f"{group}: {arguments.studies or usual} studies a case")
        for case, study in cases.items():
            for name, found in score(case, study, arguments.studies or usual).items():
                print(
                    f"  {case}; {name}: bias {found.bias:+.1%}, held {found.held:.1%}, "
                    f"width {found.width:.0%} ({found.refused} refused)",
                    flush=True,
                )


if __name__ == "__main__":
    main()

"""How often the 95% intervals of the trap, tag and survey methods hold a simulated truth.

    python -m benchmarks.coverage_methods [petersen depletion stratified marks trap auc tributary]

Each case has its own seed, so its figures repeat exactly. A study that the method refuses, such
as one with no recaptures, is counted apart.
"""

import argparse
import math
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from datetime import date, timedelta
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.inputs.simulated_trap import ALL_DAY, SITE, simulate
from estimators.auc import SpawnerSurvey, area_under_curve
from estimators.depletion import DepletionMethod, DepletionSite, depletion
from estimators.errors import EstimateError
from estimators.petersen import petersen
from estimators.planning.marks import PlannedStratum, marks_to_release
from estimators.screw_trap import screw_trap
from estimators.screw_trap.efficiency import EfficiencyTrial, average_efficiency, secchi_curve
from estimators.stratified import Stratum, stratified
from estimators.tributary import tributary_escapement

Random = np.random.Generator
# One simulated study gives, for each interval: its name, the truth, and its limits.
Intervals = Iterator[tuple[str, float, float, float]]
Study = Callable[[Random], Intervals]


def petersen_study(random: Random, marked: int, efficiency: float, residuals: int = 0) -> Intervals:
    run = 20_000
    recaptured, unmarked = random.binomial([marked, run - marked], efficiency).tolist()
    residuals_se = 0.15 * residuals
    for method in ("ricker", "simple", "chapman"):
        found = petersen(
            marked + residuals,
            recaptured + unmarked,
            recaptured,
            method=method,
            residuals=random.normal(residuals, residuals_se),
            residuals_se=residuals_se,
        )
        yield method, run, found.low, found.high
        yield f"{method}, wild", run - marked, found.wild.low, found.wild.high


def depletion_study(
    random: Random, sites_per_reach: int, method: DepletionMethod = "zippin"
) -> Intervals:
    sites, truth = [], 0
    for reach, fish_per_site in enumerate((80, 40, 40, 20, 10)):
        plots = random.poisson(random.gamma(2, fish_per_site / 2, 100))  # patchy: CV 0.7
        truth += plots.sum()
        for fish in random.choice(plots, sites_per_reach, replace=False):
            passes = random.multinomial(fish, [0.6, 0.24, 0.096, 0.064])[:3].tolist()
            sites.append(DepletionSite(str(reach), 50_000, 500, passes))
    found = depletion(sites, method=method)
    yield "total", truth, found.low, found.high


ENGLISHMAN = ((14_293, 1000, 0.185), (12_942, 1000, 0.113), (3912, 844, 0.14), (10_888, 426, 0.012))


def _strata(
    random: Random, truth: tuple[tuple[int, int, float], ...], school: int
) -> list[Stratum]:
    strata = []
    for number, (run, marked, efficiency) in enumerate(truth):
        schools = random.binomial([marked // school, (run - marked) // school], efficiency)
        recaptured, unmarked = (schools * school).tolist()
        strata.append(Stratum(str(number), marked, recaptured + unmarked, recaptured))
    return strata


def stratified_study(random: Random, strata: int, school: int = 1) -> Intervals:
    truth = sum(run for run, _, _ in ENGLISHMAN[:strata])
    found = stratified(_strata(random, ENGLISHMAN[:strata], school), seed=random.integers(2**31))
    drawn = found.bootstrap
    yield "normal", truth, found.low, found.high
    yield "bootstrap, bias-corrected", truth, drawn.low, drawn.high
    yield "bootstrap, percentiles", truth, drawn.percentile_low, drawn.percentile_high
    yield "schooling", truth, found.schooling.low, found.schooling.high
    yield "pooled", truth, found.pooled.low, found.pooled.high


def marks_study(random: Random) -> Intervals:
    """Whether a study with the planned marks comes within the planned error."""
    shares, run, error = (0.03, 0.16, 0.29, 0.40, 0.12), 80_000, 0.15
    plan = marks_to_release([PlannedStratum(str(share), share, 0.067) for share in shares], error)
    truth = tuple((round(run * part.share), part.marks, part.efficiency) for part in plan.strata)
    estimate = stratified(_strata(random, truth, 1)).estimate
    yield "within 15%", estimate, run * (1 - error), run * (1 + error)


def trap_study(random: Random, source: str, **effort: object) -> Intervals:
    seasons = 0.03 * random.lognormal(0, 0.25, 8)  # this one and seven before

    def by_clarity(secchi_cm: float) -> float:
        return 0.03 * math.exp(-0.01 * (secchi_cm - 70))

    efficiency = {"given": seasons[0], "year": None}.get(source)
    if source == "average":
        past = [EfficiencyTrial(10**5, random.poisson(10**5 * 0.3 * e), 0.3) for e in seasons[1:]]
        efficiency = average_efficiency(past)
    if source == "secchi":
        trials = [
            EfficiencyTrial(
                1000, random.poisson(1000 * by_clarity(cm) * random.gamma(9, 1 / 9)), 1, cm
            )
            for cm in np.linspace(30, 110, 12)
        ]
        efficiency = secchi_curve(trials)
    season = simulate(random, by_clarity if source == "secchi" else lambda _: seasons[0], **effort)
    found = screw_trap(season.sets, SITE, efficiency=efficiency, releases=season.releases)
    yield "total", season.run, found.low, found.high
    if source == "year":
        yield "scaled", season.run, found.scaled.low, found.scaled.high


def auc_study(random: Random, every_days: int, count_cv: float = 0) -> Intervals:
    """Williams Creek's sizes. With `count_cv`, observers see better on some days than on others."""
    run, life_days, life_se, seen, visibility, check_share = 10_000, 14, 0.8, 0.58, 1.6, 0.026
    days = np.arange(0, 71, every_days) + random.integers(every_days)
    arrived = stats.norm(25, 6).cdf
    alive = run * (arrived(days) - arrived(days - life_days))
    seen_today = np.minimum(1, seen * (1 + count_cv * random.standard_normal(len(days))).clip(0.1))
    surveys = []
    for day, fish, share in zip(days.tolist(), alive, seen_today, strict=True):
        count = random.binomial(round(fish), share)
        tags = (
            (183, random.binomial(183, share / visibility)) if fish == alive.max() else (None, None)
        )
        checks = random.binomial(count, check_share / visibility)
        surveys.append(SpawnerSurvey(date(2026, 8, 1) + timedelta(day), count, *tags, checks))
    handled = {"handled": 3758, "check_tags_handled": random.binomial(3758, check_share)}
    surveys.append(SpawnerSurvey(date(2026, 11, 1), None, **handled))
    found = area_under_curve(surveys, random.normal(life_days, life_se), stream_life_se=life_se)
    yield "total", run, found.low, found.high


def tributary_study(random: Random, tagged: int, spawners: int) -> Intervals:
    river, cv = 1071, 0.15
    entered = random.hypergeometric(spawners, river - spawners, tagged)
    escapement = river * random.lognormal(-(cv**2) / 2, cv)
    found = tributary_escapement(escapement, tagged, entered, escapement_se=cv * escapement)
    yield "total", spawners, found.low, found.high


# By method: how many studies of each case, and the cases.
METHODS: dict[str, tuple[int, dict[str, Study]]] = {
    "petersen": (
        4000,
        {
            "5 recaptures": partial(petersen_study, marked=250, efficiency=0.02),
            "20 recaptures": partial(petersen_study, marked=1000, efficiency=0.02),
            "100 recaptures": partial(petersen_study, marked=1000, efficiency=0.1),
            "500 recaptures, half marked": partial(petersen_study, marked=10_000, efficiency=0.05),
            "the same, with residuals": partial(
                petersen_study, marked=10_000, efficiency=0.05, residuals=10_000
            ),
        },
    ),
    "depletion": (
        2000,
        {
            f"{n} per reach{name}": partial(depletion_study, sites_per_reach=n, method=method)
            for name, method in (("", "zippin"), (", Carle-Strub", "carle-strub"))
            for n in (4, 2, 1)
        },
    ),
    "stratified": (
        1000,
        {
            "strata 1-3": partial(stratified_study, strata=3),
            "all four strata": partial(stratified_study, strata=4),
            "strata 1-3, schools of 4": partial(stratified_study, strata=3, school=4),
        },
    ),
    "marks": (1000, {"Englishman plan": marks_study}),
    "trap": (
        300,
        {
            **{s: partial(trap_study, source=s) for s in ("given", "year", "average", "secchi")},
            "given, a quarter of shifts": partial(trap_study, source="given", shifts_worked=0.25),
            "given, round the clock": partial(
                trap_study, source="given", shifts_worked=0.9, shifts=ALL_DAY
            ),
        },
    ),
    "auc": (
        2000,
        {
            "weekly": partial(auc_study, every_days=7),
            "every 14 days": partial(auc_study, every_days=14),
            "weekly, seeing varies 25%": partial(auc_study, every_days=7, count_cv=0.25),
        },
    ),
    "tributary": (
        2000,
        {
            "46 tags, 7% enter": partial(tributary_study, tagged=46, spawners=70),
            "150 tags, 30% enter": partial(tributary_study, tagged=150, spawners=320),
        },
    ),
}


def coverage(case: str, study: Study, studies: int) -> tuple[dict[str, float], int]:
    """The share of studies in which each interval held, and the number refused."""
    random = np.random.default_rng(zlib.crc32(case.encode()))
    held, refused = defaultdict(list), 0
    for _ in range(studies):
        try:
            for name, truth, low, high in list(study(random)):
                held[name].append(low <= truth <= high)
        except EstimateError:
            refused += 1
    return {name: float(np.mean(outcomes)) for name, outcomes in held.items()}, refused


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(METHODS))
    chosen = parser.parse_args().methods or list(METHODS)
    if unknown := set(chosen) - set(METHODS):
        parser.error(f"no such method: {', '.join(sorted(unknown))}")
    for method in chosen:
        studies, cases = METHODS[method]
        chance = 196 * math.sqrt(0.95 * 0.05 / studies)
        print(f"{method}: {studies} studies a case; nominal 95%, ± {chance:.1f} by chance")
        for case, study in cases.items():
            shares, refused = coverage(case, study, studies)
            figures = "; ".join(f"{name} {share:.1%}" for name, share in shares.items())
            print(f"  {case}: {figures} ({refused} refused)", flush=True)


if __name__ == "__main__":
    main()

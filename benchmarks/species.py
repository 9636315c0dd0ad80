"""The species interval on Burrishoole's salmon and sea trout, with one trap night a week."""

import sys
from datetime import timedelta

import numpy as np

from benchmarks.harness import report
from benchmarks.inputs import runs
from estimators.best import best_estimate
from estimators.best.readings import Reading
from estimators.nights import estimate_nights
from estimators.nights.shares import TrapCatch, estimate_species


def trap_nights(run, weekday, sample=None, rng=None):
    """The whole catch of one night a week, or at most `sample` fish of it."""
    catches = []
    for at in range(weekday, len(run.counts), 7):
        fish = [int(run.counts[at]), int(run.trout[at])]
        if sample and sum(fish) > sample:
            fish = rng.multivariate_hypergeometric(fish, sample).tolist()
        night = runs.FIRST + timedelta(at)
        catches += [TrapCatch(night, "salmon", fish[0]), TrapCatch(night, "trout", fish[1])]
    return catches


def trials(seasons, sample=None, weekdays=range(7)):
    """By trial and by estimate: whether the interval holds, and half its width over the truth."""
    rng, judged = np.random.default_rng(1), []
    for season in seasons:
        counts = runs.night_counts(season.counts + season.trout)
        run, readings = estimate_nights(counts), [Reading(c.night, c.count) for c in counts]
        for weekday in weekdays:
            catches = trap_nights(season, weekday, sample, rng)
            best = {part.name: part for part in best_estimate(readings, catches=catches).species}
            row = []
            for name, truth in (("salmon", season.counts.sum()), ("trout", season.trout.sum())):
                for part in (estimate_species(run, catches, name).total, best.get(name)):
                    low, high = (part.low, part.high) if part else (0, 0)
                    row.append((low <= truth <= high, (high - low) / 2 / truth))
            judged.append(row)
    return np.array(judged)


def main():
    seasons, met = runs.burrishoole_runs(), []
    parts = [("tuning", runs.for_tuning(seasons))]
    parts += [] if "--tuning" in sys.argv else [("set aside", runs.set_aside(seasons))]
    for name, chosen in parts:
        for sample in (None, 40, 5):
            held, width = trials(chosen, sample).mean(axis=0).T
            what = f"{len(chosen)} years, {name}, {sample or 'all'} fish a catch"
            print(
                f"{what}: weekly and best, salmon {held[0]:.0%} {held[1]:.0%} at ±{width[0]:.0%} "
                f"±{width[1]:.0%}, trout {held[2]:.0%} {held[3]:.0%} at ±{width[3]:.0%}"
            )
            if sample is None:
                measured = f"{held.min():.0%} at ±{width[:2].max():.0%} for salmon"
                good = held.min() >= 0.9 and width[:2].max() <= 0.35
                met.append(report(f"Coverage, {name}", measured, "90% at ±35%", good))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

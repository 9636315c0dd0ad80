"""Bias and coverage of the population models, over simulated data sets with known totals.

python -m benchmarks.models_calibration [spline] [snorkel] [deviate] [juveniles] [--sets 100]
"""

import argparse
import sys
from collections import defaultdict
from functools import partial

import numpy as np

from benchmarks.harness import report
from benchmarks.inputs.models_simulated import (
    DETECTION_SCATTER,
    rearing_river,
    spawning_run,
    trap_season,
)
from estimators.models.juveniles import juvenile_abundance
from estimators.models.snorkel import snorkel_escapement
from estimators.models.spline import spline_estimate


def spline(rng, seed):
    season = trap_season(rng)
    fit = spline_estimate(season.strata, seed=seed)
    return fit, {"total": (fit, season.total)}


def snorkel(rng, seed, arrival="beta", scatter=DETECTION_SCATTER):
    run = spawning_run(rng, scatter)
    fit = snorkel_escapement(run.swims, run.fish, run.catch, arrival=arrival, seed=seed)
    return fit, {
        "total": (fit, run.wild + run.hatchery),
        "total by maximum likelihood": (fit.maximum_likelihood, run.wild + run.hatchery),
        "wild": (fit.stocks["wild"], run.wild),
        "hatchery": (fit.stocks["hatchery"], run.hatchery),
    }


def juveniles(rng, seed):
    river = rearing_river(rng)
    fit = juvenile_abundance(river.experiments, river.sites, river.shoreline_m, seed=seed)
    ages = zip(fit.stages, river.fish.values(), strict=True)
    return fit, {
        "total": (fit, sum(river.fish.values())),
        **{f"age {stage.age}": (stage, truth) for stage, truth in ages},
    }


MODELS = {
    "spline": spline,
    "snorkel": snorkel,
    "deviate": partial(snorkel, arrival="deviate"),
    "juveniles": juveniles,
}
# Run only when named: snorkel counts whose detection follows its curve exactly.
EXTRAS = {"ideal": partial(snorkel, scatter=0)}


def calibrate(model: str, sets: int) -> bool:
    """The targets are for totals. Their parts are shown beside them."""
    errors, held = defaultdict(list), defaultdict(list)
    mixed = warned = 0
    for seed in range(sets):
        fit, pairs = (MODELS | EXTRAS)[model](np.random.default_rng([2011, seed]), seed)
        mixed += fit.convergence.has_mixed
        warned += bool(fit.warnings)
        for name, (estimate, truth) in pairs.items():
            held[name].append(bool(estimate) and estimate.low <= truth <= estimate.high)
            errors[name] += [estimate.estimate / truth - 1] if estimate else []
    print(f"{model}: {sets} data sets, {mixed} converged, {warned} with a warning")
    met = True
    for name, error in errors.items():
        bias, coverage = np.mean(error), np.mean(held[name])
        measured = f"{bias:+.1%} ± {np.std(error) / len(error) ** 0.5:.1%}"
        if name.startswith("total"):
            met &= report(f"  {name}, bias", measured, "under 5%", abs(bias) < 0.05)
            met &= report(
                f"  {name}, coverage", f"{coverage:.0%}", "88-99%", 0.88 <= coverage <= 0.99
            )
        else:
            print(f"  {name}: bias {measured}, coverage {coverage:.0%}", flush=True)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "models", nargs="*", metavar="|".join(MODELS | EXTRAS), default=list(MODELS)
    )
    parser.add_argument("--sets", type=int, default=100)
    asked = parser.parse_args()
    if unknown := set(asked.models) - set(MODELS | EXTRAS):
        parser.error(f"no such model: {', '.join(unknown)}")
    results = [calibrate(model, asked.sets) for model in asked.models]
    sys.exit(not all(results))


if __name__ == "__main__":
    main()

"""Coverage of the shares' and planning studies' intervals, and the speed of `estimate nights`."""

import sys

import numpy as np

from benchmarks import harness, runs
from estimators.nights import estimate_nights
from estimators.nights.production import missed_ends
from estimators.nights.shares import TrapCatch, estimate_species
from estimators.planning.minutes import CHIGNIK_CLUMPING, compare_counts, night_variance
from fieldrecords.readers.sheets import COUNT, DATE

SEASONS = 1000


def holds(result, truth) -> bool:
    return result.low <= truth <= result.high


def shares(rng):
    """A tenth of the nights are lost, 40 fish are trapped a week, and the mix drifts by week."""
    held = []
    for _ in range(SEASONS):
        counts = runs.simulate_run(rng).counts
        hidden = set(rng.choice(len(counts), len(counts) // 10, replace=False))
        run = estimate_nights(runs.night_counts(counts, hidden))
        mix = rng.uniform(0.3, 0.6, len(run.weeks))
        catches = []
        for week, share in zip(run.weeks, mix, strict=True):
            wild, hatchery, coho = rng.multinomial(40, [share * 0.3, share * 0.7, 1 - share])
            catches += [
                TrapCatch(week.first, "steelhead", wild, "wild"),
                TrapCatch(week.first, "steelhead", hatchery, "hatchery"),
                TrapCatch(week.first, "coho", coho),
            ]
        result = estimate_species(run, catches, "steelhead")
        truth = counts @ np.repeat(mix, 7)[: len(counts)]
        held.append((holds(result.total, truth), holds(result.wild, truth * 0.3)))
    print("Species share covers {:.1%}, wild share {:.1%}".format(*np.mean(held, axis=0)))


def reviewers(rng):
    """Every night is counted at 80% of the sill, with a CV of 0.1 that is new each night or not."""
    held = []
    for _ in range(SEASONS):
        counts = runs.simulate_run(rng).counts
        errors = (rng.normal(1, 0.1, len(counts)), rng.normal(1, 0.1))
        sheets = [runs.night_counts(0.8 * counts * error) for error in errors]
        estimates = [estimate_nights(sheet, sill_share=0.8, reviewer_cv=0.1) for sheet in sheets]
        held.append([holds(run, counts.sum()) for run in estimates])
    independent, steady = np.mean(held, axis=0)
    print(f"Eq. 6 covers {independent:.1%} with independent errors, {steady:.1%} with a steady one")


def ends(rng):
    rivers = {river: runs.weir_seasons(river) for river in runs.WEIRS}
    rivers["Simulated"] = [runs.simulate_run(rng).counts for _ in range(200)]
    for river, seasons in rivers.items():
        for share in (0.05, 0.1, 0.2):
            held, ratios = [], []
            for counts in (season[::way] for season in seasons for way in (1, -1)):
                cut = max(1, np.searchsorted(counts.cumsum(), share * counts.sum()))
                tail = missed_ends(estimate_nights(runs.night_counts(counts[cut:])).nightly).before
                held.append(holds(tail, counts[:cut].sum()))
                ratios.append(tail.estimate / max(counts[:cut].sum(), 1))
            print(
                f"{river}, {share:.0%} cut from an end: covers {np.mean(held):.1%}, "
                f"median estimate ÷ truth {np.median(ratios):.2f}"
            )


def chignik():
    """Each year's 10-minute errors against what the clumping of the other years predicts."""
    sheet = runs.chignik_sheet()
    years = np.array([day.year for day in sheet.values("date", DATE)])
    short, full = (np.array(sheet.values(f"total_{m}", COUNT), dtype=float) for m in (10, 60))
    held = []
    for year in np.unique(years):
        own = years == year
        clumping = compare_counts(short[~own], full[~own], 10, 24).clumping
        held += list(
            abs(short - full)[own] <= 1.96 * night_variance(full[own], 10, 24, clumping) ** 0.5
        )
    print(f"Chignik: {np.mean(held):.1%} of {len(held)} days are within the predicted 95% error")


def short_count_ratio(rng):
    held = []
    for _ in range(SEASONS):
        full = runs.simulate_run(rng).counts + 1
        scale = night_variance(full, 10, 8, CHIGNIK_CLUMPING) / full
        held.append(holds(compare_counts(rng.gamma(full / scale, scale), full, 10, 8).ratio, 1))
    print(f"The ratio of short to full counts covers {np.mean(held):.1%}")


def main():
    rng = np.random.default_rng(1)
    shares(rng)
    reviewers(rng)
    ends(rng)
    chignik()
    short_count_ratio(rng)
    situk = harness.public_data(f"weirs/{runs.WEIRS['Situk']}")
    run = harness.run([*harness.SMOLTWATCH, "estimate", "nights", situk, "--by", "year"])
    measured = f"{run.wall_s:.2f} s ({run.cpu_s:.2f} s of CPU)"
    sys.exit(not harness.report("Situk by year", measured, "3 s", run.wall_s < 3))


if __name__ == "__main__":
    main()

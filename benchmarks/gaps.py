"""The gap model against Eq. 1-2 and straight lines, with nights hidden from complete seasons."""

import argparse
import sys
import time

import numpy as np

from benchmarks.harness import report
from benchmarks.inputs import runs
from estimators.gaps import estimate_with_gap_model
from estimators.nights import estimate_nights


def random_fifth(rng, counts):
    return set(rng.choice(len(counts), round(len(counts) / 5), replace=False))


def three_runs_of_three(rng, counts):
    while True:
        starts = rng.integers(0, len(counts) - 2, 3)
        if len(hidden := {start + night for start in starts for night in range(3)}) == 9:
            return hidden


def five_near_the_peak(rng, counts):
    """Centred within five nights of the season's largest count."""
    start = np.clip(counts.argmax() - 2 + rng.integers(-5, 6), 0, len(counts) - 5)
    return set(range(start, start + 5))


CASES = {
    "a random 20%": random_fifth,
    "three runs of three": three_runs_of_three,
    "five near the peak": five_near_the_peak,
}


def judge(run, truth):
    """Whether the interval holds, Winkler's 95% score and the error, relative to the truth."""
    miss = max(run.low - truth, truth - run.high, 0)
    return miss < 1e-6, (run.high - run.low + 40 * miss) / truth, abs(run.estimate / truth - 1)


def trial(counts, hidden, discharge=None):
    sheet, truth = runs.night_counts(counts, hidden), counts.sum()
    started = time.process_time()
    model = estimate_with_gap_model(sheet, discharge=discharge)
    cpu_s = time.process_time() - started
    known = [night for night in range(len(counts)) if night not in hidden]
    line = np.interp(range(len(counts)), known, counts[known]).sum()
    survey = judge(estimate_nights(sheet, variance="survey"), truth)[0]
    weekly = judge(estimate_nights(sheet), truth)
    return *judge(model, truth), *weekly, survey, abs(line / truth - 1), cpu_s


def show(name, trials):
    """`trials` is cases × trials × measures."""
    means = trials.mean(axis=1)
    for case, m in zip([*CASES, "all three"], [*means, means.mean(axis=0)], strict=True):
        print(
            f"{name:20} {case:20} {m[0]:7.1%} {m[3]:7.1%} {m[6]:7.1%}   {m[1]:6.3f} {m[4]:6.3f}"
            f"   {m[2]:6.2%} {m[5]:6.2%} {m[7]:6.2%}",
            flush=True,
        )


def gauge(run):
    return {at: flow for at, flow in runs.by_night(run.discharge).items() if not np.isnan(flow)}


def floods(seasons):
    """Burrishoole, without the five highest flows and without the four sharpest rises."""
    results = {}
    for run in (run for run in seasons if not np.isnan(run.discharge).any()):
        rise = np.diff(np.log(run.discharge), prepend=np.log(run.discharge[0]))
        for hidden in (np.argsort(run.discharge)[-5:], np.argsort(rise)[-4:]):
            sheet = runs.night_counts(run.counts, set(hidden))
            for name, estimate in {
                "Eq. 1-2": estimate_nights(sheet),
                "model": estimate_with_gap_model(sheet),
                "model with discharge": estimate_with_gap_model(sheet, discharge=gauge(run)),
            }.items():
                results.setdefault(name, []).append(judge(estimate, run.counts.sum()))
    for name, judged in results.items():
        covered, score, error = np.mean(judged, axis=0)
        print(
            f"Floods hidden, {name:20} covers {covered:.1%}, score {score:.3f}, error {error:.2%}"
        )


def side_information(rng, seasons):
    """Simulated runs in which discharge, or a second camera, knows about the hidden nights."""
    results = {}
    for _ in range(seasons):
        run = runs.simulate_run(rng, flood_effect=1.0)
        flood = set(np.argsort(run.discharge)[-5:])
        sheet, flow = runs.night_counts(run.counts, flood), runs.by_night(run.discharge)
        a, b = runs.split_between_cameras(rng, run.counts)
        dead = five_near_the_peak(rng, run.counts)
        cameras = runs.night_counts(a, dead, "A") + runs.night_counts(b, (), "B")
        for name, estimate in {
            "five highest flows hidden, Eq. 1-2": estimate_nights(sheet),
            "five highest flows hidden, model": estimate_with_gap_model(sheet),
            "the same, with discharge": estimate_with_gap_model(sheet, discharge=flow),
            "one of two cameras dead, Eq. 3": estimate_nights(cameras),
            "one of two cameras dead, model": estimate_with_gap_model(cameras),
        }.items():
            results.setdefault(name, []).append(judge(estimate, run.counts.sum()))
    for name, judged in results.items():
        covered, score, error = np.mean(judged, axis=0)
        print(f"Simulated, {name:36} covers {covered:.1%}, score {score:.3f}, error {error:.2%}")


def nights_and_weeks(rng, seasons):
    nights, weeks = [], []
    for counts in seasons:
        for hide in CASES.values():
            run = estimate_with_gap_model(runs.night_counts(counts, hide(rng, counts)))
            pairs = zip(run.nightly, counts, strict=True)
            nights += [n.low <= truth <= n.high for n, truth in pairs if not n.sampled]
            weeks += [
                week.low - 1e-6 <= counts[7 * at : 7 * at + 7].sum() <= week.high
                for at, week in enumerate(run.weeks)
                if week.sampled < week.nights
            ]
    print(f"Pooled, a night's limits cover {np.mean(nights):.1%}, a week's {np.mean(weeks):.1%}")


def targets(name, trials):
    _, score, _, _, weekly_score, *_ = trials.mean(axis=(0, 1))
    covered, gain = trials[..., 0].mean(axis=1), 1 - score / weekly_score
    held = ", ".join(f"{share:.1%}" for share in covered)
    return [
        report(f"{name}, coverage", held, "92-98%", all((covered >= 0.92) & (covered <= 0.98))),
        report(f"{name}, score better than Eq. 2's by", f"{gain:.1%}", "35%", gain >= 0.35),
    ]


def main():
    years = {"all": list, "tuning": runs.for_tuning, "set-aside": runs.set_aside}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hidings", type=int, default=400, help="of each river, in each case")
    parser.add_argument("--years", choices=years, default="all")
    parser.add_argument("--quick", action="store_true", help="only the rivers with targets")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    rng, chosen = np.random.default_rng(arguments.seed), years[arguments.years]
    burrishoole = chosen(runs.burrishoole_runs())
    weirs = [counts for river in runs.WEIRS for counts in chosen(runs.weir_seasons(river))]
    rivers = {
        "Burrishoole": [(run.counts, None) for run in burrishoole],
        "with discharge": [(run.counts, gauge(run)) for run in burrishoole],
        "Central Valley": [(run.counts, None) for run in chosen(runs.central_valley_runs())],
        "Situk and Chilkoot": [(counts, None) for counts in weirs],
    }
    with_targets = list(rivers)
    if not arguments.quick:
        rivers["Chignik"] = [(counts, None) for counts in runs.chignik_seasons()]
        rivers["Clear Creek"] = [(counts, None) for counts in runs.clear_creek_seasons()]
        rivers["Simulated"] = [(runs.simulate_run(rng).counts, None) for _ in range(50)]

    print(f"{'':41} {'coverage':^23}   {'interval score':^13}  {'mean error':^20}")
    print(f"{'':41}   model   Eq. 2  survey    model  Eq. 2    model  Eq. 1   line")
    trials = {}
    for river, seasons in rivers.items():
        repeated = seasons * max(1, round(arguments.hidings / len(seasons)))
        lots = np.random.default_rng(arguments.seed)  # the same nights with discharge and without
        trials[river] = np.array(
            [[trial(c, hide(lots, c), flow) for c, flow in repeated] for hide in CASES.values()]
        )
        show(river, trials[river])
    print({river: len(seasons) for river, seasons in rivers.items()}, "seasons")
    floods(burrishoole)
    if not arguments.quick:
        nights_and_weeks(rng, weirs)
        side_information(rng, 200)

    met = [each for river in with_targets for each in targets(river, trials[river])]
    cpu_s = trials["Situk and Chilkoot"][..., -1]
    taken = f"median {np.median(cpu_s):.3f} s, longest {cpu_s.max():.3f} s"
    met.append(report("CPU time a season", taken, "0.2 s", cpu_s.max() < 0.2))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

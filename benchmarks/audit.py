"""The audit on simulated seasons of 10,000 fish: bias, coverage and width of its interval.

python -m benchmarks.audit [--seasons N]
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from benchmarks.harness import report
from estimators.audit import (
    SPAN_S,
    AuditEstimate,
    Draw,
    Footage,
    draw_spans,
    estimate_total,
    weigh_errors,
)

FISH = 10_000
NIGHTS = 49
NIGHT_S = 8 * 3600
SPANS = NIGHT_S // SPAN_S
MISSED, INVENTED = 0.2, 0.1
BUDGET_S = 0.02 * NIGHTS * NIGHT_S


@dataclass
class SimulatedSeason:
    """Counts by night and span."""

    truth: np.ndarray
    machine: np.ndarray

    def footage(self) -> list[Footage]:
        return [Footage(np.full(SPANS, SPAN_S), night) for night in self.machine]


def simulate(rng: np.random.Generator, *, in_bursts: bool = False) -> SimulatedSeason:
    """A run with a peak and freshets, 80% of it in the first five hours, in schools of 1 to 50.

    The counter's errors fall fish by fish. `in_bursts`, it loses whole schools, mostly on a few
    turbid nights, and invents fish in hatches of insects that have nothing to do with the run.
    """
    peak = np.exp(-0.5 * ((np.arange(NIGHTS) - rng.uniform(18, 30)) / 8) ** 2)
    run = (peak + 0.01) * rng.lognormal(0, 0.6, NIGHTS)
    sizes = np.minimum(rng.logseries(0.85, FISH), 50)
    school = np.repeat(np.arange(FISH), sizes)[:FISH]
    night = rng.choice(NIGHTS, FISH, p=run / run.sum())[school]
    second = NIGHT_S * rng.beta(1.6, 2.4, FISH)[school] + rng.normal(0, 3, FISH)

    false = round(INVENTED * FISH)
    if in_bursts:
        turbid = np.where(rng.random(NIGHTS) < 0.2, 5.0, 1.0)[night]
        seen = np.argsort(rng.exponential(size=FISH)[school] / turbid)[round(MISSED * FISH) :]
        hatch = rng.integers(20, size=false)
        false_night = rng.integers(NIGHTS, size=20)[hatch]
        false_second = rng.uniform(0, NIGHT_S, 20)[hatch] + rng.normal(0, 300, false)
    else:
        seen = rng.permutation(FISH)[round(MISSED * FISH) :]
        false_night, false_second = rng.integers(NIGHTS, size=false), rng.uniform(0, NIGHT_S, false)
    machine = _by_span(night[seen], second[seen]) + _by_span(false_night, false_second)
    return SimulatedSeason(_by_span(night, second), machine)


def _by_span(night: np.ndarray, second: np.ndarray) -> np.ndarray:
    span = np.clip(second // SPAN_S, 0, SPANS - 1).astype(int)
    return np.bincount(night * SPANS + span, minlength=NIGHTS * SPANS).reshape(NIGHTS, SPANS)


def audited(
    season: SimulatedSeason, draws: list[Draw], seen: np.ndarray | None = None
) -> AuditEstimate:
    """The estimate once a reviewer, who sees the truth unless told otherwise, has counted them."""
    error = (season.truth if seen is None else seen) - season.machine
    errors = {pick.place: error[pick.place] for draw in draws for pick in draw.picks}
    return estimate_total(season.machine.sum(axis=1), weigh_errors(draws, errors))


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**32))


def in_one_draw(rng: np.random.Generator, *, in_bursts: bool = False) -> AuditEstimate:
    season = simulate(rng, in_bursts=in_bursts)
    return audited(season, [draw_spans(season.footage(), _seed(rng), BUDGET_S)])


def errors_in_bursts(rng: np.random.Generator) -> AuditEstimate:
    return in_one_draw(rng, in_bursts=True)


def stopped_part_way(rng: np.random.Generator) -> AuditEstimate:
    season = simulate(rng)
    draw = draw_spans(season.footage(), _seed(rng), BUDGET_S)
    return audited(season, [draw.cut(round(len(draw.picks) * rng.uniform(0.1, 0.5)))])


def extended_until_narrow(rng: np.random.Generator) -> AuditEstimate:
    """An hour more each time, until the interval is within 7%: a stop that looks at the result."""
    season, seed, draws = simulate(rng), _seed(rng), []
    while True:
        draws.append(draw_spans(season.footage(), seed, 3600, draws))
        result = audited(season, draws)
        if result.high - result.estimate < 0.07 * result.estimate:
            return result


def week_by_week(rng: np.random.Generator) -> AuditEstimate:
    """A draw each week from the nights so far, of which the reviewer may leave some uncounted."""
    season, seed, draws = simulate(rng), _seed(rng), []
    for nights in range(7, NIGHTS + 1, 7):
        draw = draw_spans(season.footage()[:nights], seed, BUDGET_S / 7, draws)
        draws.append(draw.cut(round(len(draw.picks) * rng.uniform(0.7, 1.3))))
    return audited(season, draws)


def late_records(rng: np.random.Generator) -> AuditEstimate:
    """At the draw, the passages of the second half of every fifth night have not come in."""
    season = simulate(rng)
    early = SimulatedSeason(season.truth, season.machine.copy())
    early.machine[::5, SPANS // 2 :] = 0
    return audited(season, [draw_spans(early.footage(), _seed(rng), BUDGET_S)])


def reviewer_who_slips(rng: np.random.Generator) -> AuditEstimate:
    """The reviewer overlooks one fish in twenty, and counts as many twice."""
    season = simulate(rng)
    seen = season.truth + rng.binomial(season.truth, 0.05) - rng.binomial(season.truth, 0.05)
    return audited(season, [draw_spans(season.footage(), _seed(rng), BUDGET_S)], seen)


Audit = Callable[[np.random.Generator], AuditEstimate]

AT_TWO_PERCENT: dict[str, Audit] = {
    "one draw": in_one_draw,
    "week by week": week_by_week,
    "late records": late_records,
    "reviewer who slips": reviewer_who_slips,
}
# These view less, and a short audit's interval is made to err on the wide side.
SHORTER: dict[str, Audit] = {
    "stopped part-way": stopped_part_way,
    "extended until narrow": extended_until_narrow,
}
# No target: nothing in the machine's counts says where a school was lost whole.
HARDER: dict[str, Audit] = {"whole schools lost": errors_in_bursts}


@dataclass(frozen=True)
class Score:
    bias: float
    coverage: float
    margin: float  # half the interval, as a share of the run: the mean
    within_tenth: float  # share of the estimates within 10% of the run


def score(audit: Audit, seasons: int, seed: int = 1) -> Score:
    rng = np.random.default_rng(seed)
    results = [audit(rng) for _ in range(seasons)]
    estimate, low, high = np.array([(r.estimate, r.low, r.high) for r in results]).T / FISH
    return Score(
        bias=estimate.mean() - 1,
        coverage=np.mean((low <= 1) & (high >= 1)),
        margin=np.mean(high - low) / 2,
        within_tenth=np.mean(abs(estimate - 1) <= 0.1),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seasons", type=int, default=1000, help="for each way of auditing")
    seasons = parser.parse_args().seasons
    audits, met = AT_TWO_PERCENT | SHORTER | HARDER, []
    with ProcessPoolExecutor() as pool:
        for name, s in zip(audits, pool.map(score, audits.values(), repeat(seasons)), strict=True):
            bias, coverage, margin = f"{s.bias:+.2%}", f"{s.coverage:.1%}", f"±{s.margin:.1%}"
            print(f"\n{name}: {s.within_tenth:.1%} of estimates within 10% of the run")
            if name in HARDER:
                print(f"bias: {bias}\ncoverage: {coverage}\ninterval: {margin}")
                continue
            met.append(report("bias", bias, "under 1%", abs(s.bias) < 0.01))
            met.append(report("coverage", coverage, "93-97%", 0.93 <= s.coverage <= 0.97))
            if name in SHORTER:
                print(f"interval: {margin}")
            else:
                met.append(report("interval", margin, "within ±10%", s.margin <= 0.1))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

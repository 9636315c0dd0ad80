"""How often the 95% intervals of `estimate survival` hold a simulated truth.

    python -m benchmarks.coverage_survival

Each case has its own seed, so its figures repeat exactly.
"""

import zlib
from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from estimators.errors import EstimateError
from estimators.survival import cormack_jolly_seber

STUDIES = 1000


class Case(NamedTuple):
    fish: int
    survival: tuple[float, ...]  # to each station
    efficiency: tuple[float, ...]


CASES = {
    "40 radio tags, good stations": Case(40, (0.9, 0.8, 0.85, 0.9), (0.95, 0.9, 0.98, 0.9)),
    "150 tags, fair stations": Case(150, (0.8, 0.7, 0.9), (0.6, 0.7, 0.6)),
    "600 PIT tags": Case(600, (0.9, 0.8, 0.85, 0.7), (0.4, 0.7, 0.8, 0.6)),
    "5,000 PIT tags, poor stations": Case(5000, (0.6, 0.95, 0.8, 0.7), (0.2, 0.25, 0.15, 0.1)),
}


def simulate(random: np.random.Generator, case: Case) -> Counter[str]:
    shape = case.fish, len(case.survival)
    alive = (random.random(shape) < case.survival).cumprod(axis=1).astype(bool)
    detected = alive & (random.random(shape) < case.efficiency)
    rows, counts = np.unique(detected.astype(int), axis=0, return_counts=True)
    return Counter(
        {"1" + "".join(map(str, row)): int(n) for row, n in zip(rows, counts, strict=True)}
    )


def coverage(name: str, studies: int = STUDIES) -> tuple[dict[str, float], float, int]:
    """The share held by kind of interval, the bias in the whole, and studies passed over."""
    case, random = CASES[name], np.random.default_rng(zlib.crc32(name.encode()))
    whole = float(np.prod(case.survival[:-1]))
    held: dict[str, list[bool]] = defaultdict(list)
    estimates = []
    for _ in range(studies):
        try:
            found = cormack_jolly_seber(simulate(random, case))
        except EstimateError:
            continue
        if len(found.reaches) == len(case.survival) - 1:  # no station had to be left out
            estimates.append(found.estimate)
            held["whole"].append(found.low <= whole <= found.high)
            for at, (reach, station) in enumerate(zip(found.reaches, found.stations, strict=True)):
                held["reaches"].append(reach.low <= case.survival[at] <= reach.high)
                held["stations"].append(station.low <= case.efficiency[at] <= station.high)
    shares = {kind: float(np.mean(results)) for kind, results in held.items()}
    return shares, float(np.mean(estimates)) / whole - 1, studies - len(estimates)


if __name__ == "__main__":
    for each in CASES:
        covered, bias, passed_over = coverage(each)
        parts = ", ".join(f"{kind} {share:.1%}" for kind, share in covered.items())
        print(f"{each}: {parts}; bias {bias:+.1%}; {passed_over} studies passed over")

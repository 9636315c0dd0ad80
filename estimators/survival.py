"""Survival between stations, and each station's detection efficiency, from capture histories.

This is the Cormack-Jolly-Seber model, with a survival for each reach and an efficiency for each
station. A fish that a station missed and a later one detected shows how often fish are missed.
For each place i, the release being the first:

    R  fish known to leave it: detected or released there, and not removed
    r  those of them that were detected later
    m  fish from before it that it detected
    z  fish from before it that it missed, and that were detected later

    alive at i          M = m + R z / r
    efficiency at i     p = m / M
    survival to i + 1   S = M(i + 1) / (M - m + R)

Nothing lies beyond the last station, so there survival and efficiency cannot be told apart.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.errors import EstimateError

MOST_STATIONS = 60
MOST_FISH = 10**12
FEW_FISH = 10  # detected both at a station and beyond it; with fewer its estimates are rough
DRAWS = 40_000  # the limits then repeat to about 0.002
RELEASE = "release"

_Array = NDArray[np.float64]


@dataclass(frozen=True)
class ReachSurvival:
    """The share of the fish that left `origin` which reached `destination`.

    `se` is its standard error, and `low` and `high` are its 95% limits.
    """

    origin: str
    destination: str
    survival: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class StationEfficiency:
    """The share of the fish that passed a station which it detected, with 95% limits."""

    station: str
    detected: int
    efficiency: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class SurvivalEstimate:
    """Survival over all of `reaches` together, with its standard error and 95% limits.

    `last_reach` gives the share that both reached the last station and was detected there.
    """

    estimate: float
    se: float
    low: float
    high: float
    fish: int
    reaches: tuple[ReachSurvival, ...]
    stations: tuple[StationEfficiency, ...]
    last_reach: ReachSurvival
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class _Tally:
    """For one place: R, r, m and z."""

    leaving: int
    seen_later: int
    detected: int
    missed: int


def cormack_jolly_seber(
    histories: Sequence[str] | Mapping[str, int], stations: Sequence[str] | None = None
) -> SurvivalEstimate:
    """Survival between stations, and their detection efficiencies.

    A history such as "1011" has a digit for the release and then one for each station, in the order
    in which fish pass them: 1 if it was detected, 0 if not, and 2 if it was detected and removed.
    A fish that was released further on has zeros before its first 1. Give a history for each fish,
    or a mapping from each history to its number of fish. `stations` names the stations.

    The standard errors are the usual ones, by the delta method. The limits are percentiles under
    Jeffreys' prior for r / R and m / (m + z), which stay sound with few fish, and where a station
    missed none.
    """
    fish = _checked(histories)
    width = len(next(iter(fish)))
    names = [RELEASE, *(stations or (f"station {number}" for number in range(1, width)))]
    if len(names) != width:
        raise EstimateError(
            f"the histories have {width - 1} stations after the release, and {len(names) - 1} "
            "are named"
        )
    warnings: list[str] = []
    in_all = fish.total()
    fish, names = _without_blind_places(fish, names, warnings)
    tallies = [_tally(fish, at) for at in range(len(names))]

    # Each place gives two independent proportions, and every estimate is a function of those.
    pairs = [(t.seen_later, t.leaving) for t in tallies[:-1]]
    pairs += [(t.detected, t.detected + t.missed) for t in tallies[1:-1]]
    hits, trials = np.array(pairs, dtype=float).T
    shares = hits / trials
    estimates = _parameters(shares[:, None])[:, 0]
    step = 1e-7
    slopes = (_parameters(shares[:, None] + step * np.eye(len(shares))) - estimates[:, None]) / step
    errors = np.sqrt(slopes**2 @ (shares * (1 - shares) / trials))
    draws = np.random.default_rng(0).beta(hits + 0.5, trials - hits + 0.5, (DRAWS, len(shares)))
    lows, highs = np.quantile(_parameters(draws.T), [0.025, 0.975], axis=1)

    def result(at: int) -> tuple[float, float, float, float]:
        value = min(float(estimates[at]), 1.0)
        return (
            value,
            float(errors[at]),
            min(float(lows[at]), value),
            max(min(float(highs[at]), 1.0), value),
        )

    inner = len(names) - 2
    reaches = [ReachSurvival(names[i], names[i + 1], *result(i)) for i in range(inner + 1)]
    efficiencies = [
        StationEfficiency(names[i], tallies[i].detected, *result(inner + i))
        for i in range(1, inner + 1)
    ]
    for reach, raw in zip(reaches, estimates, strict=False):
        if raw > 1 + 1e-9:
            warnings.append(
                f"survival from {reach.origin} to {reach.destination} comes to {raw:.3f}, as it "
                "can by chance where few die; it is shown as 1, and used as it is in the whole"
            )
    if few := [names[i] for i in range(1, inner + 1) if tallies[i].seen_later < FEW_FISH]:
        warnings.append(
            f"fewer than {FEW_FISH} fish were detected both at {', '.join(few)} and further on: "
            "go by the limits, not by the estimates"
        )
    parts = tuple(reaches[:-1]), tuple(efficiencies), reaches[-1]
    return SurvivalEstimate(*result(-1), in_all, *parts, tuple(warnings))


def _parameters(shares: _Array) -> _Array:
    """Each reach's survival, each inner station's efficiency, and the whole survival, as rows."""
    reaches = (len(shares) + 1) // 2
    seen_later, detected_share = shares[:reaches], shares[reaches:]
    # Of the fish alive at an inner station, the share that it or a later one detects.
    ever_seen = seen_later[1:] / (1 - detected_share + detected_share * seen_later[1:])
    survival = seen_later[:-1] / ever_seen
    whole = survival.prod(axis=0, keepdims=True)
    return np.concatenate([survival, seen_later[-1:], detected_share * ever_seen, whole])


def _checked(histories: Sequence[str] | Mapping[str, int]) -> Counter[str]:
    fish: Counter[str] = Counter()
    width = len(next(iter(histories), ""))
    for row, history in enumerate(histories):
        count = histories[history] if isinstance(histories, Mapping) else 1
        if not 0 <= count <= MOST_FISH or count != int(count):
            raise EstimateError(f"{count:g} is not a number of fish", row=row)
        if history not in fish:
            check_history(history, width, row)
        fish[history] += int(count)
    if not fish.total():
        raise EstimateError("there are no fish")
    return +fish


def check_history(history: str, width: int, row: int) -> None:
    if not history or history.strip("012"):
        raise EstimateError(f"the history {history[:40]!r} is not made of 0, 1 and 2", row=row)
    if len(history) != width:
        raise EstimateError(
            f"the history {history[:40]} has {len(history)} digits, and the first has {width}; "
            "a spreadsheet drops leading zeros unless the column is kept as text",
            row=row,
        )
    if width > MOST_STATIONS + 1:
        raise EstimateError(f"more than {MOST_STATIONS} stations, which is the limit", row=row)
    if not history.strip("0"):
        raise EstimateError(f"the history {history} has no release", row=row)
    if "2" in history.rstrip("0")[:-1]:
        raise EstimateError(f"the history {history} goes on after the fish was removed", row=row)


def _tally(fish: Counter[str], at: int) -> _Tally:
    leaving = seen_later = detected = missed = 0
    for history, count in fish.items():
        before, here, later = "1" in history[:at], history[at], bool(history[at + 1 :].strip("0"))
        leaving += count * (here == "1")
        seen_later += count * (here == "1" and later)
        detected += count * (before and here != "0")
        missed += count * (before and here == "0" and later)
    return _Tally(leaving, seen_later, detected, missed)


def _without_blind_places(
    fish: Counter[str], names: list[str], warnings: list[str]
) -> tuple[Counter[str], list[str]]:
    """Leaves out each place that says nothing of how many passed it, which joins two reaches."""
    at = len(names) - 1
    while at >= 0:
        tally, is_last = _tally(fish, at), at == len(names) - 1
        if not (tally.detected if is_last else tally.seen_later):
            if not is_last and any(history[at] == "2" for history in fish):
                raise EstimateError(
                    f"fish were removed at {names[at]}, and none that left it was detected again"
                )
            if not is_last or at:
                was_used = tally.detected or tally.leaving
                cause = "was detected further on" if was_used and not is_last else "was detected"
                who = "no fish from it" if was_used and not is_last else "no fish from above"
                warnings.append(f"{names[at]} is left out, since {who} {cause}")
            shorter: Counter[str] = Counter()
            for history, count in fish.items():
                shorter[history[:at] + history[at + 1 :]] += count
            fish, names = shorter, names[:at] + names[at + 1 :]
        at -= 1
    if len(names) < 3:
        raise EstimateError(
            "survival needs two stations after the release, with fish that were detected at both; "
            "with one, a fish that died cannot be told from one that was missed"
        )
    return fish, names

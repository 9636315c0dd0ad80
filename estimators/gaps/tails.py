"""The draws of each outage, with the heavy tails that real runs have and the process lacks.

A run held back by low water can leave in two nights, and then stop as suddenly. So the process's
draws are stretched about their median, and a few of them are given a surge. Both grow with the
outage's length and with how spiky the counted nights are. The constants were fitted to two thirds
of four rivers' seasons; `python -m benchmarks.gaps` shows the coverage on those and on the rest.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.gaps.run_process import Floats, Indices, Noise, draw_nights

# The rarest draws are capped: raised to the fifth power, they would sway a short season's mean.
DRAW_CAP = 0.999
LONG_NIGHTS = 5  # an outage longer than this is stretched no further
FLOOD_SDS = 2.0  # weather this far above the season's usual is as risky as a long outage

# A run is as spiky as its busy nights are few: (Σ count)² / Σ count², of a season's worth.
USUAL_BUSY_NIGHTS, BUSY_NIGHTS, SEASON_NIGHTS = 25.0, (6.0, 50.0), 40
# Upward, by a factor for one night and for a long outage; downward, by a power. Each is for a run
# of the usual spikiness, and is followed by the power of the spikiness that multiplies it.
UPWARD, UPWARD_SPIKY = (1.07, 2.2), 0.5
DOWNWARD, DOWNWARD_SPIKY = 2.0, 0.75
# A surge's chance, and its mean size in busy nights, for one night; then the powers of the
# outage's length that multiply them. Short runs are more abrupt, and surges favour a run's height.
SURGE_CHANCE, SURGE_SIZE = 0.0053, 1.25
CHANCE_BY_LENGTH, SIZE_BY_LENGTH, CHANCE_BY_HEIGHT = 1.65, 0.63, 0.67
USUAL_RUN_NIGHTS, RUN_NIGHTS = 70.0, (45.0, 100.0)
USUAL_HEIGHT, HEIGHTS = 0.2, (0.02, 1.0)  # of an outage's nights, as a share of a busy one
# A dead camera beside a working one hides no surge: only its share of the fish is in doubt.
BESIDE_UPWARD, BESIDE_DOWNWARD = 1.5, 1.3


@dataclass(frozen=True)
class Gap:
    """The expected fish on each wanted night, and draws × those nights for its limits."""

    mean: Floats
    draws: Floats

    def at_least(self, seen: Floats) -> "Gap":
        """Part of a night may have been seen. Where none was, the night may yet be negative."""
        least = np.where(seen > 0, seen, -np.inf)
        return Gap(np.maximum(self.mean, least), np.maximum(self.draws, least))


def draw_gap(
    counts: Floats,
    wanted: Indices,
    predictors: Floats,
    noise: Noise,
    companion: Floats | None = None,
) -> Gap:
    """The `wanted` nights of a series whose unsampled nights are NaN. See `draw_nights`.

    The process is of fish going the run's way. A night may also lose fish, as sampled ones did.
    """
    way = -1 if np.nansum(counts) < 0 else 1
    forward, back = np.maximum(way * counts, 0), np.minimum(way * counts, 0)[~np.isnan(counts)]
    if companion is not None:
        companion = np.maximum(companion * (-1 if np.nansum(companion) < 0 else 1), 0)
    draws = draw_nights(forward, wanted, predictors, noise, companion)
    draws = np.minimum(draws, np.quantile(draws, DRAW_CAP, axis=0))
    mean, rng = draws.mean(axis=0), np.random.default_rng([noise.seed, 4])
    run = _Run.of(forward)
    for outage in np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(wanted) > 1) + 1):
        nights, own = wanted[outage], draws[:, outage]
        if companion is not None:
            draws[:, outage] = _stretched(own, BESIDE_UPWARD, BESIDE_DOWNWARD)
            continue
        length = LONG_NIGHTS if _in_flood(predictors, nights, counts) else len(nights)
        stretch_as = min(length, LONG_NIGHTS)
        if len(nights) > 1 and (nights[0] == 0 or nights[-1] == len(counts) - 1):
            # With counts on one side only, the draws fan out widely enough, and lift their mean.
            mean[outage], stretch_as = np.median(own, axis=0), 1
        surges = run.surges(
            min(length, LONG_NIGHTS), float(np.median(own.mean(axis=1))), rng, len(own)
        )
        draws[:, outage] = _stretched(own, *run.stretches(stretch_as))
        # It falls on any of the outage's nights, likelier on those expected to be busy.
        odds = own.mean(axis=0) + 1e-9
        draws[np.arange(len(own)), rng.choice(outage, len(own), p=odds / odds.sum())] += surges
    if back.any():
        mean, draws = mean + back.mean(), draws + rng.choice(back, draws.shape)
    return Gap(way * mean, way * draws)


@dataclass(frozen=True)
class _Run:
    """`busy` is the size of the night that the average fish came on. The others are 1 if usual."""

    busy: float
    spiky: float
    short: float

    @classmethod
    def of(cls, counts: Floats) -> "_Run":
        known = counts[~np.isnan(counts)]
        busy = float(known @ known / known.sum()) if known.sum() > 0 else 0.0
        busy_nights = known.sum() / busy * max(1, SEASON_NIGHTS / len(known)) if busy else math.inf
        spiky = USUAL_BUSY_NIGHTS / float(np.clip(busy_nights, *BUSY_NIGHTS))
        return cls(busy, spiky, USUAL_RUN_NIGHTS / float(np.clip(len(counts), *RUN_NIGHTS)))

    def stretches(self, nights: int) -> tuple[float, float]:
        upward = UPWARD[0] * (UPWARD[1] / UPWARD[0]) ** ((nights - 1) / (LONG_NIGHTS - 1))
        return upward * self.spiky**UPWARD_SPIKY, DOWNWARD * self.spiky**DOWNWARD_SPIKY

    def surges(self, nights: int, usual: float, rng: np.random.Generator, draws: int) -> Floats:
        """Mostly 0, and otherwise exponential. `usual` is the outage's fish a night."""
        height = float(np.clip(usual / (self.busy or 1), *HEIGHTS)) / USUAL_HEIGHT
        chance = SURGE_CHANCE * nights**CHANCE_BY_LENGTH * height**CHANCE_BY_HEIGHT * self.short
        size = SURGE_SIZE * nights**SIZE_BY_LENGTH * self.busy * self.short
        lots = rng.permutation((np.arange(draws) + 0.5) / draws)
        return np.asarray(size * np.log(np.maximum(chance / lots, 1)))


def _in_flood(predictors: Floats, nights: Indices, counts: Floats) -> bool:
    """Whether the weather was extreme, or beyond any that was sampled."""
    sampled = predictors[~np.isnan(counts)].max(axis=0)
    return bool((predictors[nights] > np.minimum(sampled, FLOOD_SDS)).any())


def _stretched(draws: Floats, upward: float, downward: float) -> Floats:
    """The outage's total is stretched, and its nights keep their proportions."""
    totals = draws.sum(axis=1)
    median = float(np.median(totals))
    lower = median * (np.minimum(totals, median) / (median or 1)) ** downward
    stretched = lower + upward * np.maximum(totals - median, 0)
    return np.asarray(draws * (stretched / np.where(totals > 0, totals, 1))[:, None])

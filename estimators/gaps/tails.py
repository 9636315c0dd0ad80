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
from estimators.gaps.weather import Weather
from estimators.season import WEEK_NIGHTS

# The rarest draws are capped: raised to the fifth power, they would sway a short season's mean.
DRAW_CAP = 0.999
LONG_NIGHTS = 5  # an outage longer than this is stretched no further
# At Burrishoole nearly every surge came as the river rose by over a quarter in a day (on a log
# scale). Where a gauge shows such a rise, or shows none, a surge's size is multiplied by these.
FRESHET_RISE, IN_A_FRESHET, IN_STEADY_WATER = 0.25, 1.2, 0.25
LATEST_NIGHTS = 5  # before an uncounted end: they show how far the run had fallen

# A run is as spiky as its busy nights are few: (Σ count)² / Σ count², of a season's worth.
USUAL_BUSY_NIGHTS, BUSY_NIGHTS, SEASON_NIGHTS = 25.0, (6.0, 50.0), 40
# Upward, by a factor for one night and for a long outage; downward, by a power. Each is for a run
# of the usual spikiness, and is followed by the power of the spikiness that multiplies it.
UPWARD, UPWARD_SPIKY = (1.12, 2.3), 0.45
DOWNWARD, DOWNWARD_SPIKY = 1.9, 0.8
# A surge's chance on one usual night, and its mean size in busy nights. Each is multiplied by
# powers of the outage's length, and of how far the run is from usual in the three ways below.
SURGE_CHANCE, CHANCE_BY_LENGTH, CHANCE_BY_HEIGHT = 0.0052, 1.85, 0.56
SURGE_SIZE, SIZE_BY_LENGTH, SIZE_BY_ROUGHNESS = 1.2, 0.6, 0.4
BY_SHORTNESS = 1.35  # a short run is more abrupt, in both chance and size
USUAL_RUN_NIGHTS, RUN_NIGHTS = 70.0, (45.0, 90.0)
USUAL_HEIGHT, HEIGHTS = 0.2, (0.02, 1.0)  # of an outage's nights, as a share of a busy one
USUAL_ROUGHNESS, ROUGHNESSES = 0.25, (0.03, 0.6)  # Σ (a - b)² / Σ (a² + b²) of neighbouring nights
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
    weather: Weather,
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
    draws = draw_nights(forward, wanted, weather.predictors, noise, companion)
    draws = np.minimum(draws, np.quantile(draws, DRAW_CAP, axis=0))
    mean, rng = draws.mean(axis=0), np.random.default_rng([noise.seed, 4])
    run = _Run.of(forward)
    for outage in np.split(np.arange(len(wanted)), np.flatnonzero(np.diff(wanted) > 1) + 1):
        nights, own = wanted[outage], draws[:, outage]
        if companion is not None:
            draws[:, outage] = _stretched(own, BESIDE_UPWARD, BESIDE_DOWNWARD)
            continue
        length = min(len(nights), LONG_NIGHTS)
        stretch_as = LONG_NIGHTS if _unprecedented(weather.predictors, nights, counts) else length
        # With counts on one side only, the draws fan out widely enough, and that lifts their mean.
        at_end = len(nights) > 1 and (nights[0] == 0 or nights[-1] == len(counts) - 1)
        if at_end:
            mean[outage] = _dying_away(forward, nights, np.median(own, axis=0))
        draws[:, outage] = _stretched(own, *run.stretches(1 if at_end else stretch_as))
        surges = run.surges(length, float(np.median(own.mean(axis=1))), rng, len(own))
        if (rise := weather.rise[nights].max()) > FRESHET_RISE:
            # Fills of freshets are otherwise too low on average, so the estimate expects one too.
            surges *= IN_A_FRESHET
            mean[outage] += surges.mean() / len(outage)
        elif not np.isnan(rise):
            surges *= IN_STEADY_WATER
        # A surge falls on any of the outage's nights, likelier on those expected to be busy.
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
    rough: float

    @classmethod
    def of(cls, counts: Floats) -> "_Run":
        known = counts[~np.isnan(counts)]
        busy = float(known @ known / known.sum()) if known.sum() > 0 else 0.0
        busy_nights = known.sum() / busy * max(1, SEASON_NIGHTS / len(known)) if busy else math.inf
        spiky = USUAL_BUSY_NIGHTS / float(np.clip(busy_nights, *BUSY_NIGHTS))
        short = USUAL_RUN_NIGHTS / float(np.clip(len(counts), *RUN_NIGHTS))
        squares = float(np.nansum(counts[1:] ** 2 + counts[:-1] ** 2))
        rough = np.nansum(np.diff(counts) ** 2) / squares if squares else USUAL_ROUGHNESS
        return cls(busy, spiky, short, float(np.clip(rough, *ROUGHNESSES)) / USUAL_ROUGHNESS)

    def stretches(self, nights: int) -> tuple[float, float]:
        upward = UPWARD[0] * (UPWARD[1] / UPWARD[0]) ** ((nights - 1) / (LONG_NIGHTS - 1))
        return upward * self.spiky**UPWARD_SPIKY, DOWNWARD * self.spiky**DOWNWARD_SPIKY

    def surges(self, nights: int, usual: float, rng: np.random.Generator, draws: int) -> Floats:
        """Mostly 0, and otherwise exponential. `usual` is the outage's fish a night."""
        height = float(np.clip(usual / (self.busy or 1), *HEIGHTS)) / USUAL_HEIGHT
        short = self.short**BY_SHORTNESS
        chance = SURGE_CHANCE * nights**CHANCE_BY_LENGTH * height**CHANCE_BY_HEIGHT * short
        size = SURGE_SIZE * nights**SIZE_BY_LENGTH * self.rough**SIZE_BY_ROUGHNESS * short
        lots = rng.permutation((np.arange(draws) + 0.5) / draws)
        return np.asarray(size * self.busy * np.log(np.maximum(chance / lots, 1)))


def _dying_away(counts: Floats, nights: Indices, drawn: Floats) -> Floats:
    """The fill of a season's uncounted end, where the counts show the run to be past its peak.

    The process drifts back up towards the season's level. A bell through the best week and the
    last counts falls too fast for real runs. Their geometric mean is nearer than either.
    """
    known = np.flatnonzero(~np.isnan(counts))
    known = known[::-1] if nights[0] == 0 else known
    if len(known) < 2 * WEEK_NIGHTS:
        return drawn
    weeks = np.convolve(counts[known], np.ones(WEEK_NIGHTS) / WEEK_NIGHTS, "valid")
    peak, latest = known[weeks.argmax() + WEEK_NIGHTS // 2], known[-LATEST_NIGHTS:]
    fallen = (counts[latest].mean() + 0.1) / (weeks.max() + 0.1)
    if fallen >= 1 or abs(latest.mean() - peak) < LATEST_NIGHTS - 1:
        return drawn
    bell = weeks.max() * fallen ** (((nights - peak) / (latest.mean() - peak)) ** 2)
    return np.asarray(np.sqrt(drawn * np.minimum(bell, drawn)))


def _unprecedented(predictors: Floats, nights: Indices, counts: Floats) -> bool:
    """Weather beyond any that was sampled leaves as much in doubt as a long outage does."""
    sampled = predictors[~np.isnan(counts)].max(axis=0)
    return bool((predictors[nights] > sampled).any())


def _stretched(draws: Floats, upward: float, downward: float) -> Floats:
    """The outage's total is stretched, and its nights keep their proportions."""
    totals = draws.sum(axis=1)
    median = float(np.median(totals))
    lower = median * (np.minimum(totals, median) / (median or 1)) ** downward
    stretched = lower + upward * np.maximum(totals - median, 0)
    return np.asarray(draws * (stretched / np.where(totals > 0, totals, 1))[:, None])

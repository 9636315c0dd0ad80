"""Each species' share of each night's fish, from trap catches and from fish that reviewers named.

A week's share is that of its sampled fish. Its limits come from a model in which the log odds of
a species drift through the season and also jump from night to night, since species do not run on
the same nights: a large catch fixes its own night's share, and says much less of the next one's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from estimators.errors import EstimateError
from estimators.season import WEEK_NIGHTS

Floats = NDArray[np.float64]

MOST_SPECIES = 30
# Standard deviations of the log odds: of their level, of their drift and of single nights. The
# draws average over these by how well each explains the samples. `python -m benchmarks.species`.
LEVEL_SD = 2.0
SIZE_SD = 0.7  # for each e-fold in a night's fish: a busy night is often one species' doing
DRIFT_SDS, DRIFT_NIGHTS = (1.5, 2.5), (5.0, 20.0)
NIGHT_SDS = (0.9, 1.4)
RAREST = 0.02  # a share of none or all has no log odds
_NEWTON_STEPS = 30


@dataclass(frozen=True)
class TrapCatch:
    """Fish of one species and origin caught on a night. `origin` is None where it is unknown.

    `picked` marks fish that were singled out, as by a reviewer who names only the odd ones. They
    are known to have passed, but are no sample of the rest.
    """

    night: date
    species: str
    count: float = 1
    origin: Literal["wild", "hatchery"] | None = None
    picked: bool = False


@dataclass(frozen=True)
class SpeciesPart:
    """`fish` by night, and draws × nights of its `shares` of them."""

    name: str
    fish: Floats
    shares: Floats


@dataclass(frozen=True)
class SpeciesSplit:
    parts: tuple[SpeciesPart, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Samples:
    """Species × nights of the fish that were sampled, and of those that were picked out."""

    names: list[str]
    sampled: Floats
    picked: Floats

    @classmethod
    def of(
        cls, first: date, nights: int, catches: Sequence[TrapCatch], main: str | None
    ) -> "Samples":
        """Names are in lower case, and `main` comes first even if none was caught."""
        for row, catch in enumerate(catches):
            if not 0 <= catch.count < math.inf:
                raise EstimateError(f"a catch of {catch.count:g} is not a number of fish", row=row)
        inside = [c for c in catches if c.count and 0 <= (c.night - first).days < nights]
        found = sorted({c.species.casefold() for c in inside})
        names = list(dict.fromkeys([main.casefold(), *found] if main else found))
        if len(names) > 100 * MOST_SPECIES:
            raise EstimateError(f"{len(names):,} names are too many to be species")
        tables, rows = np.zeros((2, len(names), nights)), {n: at for at, n in enumerate(names)}
        for c in inside:
            tables[int(c.picked), rows[c.species.casefold()], (c.night - first).days] += c.count
        return cls(names, *tables)

    def weekly_shares(self, fish: Floats) -> Floats:
        """Species × weeks. A week with no sample pools the nearest before and after it.

        With no sample at all, fish are of the first species unless they were picked out.
        """
        sampled, run = by_week(self.sampled), np.abs(by_week(fish))
        pooled = np.zeros_like(sampled)
        for week in range(len(run)):
            pooled[:, week] = sampled[:, source_weeks(sampled.sum(axis=0), week)].sum(axis=1)
        pooled[0] += not pooled.any()
        shares = pooled / pooled.sum(axis=0)
        # A species had at least the fish that were picked out, and the others share the rest.
        picked = by_week(self.picked)
        least = picked / np.maximum(np.maximum(run, picked.sum(axis=0)), 1e-9)
        spare = np.maximum(shares - least, 0)
        left = 1 - least.sum(axis=0)
        return np.asarray(least + spare * left / np.maximum(spare.sum(axis=0), 1e-12))

    def share_draws(self, species: int, fish: Floats, draws: int, seed: int) -> Floats:
        """Draws × nights of one species' share."""
        hits, tries = self.sampled[species], self.sampled.sum(axis=0)
        if not tries.any():
            return np.repeat(self.weekly_shares(fish)[species], WEEK_NIGHTS)[None, : len(fish)]
        shares = draw_shares(hits, tries, np.abs(fish), draws, seed)
        if not self.picked.any():
            return shares
        run = np.maximum(np.abs(by_week(fish)), 1e-9)
        ours, every = by_week(self.picked[species]), by_week(self.picked.sum(axis=0))
        weekly = by_week(shares * np.abs(fish)) / run
        weekly = np.clip(weekly, ours / run, 1 - (every - ours) / run).clip(0, 1)
        return np.repeat(weekly, WEEK_NIGHTS, axis=1)[:, : len(fish)]


def in_the_river(catches: Sequence[TrapCatch], sill_share: float) -> list[TrapCatch]:
    """Fish picked out on the sill stand for more in the river. A sample's size is as it is."""
    return [replace(c, count=c.count / sill_share) if c.picked else c for c in catches]


def by_week(nightly: Floats) -> Floats:
    return np.add.reduceat(nightly, np.arange(0, nightly.shape[-1], WEEK_NIGHTS), axis=-1)


def source_weeks(tries: Sequence[float] | Floats, week: int) -> list[int]:
    """The weeks whose samples a week relies on."""
    if tries[week]:
        return [week]
    having = [at for at, fish in enumerate(tries) if fish]
    return [at for at in having if at < week][-1:] + [at for at in having if at > week][:1]


def split_by_species(
    first: date, fish: Floats, catches: Sequence[TrapCatch], main: str | None, draws: int, seed: int
) -> SpeciesSplit:
    """The commonest species' parts of a run, `main` first; none if nothing tells them apart."""
    samples = Samples.of(first, len(fish), catches, main)
    if not (samples.sampled.any() or (main and samples.picked.any())):
        return SpeciesSplit((), ())
    nightly = np.repeat(samples.weekly_shares(fish), WEEK_NIGHTS, axis=1)[:, : len(fish)] * fish
    order = sorted(range(len(nightly)), key=lambda at: (bool(at or not main), -nightly[at].sum()))
    parts = tuple(
        SpeciesPart(samples.names[at], nightly[at], samples.share_draws(at, fish, draws, seed))
        for at in order[:MOST_SPECIES]
    )
    warnings = []
    if not samples.sampled.any():
        warnings.append(f"no fish were sampled for species, so those not named are taken as {main}")
    if len(order) > MOST_SPECIES:
        warnings.append(f"only the {MOST_SPECIES} commonest of {len(order)} species are estimated")
    return SpeciesSplit(parts, tuple(warnings))


def draw_shares(hits: Floats, tries: Floats, fish: Floats, draws: int, seed: int) -> Floats:
    """Draws × nights of the share of each night's `fish` that are hits. Sampled fish are known."""
    known, rng = np.flatnonzero(tries), np.random.default_rng([seed, 3])
    lags = np.abs(np.arange(len(tries))[:, None] - np.arange(len(tries)))
    size = np.log(fish + 1) - np.average(np.log(fish + 1), weights=fish + 1e-9)
    level = LEVEL_SD**2 + SIZE_SD**2 * np.outer(size, size)
    priors = [
        level + drift**2 * np.exp(-lags / nights) + night**2 * (lags == 0)
        for drift, nights, night in product(DRIFT_SDS, DRIFT_NIGHTS, NIGHT_SDS)
    ]
    fits = [_laplace(prior[np.ix_(known, known)], hits[known], tries[known]) for prior in priors]
    likelihoods = np.array([fit[0] for fit in fits])
    weights = np.cumsum(np.exp(likelihoods - likelihoods.max()))
    chosen = rng.permutation(
        np.searchsorted(weights, (np.arange(draws) + 0.5) / draws * weights[-1])
    )
    odds = rng.standard_normal((draws, len(tries)))
    for at in np.unique(chosen):
        (_, pull, precision), across = fits[at], priors[at][:, known]
        spread = priors[at] - across @ precision @ across.T + 1e-6 * (lags == 0)
        odds[chosen == at] = across @ pull + odds[chosen == at] @ np.linalg.cholesky(spread).T
    # The weeks' plain shares are another fair reading of the samples, so half of the draws are
    # moved to centre on those. Limits then reach to either side of the estimate that is shown.
    plain = Samples([], np.array([hits, tries - hits]), np.zeros((2, len(hits)))).weekly_shares(
        fish
    )
    run = fish.sum() + 1e-9
    centres = plain[0] @ by_week(fish) / run, np.median(_share(odds) @ fish) / run
    plain_odds, drawn_odds = np.arctanh(2 * np.clip(centres, RAREST, 1 - RAREST) - 1) * 2
    odds[::2] += plain_odds - drawn_odds
    sampled = tries / np.maximum(np.maximum(fish, tries), 1e-9)
    return np.asarray(sampled * hits / np.maximum(tries, 1e-9) + (1 - sampled) * _share(odds))


def _share(log_odds: Floats) -> Floats:
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)


def _laplace(prior: Floats, hits: Floats, tries: Floats) -> tuple[float, Floats, Floats]:
    """Laplace's approximation for binomial counts (Rasmussen and Williams 2006, chapter 3).

    Returns the log likelihood, and what carries the samples' mean and variance to other nights.
    """
    odds = np.log((hits + 0.5) / (tries - hits + 0.5))
    for _ in range(_NEWTON_STEPS):
        share = _share(odds)
        noise = 1 / np.maximum(tries * share * (1 - share), 1e-9)
        spread = prior + np.diag(noise)
        pull = np.linalg.solve(spread, odds + noise * (hits - tries * share))
        step = prior @ pull - odds
        odds = odds + step.clip(-1, 1)
        if np.abs(step).max() < 1e-3:
            break
    fit = hits @ odds - tries @ np.logaddexp(0, odds) - pull @ odds / 2
    penalty = (np.linalg.slogdet(spread)[1] - np.log(noise).sum()) / 2
    return float(fit - penalty), np.asarray(pull), np.asarray(np.linalg.inv(spread))

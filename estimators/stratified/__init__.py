"""A run as the sum of strata, each with its own release of marks (Taylor and Wright 2010)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from scipy import stats

from estimators.errors import EstimateError
from estimators.input_checks import (
    blaming,
    check_amounts,
    check_distinct,
    check_few_enough,
    check_part,
)
from estimators.limits import Z_95
from estimators.petersen import chapman, check_recaptures, few_recaptures_warning, seber_variance
from estimators.stratified.chi_square import SIGNIFICANT, ChiSquare, SizeTests, same_shares
from estimators.stratified.darroch import Floats, MarkTable, steady_pools
from estimators.stratified.periods import check_equal_periods, recapture_table
from estimators.stratified.schooling import SchoolingInterval, schooling_interval

# Ten times the paper's, which steadies the limits to about 1% from seed to seed.
BOOTSTRAP_DRAWS = 10_000
# numpy's hypergeometric stops here, by which size the binomial is the same thing.
_LARGEST_URN = 10**9


@dataclass(frozen=True)
class Stratum:
    """One period's marks released, fish caught, and marks found among those.

    `recaptured` are its marks that were caught in the same period, and `recaptured_later` those
    caught one, two or more periods after it.
    """

    name: str
    marked: int
    catch: int  # marks included
    recaptured: int
    pool: str | None = None  # strata that share a pool are added up and estimated as one
    missed_catch: float = 0  # interpolated for days that were not fished
    recaptured_later: tuple[int, ...] = ()


@dataclass(frozen=True)
class StratumEstimate:
    stratum: str
    marked: int
    catch: float
    recaptured: int
    efficiency: float
    estimate: float
    se: float
    low: float
    high: float


@dataclass(frozen=True)
class Bootstrap:
    mean: float
    se: float
    low: float  # bias-corrected, like high
    high: float
    percentile_low: float
    percentile_high: float


@dataclass(frozen=True)
class ChannelShare:
    count: float
    share: float
    low: float
    high: float


@dataclass(frozen=True)
class StratifiedEstimate:
    """The run as the sum of its `strata`, with the checks of the method beside it.

    `se` is its standard error, and `low` and `high` are its 95% limits if each fish is caught on
    its own. `schooling` has limits that allow for fish being caught together.
    """

    estimate: float
    se: float
    low: float
    high: float
    strata: tuple[StratumEstimate, ...]
    bootstrap: Bootstrap
    pooled: StratumEstimate
    efficiency_test: ChiSquare | None
    size_tests: SizeTests | None
    channel: ChannelShare | None
    warnings: tuple[str, ...]
    schooling: SchoolingInterval
    method: Literal["chapman", "darroch"]


@dataclass(frozen=True)
class _Fit:
    parts: list[StratumEstimate]
    se: float
    redrawn: Floats  # the bootstrap's totals
    pooled: StratumEstimate
    warnings: list[str]


def stratified(
    strata: Sequence[Stratum],
    *,
    channel_count: float | None = None,
    sizes: SizeTests | None = None,
    seed: int = 0,
) -> StratifiedEstimate:
    """N = Σ (M+1)(C+1)/(R+1) − 1 over strata, with Seber's variances summed (Eq. 3-7).

    If any stratum has `recaptured_later`, they are equal periods in time order, and Darroch's
    estimator is used, on pools of neighbours that are large enough for it.
    `channel_count` is a full count of one side channel, to be given as a share of the run.
    `sizes` is reported with the result, and warned of.
    """
    check_few_enough("strata", strata)
    check_distinct("stratum", (stratum.name for stratum in strata))
    check_amounts(channel=channel_count, seed=seed)
    are_late = any(stratum.recaptured_later for stratum in strata)
    fit = (_by_darroch if are_late else _by_chapman)(strata, np.random.default_rng(seed))
    parts, se = fit.parts, fit.se
    total = sum(part.estimate for part in parts)
    handled = fit.pooled.marked + fit.pooled.catch - fit.pooled.recaptured
    low, high = max(total - Z_95 * se, handled), total + Z_95 * se
    efficiency_test = same_shares(
        [part.recaptured for part in parts], [part.marked - part.recaptured for part in parts]
    )

    warnings = [
        warning
        for part in parts
        for warning in few_recaptures_warning(part.recaptured, f"stratum {part.stratum}: ")
    ]
    warnings += fit.warnings + _size_warnings(sizes)
    if missed := sum(stratum.missed_catch for stratum in strata):
        warnings.append(
            f"{missed:,.0f} fish of the catch are interpolated. The interval leaves out their "
            "error, and they count twice if marked fish were passing on the missed days"
        )
    channel = None
    if channel_count is not None:
        shares = (min(1.0, channel_count / run) for run in (total, high, low))
        channel = ChannelShare(channel_count, *shares)
        if channel_count > total:
            warnings.append("the channel's count is more than the estimate of the whole run")
    releases = [(s.marked, s.recaptured + sum(s.recaptured_later)) for s in strata]
    return StratifiedEstimate(
        estimate=total,
        se=se,
        low=low,
        high=high,
        strata=tuple(parts),
        bootstrap=_bootstrap(fit.redrawn, total),
        pooled=fit.pooled,
        efficiency_test=efficiency_test,
        size_tests=sizes,
        channel=channel,
        warnings=tuple(warnings),
        schooling=schooling_interval(total, se, releases, handled),
        method="darroch" if are_late else "chapman",
    )


def _by_chapman(strata: Sequence[Stratum], random: np.random.Generator) -> _Fit:
    parts = [_estimate_pool(name, strata, rows) for name, rows in _pools(strata)]
    se = math.hypot(*(part.se for part in parts))
    pooled = _estimate_pool("all", strata, range(len(strata)))
    return _Fit(parts, se, _redraw(parts, random), pooled, _pooling_warnings(strata))


def _by_darroch(strata: Sequence[Stratum], random: np.random.Generator) -> _Fit:
    by_row = _mark_table(strata)
    asked = [rows for _, rows in _pools(strata)]
    for rows in asked:
        if rows[-1] - rows[0] >= len(rows):
            raise EstimateError("with late recaptures, only neighbours can be pooled", row=rows[-1])
    marked, recaptured = int(by_row.marked.sum()), int(by_row.recaptures.sum())
    pooled = _petersen("all", marked, float(by_row.unmarked.sum()) + recaptured, recaptured)
    starts = steady_pools(by_row, [rows[0] for rows in asked])
    table = by_row.pooled(starts)
    expansions, covariance = table.expansions(), table.covariance()
    parts = []
    for at, (first, end) in enumerate(pairwise([*starts, len(strata)])):
        marks, unmarked = int(table.marked[at]), float(table.unmarked[at])
        run, se = marks + unmarked * float(expansions[at]), math.sqrt(covariance[at, at])
        parts.append(
            StratumEstimate(
                stratum=" to ".join(dict.fromkeys((strata[first].name, strata[end - 1].name))),
                marked=marks,
                catch=unmarked + float(table.recaptures[:, at].sum()),
                recaptured=int(table.recaptures[at].sum()),
                efficiency=float(1 / expansions[at]),
                estimate=run,
                se=se,
                low=max(run - Z_95 * se, marks + unmarked),
                high=run + Z_95 * se,
            )
        )
    warnings = [
        f"the {len(strata)} strata are pooled into {len(parts)}, so that each recaptures enough of "
        "its own marks; the spline model needs no pooling"
    ] * (len(starts) < len(asked))
    redrawn = marked + table.redraw(BOOTSTRAP_DRAWS, random)
    return _Fit(parts, math.sqrt(covariance.sum()), redrawn, pooled, warnings)


def _mark_table(strata: Sequence[Stratum]) -> MarkTable:
    recaptures = recapture_table([(s.recaptured, *s.recaptured_later) for s in strata])
    check_equal_periods([stratum.name for stratum in strata])
    for row, stratum in enumerate(strata):
        with blaming(row):
            check_amounts(marked=stratum.marked, catch=stratum.catch)
            check_amounts(missed_catch=stratum.missed_catch)
            check_part("recaptured", recaptures[row].sum(), "marked", stratum.marked)
            check_part("the marks caught", recaptures[:, row].sum(), "catch", stratum.catch)
    marked = np.array([stratum.marked for stratum in strata], float)
    catch = np.array([stratum.catch + stratum.missed_catch for stratum in strata], float)
    return MarkTable(marked, recaptures, catch - recaptures.sum(axis=0))


def _pools(strata: Sequence[Stratum]) -> list[tuple[str, list[int]]]:
    """The name and rows of each pool; a stratum with none is a pool of its own."""
    pools: dict[str | int, list[int]] = {}
    for row, stratum in enumerate(strata):
        pools.setdefault(stratum.pool or row, []).append(row)
    return [("+".join(strata[row].name for row in rows), rows) for rows in pools.values()]


def _estimate_pool(name: str, strata: Sequence[Stratum], rows: Sequence[int]) -> StratumEstimate:
    marked, catch, recaptured = 0, 0.0, 0
    for row in rows:
        stratum = strata[row]
        with blaming(row):
            check_amounts(marked=stratum.marked, catch=stratum.catch, recaptured=stratum.recaptured)
            check_amounts(missed_catch=stratum.missed_catch)
            check_part("recaptured", stratum.recaptured, "marked", stratum.marked)
            check_part("recaptured", stratum.recaptured, "catch", stratum.catch)
        marked += stratum.marked
        catch += stratum.catch + stratum.missed_catch
        recaptured += stratum.recaptured
    try:
        return _petersen(name, marked, catch, recaptured)
    except EstimateError as error:
        advice = "" if recaptured else "; pool it with a neighbour, or use the spline model"
        raise EstimateError(f"stratum {name}: {error}{advice}", row=rows[0]) from None


def _petersen(name: str, marked: int, catch: float, recaptured: int) -> StratumEstimate:
    check_recaptures(marked, catch, recaptured)
    run = chapman(marked, catch, recaptured)
    se = math.sqrt(seber_variance(marked, catch, recaptured))
    low = max(run - Z_95 * se, marked + catch - recaptured)
    return StratumEstimate(
        name, marked, catch, recaptured, recaptured / marked, run, se, low, run + Z_95 * se
    )


def _redraw(parts: Sequence[StratumEstimate], random: np.random.Generator) -> Floats:
    """Redraws each stratum's recaptures from the hypergeometric of its own estimate."""
    totals = np.zeros(BOOTSTRAP_DRAWS)
    for part in parts:
        run, catch = round(part.estimate), round(part.catch)
        if run < _LARGEST_URN:
            drawn = random.hypergeometric(part.marked, run - part.marked, catch, BOOTSTRAP_DRAWS)
        else:
            drawn = random.binomial(catch, part.marked / run, BOOTSTRAP_DRAWS)
        totals += (part.marked + 1) * (part.catch + 1) / (drawn + 1) - 1
    return totals


def _bootstrap(totals: Floats, total: float) -> Bootstrap:
    # Recaptures are whole fish, so many draws equal the estimate: half of them count as below it.
    tied = np.isclose(totals, total, rtol=1e-12)
    below = np.mean((totals < total) & ~tied) + np.mean(tied) / 2
    bias = stats.norm.ppf(np.clip(below, 1 / BOOTSTRAP_DRAWS, 1 - 1 / BOOTSTRAP_DRAWS))
    levels = stats.norm.cdf([2 * bias - Z_95, 2 * bias + Z_95, -Z_95, Z_95])
    return Bootstrap(
        float(totals.mean()), float(totals.std(ddof=1)), *np.quantile(totals, levels).tolist()
    )


def _pooling_warnings(strata: Sequence[Stratum]) -> list[str]:
    warnings = []
    for name, rows in _pools(strata):
        test = same_shares(
            [strata[row].recaptured for row in rows],
            [strata[row].marked - strata[row].recaptured for row in rows],
        )
        if test and test.p < SIGNIFICANT:
            warnings.append(
                f"strata {name} differ in efficiency (p = {test.p:.2g}), so pooling them may "
                "bias the estimate"
            )
    return warnings


def _size_warnings(sizes: SizeTests | None) -> list[str]:
    if sizes is None:
        return []
    warnings = []
    for test, groups in (
        (sizes.marking, "marked and unmarked fish"),
        (sizes.recapture, "recaptured and other marked fish"),
    ):
        if test is None:
            warnings.append(f"too few lengths to compare {groups}")
        elif test.p < SIGNIFICANT:
            warnings.append(f"{groups} differ in length (p = {test.p:.2g})")
    return warnings

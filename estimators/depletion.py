"""Fish left in a river, from removal passes at sample sites, expanded by reach."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, variance
from typing import Literal

from scipy import optimize

from estimators.errors import EstimateError
from estimators.input_checks import (
    LARGEST,
    blaming,
    check_amounts,
    check_divisors,
    check_few_enough,
    check_part,
)
from estimators.limits import log_limits, t_quantile

DepletionMethod = Literal["zippin", "carle-strub"]

# Below this chance of capture in a pass, removal estimates scatter widely.
POOR_CAPTURE = 0.2
# Passes with fewer fish than this often fail to decline by chance alone.
FEW_FISH = 5


@dataclass(frozen=True)
class DepletionSite:
    """One netted-off site: its reach, the areas of both, and the fish removed in each pass."""

    reach: str
    reach_area_m2: float
    site_area_m2: float
    passes: Sequence[int]


@dataclass(frozen=True)
class Removal:
    estimate: float
    se: float
    passes: tuple[int, ...]
    capture_probability: float | None  # unknown where nothing was caught


@dataclass(frozen=True)
class ReachEstimate:
    reach: str
    estimate: float
    se: float
    fish_per_m2: float
    sites: tuple[Removal, ...]


@dataclass(frozen=True)
class DepletionEstimate:
    """The fish in the whole river, and in each of its `reaches`.

    `se` is its standard error, and `low` and `high` are its 95% limits.
    """

    estimate: float
    se: float
    low: float
    high: float
    reaches: tuple[ReachEstimate, ...]
    warnings: tuple[str, ...]


def zippin(passes: Sequence[int]) -> Removal:
    """The fish in one closed site, from k passes of equal effort (Zippin 1958).

    With T caught and q the chance of escaping a pass, q is the value at which the expected
    mean pass of capture equals the observed, and N = T / (1 − q^k).
    """
    _check_passes(passes)
    k, caught = len(passes), sum(passes)
    if caught == 0:
        return Removal(0.0, 0.0, tuple(passes), None)
    mean_pass = sum(index * catch for index, catch in enumerate(passes)) / caught

    def excess(q: float) -> float:
        return sum(i * q**i for i in range(k)) / sum(q**i for i in range(k)) - mean_pass

    almost_never_caught = 0.999
    if excess(almost_never_caught) <= 0:
        catches = ", ".join(map(str, passes))
        raise EstimateError(
            f"the catches ({catches}) do not decline, so they set no upper limit; use --method "
            "carle-strub, or add the site's area and passes to those of another in its reach"
        )
    q = float(optimize.brentq(excess, 0, almost_never_caught))
    return _removal(caught / (1 - q**k), q, passes)


def carle_strub(passes: Sequence[int]) -> Removal:
    """The same by weighted likelihood, which always has an answer (Carle and Strub 1978).

    Every chance of capture is taken as equally likely beforehand (α = β = 1). With
    X = Σ (k − i) × the catch of pass i, N is the least whole number from T up for which
    (N + 1)/(N − T + 1) × Π (kN − X − T + 1 + k − i)/(kN − X + 2 + k − i) is at most 1.
    """
    _check_passes(passes)
    k, caught = len(passes), sum(passes)
    if caught == 0:
        return Removal(0.0, 0.0, tuple(passes), None)
    x = sum((k - number) * catch for number, catch in enumerate(passes, 1))

    def is_enough(fish: int) -> bool:
        tries = k * fish - x  # whole numbers throughout, so that a tie is exact
        more = (fish + 1) * math.prod(tries - caught + 1 + i for i in range(k))
        return more <= (fish - caught + 1) * math.prod(tries + 2 + i for i in range(k))

    beyond = caught
    while not is_enough(beyond):
        beyond *= 2
        if beyond > LARGEST:
            raise EstimateError("the catches rise too steeply to set any limit")
    fish = bisect_left(range(beyond + 1), True, lo=caught, key=is_enough)
    return _removal(fish, 1 - caught / (k * fish - x), passes)


def _check_passes(passes: Sequence[int]) -> None:
    if len(passes) < 2:
        raise EstimateError("a depletion needs at least two passes")
    check_amounts(**{f"pass {number}": catch for number, catch in enumerate(passes, 1)})


def _removal(fish: float, q: float, passes: Sequence[int]) -> Removal:
    """With Zippin's variance, which both methods use."""
    k = len(passes)
    taken = 1 - q**k
    information = taken**2 - (k * (1 - q)) ** 2 * q ** (k - 1)
    if information <= 0:
        raise EstimateError("the catches rise too steeply to set any limit")
    return Removal(float(fish), math.sqrt(fish * taken * q**k / information), tuple(passes), 1 - q)


def depletion(
    sites: Sequence[DepletionSite], *, method: DepletionMethod = "zippin"
) -> DepletionEstimate:
    """Each reach's mean density times its area, summed (Newcomb and Coon 1997).

    The variance is that of two-stage sampling: between sites, and within each depletion. A reach
    with one site is taken to vary as much as the whole river's sites do. `method` is how a site's
    fish follow from its passes: "carle-strub" also takes catches that do not decline.
    """
    if method not in (methods := {"zippin": zippin, "carle-strub": carle_strub}):
        raise EstimateError(f"the method is {method!r}; it must be zippin or carle-strub")
    check_few_enough("sites", sites)
    if not sites:
        raise EstimateError("there is no site to estimate from")
    by_reach: dict[str, list[tuple[DepletionSite, Removal]]] = {}
    warnings = []
    for row, site in enumerate(sites):
        with blaming(row):
            _check_areas(site, [earlier for earlier, _ in by_reach.get(site.reach, [])])
            removal = methods[method](site.passes)
        by_reach.setdefault(site.reach, []).append((site, removal))
        if (removal.capture_probability or 1) < POOR_CAPTURE:
            warnings.append(
                f"reach {site.reach}: a pass took only {removal.capture_probability:.0%} of one "
                "site's fish, too few for a reliable depletion"
            )
        elif site.passes[-1] >= max(site.passes[0], FEW_FISH):
            warnings.append(
                f"reach {site.reach}: one site's catches do not decline, so its estimate may be "
                "far too low"
            )
    densities = [
        removal.estimate / site.site_area_m2
        for reach in by_reach.values()
        for site, removal in reach
    ]
    river_variance = variance(densities) if len(sites) > 1 else None
    reaches = [_expand(sampled, river_variance) for sampled in by_reach.values()]
    errors = [(reach.se, len(reach.sites) - 1.0) for reach in reaches if len(reach.sites) > 1]
    if lone := [reach for reach in reaches if len(reach.sites) == 1]:
        errors.append((math.hypot(*(reach.se for reach in lone)), len(sites) - 1 or math.inf))
        names = ", ".join(reach.reach for reach in lone)
        warnings.append(
            f"one site only in reach {names}: its error is taken from the other sites' scatter"
            if len(sites) > 1
            else "one site only: the interval holds for the site, and is too narrow for its reach"
        )
    reach_of_area: dict[float, str] = {}
    for name, [(site, _), *_] in by_reach.items():
        if (other := reach_of_area.setdefault(site.reach_area_m2, name)) != name:
            warnings.append(f"reaches {other} and {name} have the same area: are they one reach?")
    total = sum(reach.estimate for reach in reaches)
    se = math.hypot(*(reach.se for reach in reaches))
    low, high = log_limits(total, se, t_quantile(errors))
    caught = sum(sum(site.passes) for site in sites)
    return DepletionEstimate(
        total, se, min(total, max(low, caught)), high, tuple(reaches), tuple(warnings)
    )


def _check_areas(site: DepletionSite, earlier: Sequence[DepletionSite]) -> None:
    check_divisors(reach_area_m2=site.reach_area_m2, site_area_m2=site.site_area_m2)
    if earlier and earlier[0].reach_area_m2 != site.reach_area_m2:
        raise EstimateError(
            f"reach {site.reach} has two areas: {earlier[0].reach_area_m2:,.12g} "
            f"and {site.reach_area_m2:,.12g}"
        )
    sampled_m2 = site.site_area_m2 + sum(other.site_area_m2 for other in earlier)
    check_part("the sites' area", sampled_m2, "reach_area_m2", site.reach_area_m2)


def _expand(
    sampled: Sequence[tuple[DepletionSite, Removal]], river_variance: float | None
) -> ReachEstimate:
    first, n = sampled[0][0], len(sampled)
    densities = [removal.estimate / site.site_area_m2 for site, removal in sampled]
    spread = fmean((removal.se / site.site_area_m2) ** 2 for site, removal in sampled)
    between = variance(densities) if n > 1 else river_variance
    if between is not None:
        share = sum(site.site_area_m2 for site, _ in sampled) / first.reach_area_m2
        spread = (1 - share) * between + share * spread
    return ReachEstimate(
        reach=first.reach,
        estimate=fmean(densities) * first.reach_area_m2,
        se=math.sqrt(spread / n) * first.reach_area_m2,
        fish_per_m2=fmean(densities),
        sites=tuple(removal for _, removal in sampled),
    )

"""From a season's estimate to the river's production: its missed ends, daytime fish and area."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from estimators.errors import EstimateError
from estimators.nights.shares import ShareEstimate, SpeciesEstimate
from estimators.run import Night, RunEstimate

EDGE_NIGHTS = 7
FEWEST_NIGHTS = 2 * EDGE_NIGHTS
# Beyond the point where 5% of a bell-shaped run remains, the rest equals the rate there kept up
# for 0.48 standard deviations (Mills's ratio).
TAIL_SDS = 0.48
# Real tails are shorter or longer than that by these factors: `python -m benchmarks.planning`.
TAIL_SHORTER, TAIL_LONGER = 8.0, 4.0
STILL_RUNNING = 0.5  # of the best week's rate


@dataclass(frozen=True)
class Amount:
    """An estimate and its 95% limits."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class MissedEnds:
    """Fish that passed before the first night and after the last, and their share of the run."""

    before: Amount
    after: Amount
    share: float
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Part:
    """All fish, a species or its wild part. `per_hectare` includes the daytime fish."""

    name: str
    by_night: Amount
    whole_day: Amount
    per_hectare: Amount | None


@dataclass(frozen=True)
class Production:
    """`estimate` is all fish, by night and by day. `ends` is None if they cannot be judged."""

    estimate: float
    se: float
    low: float
    high: float
    parts: tuple[Part, ...]
    ends: MissedEnds | None
    nightly: tuple[Night, ...]
    warnings: tuple[str, ...]


def estimate_production(
    run: RunEstimate,
    species: SpeciesEstimate | None = None,
    daytime_share: float = 0.0,
    hectares: float | None = None,
) -> Production:
    """Night fish ÷ (1 − the share of the run that passes by day), and that ÷ the rearing area.

    Newcomb and Coon (1997) add 22% for a daytime share of 22%; the arithmetic makes it 28%.
    """
    if not 0 <= daytime_share <= 0.99:
        raise EstimateError(f"the daytime share is {daytime_share:g}; it must be from 0 to 0.99")
    if hectares is not None and not 1e-4 <= hectares < math.inf:
        raise EstimateError(f"an area of {hectares:g} hectares cannot have reared the run")
    night_share = 1 - daytime_share

    def part(name: str, fish: RunEstimate | ShareEstimate) -> Part:
        def divided(by: float) -> Amount:
            return Amount(fish.estimate / by, fish.low / by, fish.high / by)

        by_area = divided(night_share * hectares) if hectares else None
        return Part(name, divided(1), divided(night_share), by_area)

    parts = [part("all fish", run)]
    if species:
        parts.append(part(species.name, species.total))
    if species and species.wild:
        parts.append(part(f"wild {species.name}", species.wild))
    try:
        ends = missed_ends(run.nightly)
        warnings = run.warnings + ends.warnings
    except EstimateError as cause:
        ends, warnings = None, (*run.warnings, str(cause))
    return Production(
        **vars(parts[0].whole_day),
        se=run.se / night_share,
        parts=tuple(parts),
        ends=ends,
        nightly=run.nightly,
        warnings=warnings,
    )


def missed_ends(nightly: Sequence[Night]) -> MissedEnds:
    """Each end's tail: its outermost week's fish a night × 0.48 × the SD of the run's timing.

    This takes the run to be dying away at both ends. Counts cannot reveal a separate earlier or
    later run.
    """
    fish = [night.estimate for night in nightly]
    if len(fish) < FEWEST_NIGHTS or (total := math.fsum(fish)) <= 0:
        raise EstimateError(f"judging a season's ends takes {FEWEST_NIGHTS} nights and some fish")
    centre = math.fsum(at * count for at, count in enumerate(fish)) / total
    spread = math.sqrt(math.fsum((at - centre) ** 2 * c for at, c in enumerate(fish)) / total)
    tail_weeks = TAIL_SDS * max(spread, 1.0) / EDGE_NIGHTS
    best_week = max(math.fsum(fish[at : at + EDGE_NIGHTS]) for at in range(len(fish)))

    tails, warnings = [], []
    for end, edge in (("first", nightly[:EDGE_NIGHTS]), ("last", nightly[-EDGE_NIGHTS:])):
        week = math.fsum(night.estimate for night in edge)
        missed = week * tail_weeks
        # One more fish, so that an empty week does not prove an empty tail.
        tails.append(Amount(missed, missed / TAIL_SHORTER, (week + 1) * tail_weeks * TAIL_LONGER))
        if week > STILL_RUNNING * best_week:
            warnings.append(
                f"the {end} week had {week / best_week:.0%} of the best week's fish: the run was "
                "in full flow, and much more of it may have been missed"
            )
        if sum(night.sampled for night in edge) < EDGE_NIGHTS / 2:
            warnings.append(f"most of the {end} week is filled in, and so is its tail")
    beyond = tails[0].estimate + tails[1].estimate
    return MissedEnds(tails[0], tails[1], beyond / (total + beyond), tuple(warnings))

"""A season's run by each method that the site has for it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from estimators.best import BestSpecies
from estimators.nights.shares import ShareEstimate
from estimators.run import RunEstimate
from fieldrecords.records.fieldwork import OtherEstimate
from fieldrecords.site import Site
from ingest.instruments.counter import counter_seasons
from ingest.instruments.counter_run import CounterRun
from ingest.season import SeasonEstimate, estimate_season
from ingest.season.best import Total, season_best
from ingest.season.gap_model import modelled_run
from ingest.season.logged_fish import tally_logs
from ingest.season.trap import TrapTotal, estimate_trap
from ingest.store import Store
from ingest.store.cache import cached, last_cached
from ingest.store.calendar import reach
from ingest.store.tables import ExportTable, Row

BEST = "Best estimate"


@dataclass(frozen=True)
class MethodEstimate:
    """`low` and `high` are 95% limits. `direction` is the way its fish go; None is the site's."""

    method: str
    estimate: float
    low: float | None
    high: float | None
    direction: str | None = None


def compare_methods(store: Store, site: Site) -> Iterator[MethodEstimate]:
    """The paper's method comes first."""
    season = estimate_season(store, site)
    if season.run:
        yield _named(method_name(site, season), season.run)
    if modelled := modelled_run(store, site, season):
        yield _named("Gap model", modelled)
    if season.visual:
        yield _named("Visual", season.visual)
    counters = [counter for counter in counter_seasons(store, site) if counter.has_data]
    for counter in counters:
        which = counter.source if len(counters) > 1 else "Counter"
        yield _named(f"{which}, going up", counter.run, "up")
    if (trap := estimate_trap(store, site)) and trap.run:
        yield _named(trap.title, trap.run, "down")
    if (best := season_best(store, site, season)).total:
        yield _named(BEST, best.total, "up" if best.page == "/counter" else None)
    if logs := tally_logs(store, site):
        net_up = sum(tally.up - tally.down for tally in logs)
        way = "up" if net_up > 0 else "down"
        yield MethodEstimate(f"Log, net {way}", abs(net_up), None, None, way)
    for _, _, other in store.read(site.name, OtherEstimate, *reach(store, site)):
        yield _named(other.method, other, other.direction)


def method_name(site: Site, season: SeasonEstimate) -> str:
    return season.method.capitalize() if site.cameras or season.method == "visual" else "Trap"


def headline(
    store: Store, site: Site, *, may_lag: bool = False
) -> tuple[MethodEstimate, ...] | None:
    """What the list of sites shows, or nothing. One that may lag is None until first worked out."""
    key, shape = f"headline/{site.name}/{site.place.season[0]}", tuple[MethodEstimate, ...]
    if may_lag:
        return last_cached(store, key, shape)

    def find() -> tuple[MethodEstimate, ...]:
        best = season_best(store, site)
        if best.total:
            unchecked = best.detail and best.detail.unchecked
            return (_named(f"{BEST}, unchecked" if unchecked else BEST, best.total),)
        if best.seen:
            return (MethodEstimate("Fish seen; no total", best.seen, None, None),)
        return (*islice(compare_methods(store, site), 1),)

    trap = estimate_trap(store, site)  # whose method changes once its spline has been fitted
    depends_on = (
        store.stamp(site.name),
        store.last_ended_night(site),
        site.text,
        trap and trap.method,
    )
    return cached(store, key, depends_on, shape, find)


def _named(
    method: str,
    result: RunEstimate
    | ShareEstimate
    | CounterRun
    | OtherEstimate
    | Total
    | TrapTotal
    | BestSpecies,
    direction: str | None = None,
) -> MethodEstimate:
    return MethodEstimate(method, result.estimate, result.low, result.high, direction)


def _rows(store: Store, site: Site) -> Iterator[Row]:
    methods = list(compare_methods(store, site))
    if species := estimate_season(store, site).species:
        parts = {species.name: species.total, f"wild {species.name}": species.wild}
        methods += [_named(f"{methods[0].method}: {name}", p) for name, p in parts.items() if p]
    if detail := season_best(store, site).detail:
        methods += [_named(f"{BEST}: {part.name}", part) for part in detail.species]
    for found in methods:
        numbers = found.estimate, found.low, found.high
        yield found.method, *(None if number is None else round(number, 4) for number in numbers)


TABLE = ExportTable(
    "estimates", "the season's total by one method", ("method", "estimate", "low", "high"), _rows
)

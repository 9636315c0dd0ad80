"""The season's best estimate, which its page, its report and the API lead with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

from estimators.best import BestEstimate, best_estimate
from estimators.best.paired import Pair, paired_ratio
from estimators.best.readings import Reading
from estimators.errors import EstimateError
from estimators.limits import Z_95
from estimators.nights.species import TrapCatch
from fieldrecords.site import Site
from ingest.instruments.counter import counter_seasons
from ingest.instruments.counter_run import CounterRun
from ingest.season import SeasonEstimate, estimate_season
from ingest.season.river import RiverByNight, read_river
from ingest.season.trap import TrapSeason, estimate_trap
from ingest.store import Store
from ingest.store.cache import cached

FEWEST_AGAINST = 3  # a fish or two going the other way say nothing of the run's direction
_VALIDATE = "Check the counter against video, and enter how many of the fish it detected."


@dataclass(frozen=True)
class Total:
    """`low` and `high` are 95% limits."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class SeasonBest:
    """Without a `total`, `why_none` says what is missing, and only the fish `seen` can be given.

    `page` is where its workings are shown. `detail` is there if it was built up night by night.
    `counter_days` are what it came from, if that was a resistivity counter.
    """

    total: Total | None
    seen: float
    why_none: str | None = None
    leaves_out: str = ""
    warnings: tuple[str, ...] = ()
    detail: BestEstimate | None = None
    page: str = "/nights"
    counter_days: tuple[Reading, ...] = ()


def season_best(store: Store, site: Site, season: SeasonEstimate | None = None) -> SeasonBest:
    """From the nightly counts where there are any, and otherwise from the site's one instrument."""
    season = season or estimate_season(store, site)
    river = read_river(store, site)
    if not any(r.count is not None or (r.seen and r.method != "trap") for r in season.readings):
        trap = estimate_trap(store, site)
        if trap and trap.sorts and site.place.direction == "down":
            return _of_trap(trap)
        counters = [c for c in counter_seasons(store, site) if c.has_data]
        # Beside cameras that wait for smolts, a counter's adults are another run altogether.
        if len(counters) == 1 and (site.place.direction == "up" or not site.cameras):
            return _of_counter(store, site, counters[0].run, river)
    share, pairs = site.place.sill_share, [Pair(*pair) for pair in site.place.sill_share_counts]
    measured = paired_ratio(pairs, fewest_fish=0)
    share_se = min(share * measured.cv, 0.5) if measured else site.place.sill_share_se
    found = _of_nights(
        store, site, season.readings, season.through, river, share, share_se, season.catches
    )
    if against := _against_the_run(site, season):
        if found.total and found.total.estimate > 0:
            return replace(found, warnings=(against, *found.warnings))
        return SeasonBest(None, found.seen, against)
    return found


def _of_nights(
    store: Store,
    site: Site,
    readings: Sequence[Reading],
    through: date | None,
    river: RiverByNight,
    sill_share: float = 1.0,
    sill_share_se: float | None = None,
    catches: Sequence[TrapCatch] = (),
) -> SeasonBest:
    (first, last), species = site.place.season, site.place.species

    def estimate() -> SeasonBest:
        if through is None:
            return SeasonBest(None, 0, "the season's first night has not ended yet")
        try:
            best = best_estimate(
                readings,
                first=first,
                last=through,
                sill_share=sill_share,
                sill_share_se=sill_share_se,
                discharge=river.discharge,
                temperature=river.temperature,
                catches=catches,
                species=species,
            )
        except EstimateError as error:
            return SeasonBest(None, _seen(readings), str(error))
        # While the season is on, it goes without saying that more fish are to come.
        said = [w for w in best.warnings if through == last or not w.startswith("the last nights")]
        total = Total(best.estimate, best.low, best.high)
        return SeasonBest(total, best.seen, None, best.leaves_out, tuple(said), best)

    depends_on = (readings, through, last, river, sill_share, sill_share_se, catches, species)
    return cached(store, f"best/{site.name}/{first}", depends_on, SeasonBest, estimate)


def _seen(readings: Sequence[Reading]) -> float:
    """Each night's fish by the method that saw the most of them."""
    nights: dict[date, dict[str, float]] = {}
    for reading in readings:
        methods = nights.setdefault(reading.night, {})
        methods[reading.method] = methods.get(reading.method, 0.0) + reading.fish_seen
    return math.fsum(max(methods.values(), key=abs) for methods in nights.values())


def _of_trap(trap: TrapSeason) -> SeasonBest:
    total = Total(trap.run.estimate, trap.run.low, trap.run.high) if trap.run else None
    return SeasonBest(
        total, trap.caught, trap.why_no_run, trap.leaves_out, trap.warnings, page="/trap"
    )


def _of_counter(store: Store, site: Site, run: CounterRun, river: RiverByNight) -> SeasonBest:
    """Its escapement, with the days that it missed filled in."""
    days = [day for day in run.days if day.status != "open"]
    cv = None  # an efficiency that is only stated or assumed leaves the machine unchecked
    if run.validation and run.estimate and run.low is not None and run.high is not None:
        # A validation that missed no fish has no SE, but still has limits.
        cv = max(run.se or 0.0, (run.high - run.low) / (2 * Z_95)) / run.estimate
    readings = [
        Reading(day.date, None, None, "video", day.upstream)
        if day.estimate is None or day.status == "partly watched"
        else Reading(
            day.date, day.estimate, None, "video", day.upstream, machine_se=cv and cv * day.estimate
        )
        for day in days
    ]
    found = _of_nights(store, site, readings, days[-1].date if days else None, river)
    leaves_out = "The interval leaves out fish that passed outside the season's dates."
    if found.detail:  # its error is no camera's, and no audit of video would narrow it
        sources = tuple(
            replace(source, name="Fish that the counter missed", remedy=_VALIDATE)
            if source.key == "machine"
            else source
            for source in found.detail.sources
        )
        found = replace(found, detail=replace(found.detail, sources=sources))
    counters = [unit.counter for unit in site.units.values() if unit.counter]
    if not run.validation and all(counter.efficiency is None for counter in counters):
        assumed = (
            f"nobody has said what share of fish this counter detects, so {run.efficiency:.0%} is "
            "assumed, as on another river; give its own under Settings"
        )
        found = replace(found, warnings=(assumed, *found.warnings))
    return replace(
        found,
        seen=run.upstream,
        leaves_out=leaves_out,
        page="/counter",
        counter_days=tuple(readings),
    )


def _against_the_run(site: Site, season: SeasonEstimate) -> str | None:
    tallies = [c.tally for night in season.nights for c in night.cameras if not c.unusable]
    fish = {"down": sum(t.down for t in tallies), "up": sum(t.up for t in tallies)}
    for count in (night.visual for night in season.nights if night.visual):
        fish["down" if count * site.place.sign > 0 else "up"] += round(abs(count))
    way, other = ("down", "up") if site.place.direction == "down" else ("up", "down")
    if fish[other] <= max(fish[way], FEWEST_AGAINST - 1):
        return None
    return (
        f"most fish go against the site's direction: {fish[other]:,} went {other}stream and "
        f'{fish[way]:,} {way}stream. If the run goes {other}, set the direction to "{other}"; if '
        "not, check which way each camera's flow points"
    )

"""Where a season that is still on will end, by the timing of the site's earlier seasons."""

from datetime import date

from estimators.across_years.projection import Projection, on_calendar_of, project_total
from estimators.errors import EstimateError
from fieldrecords.records.fieldwork import RiverConditions
from fieldrecords.records.instruments import CounterEvent
from fieldrecords.site import Site
from ingest.season import season_stamp
from ingest.season.best import SeasonBest, season_best
from ingest.store import Store
from ingest.store.cache import cached
from ingest.store.calendar import around_season, seasons_of


def project_season(store: Store, site: Site, best: SeasonBest) -> tuple[Projection | None, str]:
    """The projection, or why there is none. Neither is given once the season has ended."""
    (first, last), run = site.place.season, best.detail
    if run is None or run.nightly[-1].night >= last:
        return None, ""
    earlier = []
    for other in seasons_of(store, site.name):
        same_way = other.place.direction == site.place.direction
        if other.place.season[1] < first and same_way and (nightly := _whole_run(store, other)):
            moved = on_calendar_of(first, nightly)
            # One that peaked at another time of year, as autumn's after spring's, is another run.
            if first <= max(moved, key=moved.__getitem__) <= last:
                earlier.append(moved)
    try:
        return project_total(
            run.estimate,
            run.nightly[-1].night,
            earlier,
            so_far_limits=(run.low, run.high),
            goal=site.place.goal,
        ), ""
    except EstimateError as error:
        return None, str(error) if earlier or site.place.goal else ""


def _whole_run(store: Store, site: Site) -> dict[date, float]:
    """An ended season's fish by night, kept apart so that a page need not load all the rest."""

    def nightly() -> dict[date, float]:
        run = season_best(store, site).detail
        return {night.night: night.estimate for night in run.nightly} if run else {}

    others = store.stamp(site.name, [RiverConditions, CounterEvent], *around_season(site))
    key = f"whole run/{site.name}/{site.place.season[0]}"
    return cached(store, key, (season_stamp(store, site), others), dict[date, float], nightly)

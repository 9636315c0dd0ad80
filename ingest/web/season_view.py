"""What the season page, the results page and the report all show of one season."""

from functools import partial
from typing import Any

from fieldrecords.site import Site
from ingest.review.wording import in_site_words
from ingest.season import estimate_season
from ingest.season.best import SeasonBest, season_best
from ingest.season.comparison import BEST, MethodEstimate, compare_methods
from ingest.season.logged_fish import tally_logs
from ingest.season.night_rows import night_rows
from ingest.season.projection import project_season
from ingest.season.river import read_river
from ingest.season.trap import estimate_trap
from ingest.store import Store
from ingest.store.calendar import season_name, seasons_of
from ingest.web.charts.run import (
    hourly_chart,
    log_chart,
    methods_chart,
    nightly_chart,
    river_charts,
    species_chart,
    years_chart,
)


def nights_view(store: Store, site: Site) -> dict[str, Any]:
    """`say` puts one of our sentences into the site's words."""
    season = estimate_season(store, site)
    best = season_best(store, site, season)
    by_night = best.detail if best.page == "/nights" else None
    return {
        "season": season,
        "best": best,
        # Where the counts support no total, the paper's method must not supply one.
        "run": season.run if best.total else None,
        "night_rows": night_rows(site, season, by_night),
        "say": partial(in_site_words, site),
    }


def run_view(store: Store, site: Site, base: str) -> dict[str, Any]:
    """`base` is the season's address, or empty where there is nothing to link to."""
    view = nights_view(store, site)
    season, detail, logs = view["season"], view["best"].detail, tally_logs(store, site)
    projection, why_no_projection = project_season(store, site, view["best"])
    return view | {
        "projection": projection,
        "why_no_projection": why_no_projection,
        "has_records": any(
            night.seen
            or night.trap is not None
            or night.visual is not None
            or any(camera.tally.heard_until_s for camera in night.cameras)
            for night in season.nights
        ),
        "nightly_chart": nightly_chart(site, view["night_rows"], base),
        "river_charts": river_charts(site, read_river(store, site)),
        "species_charts": [species_chart(site, detail, s) for s in detail.species]
        if detail
        else [],
        "hourly_chart": hourly_chart(site, season),
        "trap": estimate_trap(store, site),
        "logs": logs,
        "log_chart": log_chart(site, logs),
    }


def results_view(store: Store, site: Site) -> dict[str, Any]:
    best = season_best(store, site)
    methods = sorted(compare_methods(store, site), key=lambda found: found.method != BEST)
    if best.total is None:
        own = ("Video", "Visual", "Trap", "Gap model")
        methods = [found for found in methods if found.method not in own]
    way = _way_of_the_run(site, best, methods)
    same_run = [found for found in methods if found.direction in (None, way)]
    so_far = [s for s in seasons_of(store, site.name) if s.place.season <= site.place.season]
    runs = {season_name(store, other): season_best(store, other).detail for other in so_far}
    years = {name: run for name, run in runs.items() if run}
    return {
        "methods": same_run,
        "methods_chart": methods_chart(same_run),
        "other_way": [found for found in methods if found.direction not in (None, way)],
        "years": years,
        "years_chart": years_chart(season_name(store, site), years),
    }


def _way_of_the_run(site: Site, best: SeasonBest, methods: list[MethodEstimate]) -> str:
    """Adults going up and smolts going down are different runs, never rival estimates of one."""
    if best.page == "/counter":
        return "up"
    ways = {found.direction or site.place.direction for found in methods}
    return ways.pop() if len(ways) == 1 else site.place.direction

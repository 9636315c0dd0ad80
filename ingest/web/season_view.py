"""What the season page, the results page and the report all show of one season."""

from typing import Any

from fieldrecords.site import Site
from ingest.season import estimate_season
from ingest.season.comparison import compare_methods
from ingest.season.gap_model import modelled_run
from ingest.store import Store
from ingest.store.calendar import season_name, seasons_of
from ingest.web.charts.run import (
    hourly_chart,
    methods_chart,
    night_in_run,
    nightly_chart,
    years_chart,
)


def run_view(store: Store, site: Site, base: str) -> dict[str, Any]:
    """`base` is the season's address, or empty where there is nothing to link to."""
    season = estimate_season(store, site)
    modelled = modelled_run(store, site, season)
    return {
        "season": season,
        "run": season.run,
        "modelled": modelled,
        "has_records": any(
            night.seen
            or night.trap is not None
            or night.visual is not None
            or any(camera.tally.heard_until_s for camera in night.cameras)
            for night in season.nights
        ),
        "night_rows": [(night, *night_in_run(site, season, night)) for night in season.nights],
        "nightly_chart": nightly_chart(site, season, modelled, base),
        "hourly_chart": hourly_chart(season),
    }


def results_view(store: Store, site: Site) -> dict[str, Any]:
    methods = list(compare_methods(store, site))
    so_far = [s for s in seasons_of(store, site.name) if s.place.season <= site.place.season]
    runs = {season_name(store, other): estimate_season(store, other).run for other in so_far}
    years = {name: run for name, run in runs.items() if run}
    return {
        "methods": methods,
        "methods_chart": methods_chart(methods),
        "years": years,
        "years_chart": years_chart(season_name(store, site), years),
    }

"""The telemetry pages: every tagged fish's path, and how well each station was hearing."""

from datetime import date
from typing import Annotated, Any

from fastapi import HTTPException, Query, Request, Response

from counting.telemetry.fish import trips
from counting.telemetry.river import River
from fieldrecords.site import Site
from ingest.instruments.fish_tables import Study
from ingest.instruments.refresh import has_receivers
from ingest.instruments.telemetry import telemetry_season
from ingest.store import Store
from ingest.web.charts import telemetry as charts
from ingest.web.pages import SiteDep, StoreDep, Tab, render, season_router, season_url

router = season_router()
TABS = [Tab("Telemetry", "/telemetry", lambda _, site: has_receivers(site))]

FISH_PER_PAGE = 100
MOST_ROWS = 500  # of one fish's visits or positions; the exports have them all


@router.get("/telemetry")
def telemetry_page(
    request: Request,
    store: StoreDep,
    site: SiteDep,
    page: Annotated[int, Query(ge=1)] = 1,
    on: Annotated[date | None, Query(ge=date(1900, 1, 1), le=date(2199, 12, 31))] = None,
) -> Response:
    """`on` lists only the fish that were in the survey area on that date."""
    view = telemetry_view(store, site, season_url(store, site), page, on)
    return render(request, "telemetry.html", site, **view)


@router.get("/telemetry/fish")
def fish_page(request: Request, store: StoreDep, site: SiteDep, tag: str) -> Response:
    study = Study(telemetry_season(store, site).tracking, River.of(site), site.place.zone)
    fish = next((one for one in study.tracking.fish if one.tag.name == tag), None)
    if fish is None:
        raise HTTPException(404, f"This season's tag list has no fish {tag}.")
    return render(
        request,
        "fish.html",
        site,
        fish=fish,
        stations=study.tracking.stations,
        trips=trips(fish, study.river)[:MOST_ROWS],
        most_rows=MOST_ROWS,
        path_chart=charts.paths_chart([fish], study),
    )


def telemetry_view(
    store: Store, site: Site, base: str = "", page: int = 1, on: date | None = None
) -> dict[str, Any]:
    """What telemetry_parts.html shows, on the page and in the report."""
    season = telemetry_season(store, site)
    study = Study(season.tracking, River.of(site), site.place.zone)
    listed = study.tracking.tags_present(on, study.zone) if on else study.tracking.fish
    shown = listed[(page - 1) * FISH_PER_PAGE : page * FISH_PER_PAGE]
    lives = sorted(life for one in study.tracking.fish if (life := one.survey_life_days))
    return {
        "telemetry": {
            "tracking": study.tracking,
            "receivers": season.receivers,
            "warnings": season.warnings,
            "survival": season.survival,
            "rules": study.river.rules,
            "boundaries": study.river.boundaries,
            "lives": lives,
            "on": on,
            "listed": len(listed),
            "shown": shown,
            "page": page,
            "pages": -(-len(listed) // FISH_PER_PAGE),
            "paths_chart": charts.paths_chart(shown, study, base),
            "present_chart": charts.present_chart(study),
            "uptime_chart": charts.uptime_chart(season.receivers, study),
            "noise_chart": charts.noise_chart(season.receivers),
        }
    }

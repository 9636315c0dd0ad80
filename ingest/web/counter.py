"""The counter's page: escapement, and the evidence for its threshold."""

from typing import Annotated, Any

from fastapi import Query, Request, Response

from counting.counter_events import Tally
from fieldrecords.site import Site
from ingest.instruments.counter import CounterSeason, counter_seasons
from ingest.instruments.counter_run import counter_run
from ingest.store import Store
from ingest.web.charts import counter as charts
from ingest.web.pages import SiteDep, StoreDep, Tab, render, season_router

router = season_router()
TABS = [Tab("Counter", "/counter", lambda _, site: any(u.counter for u in site.units.values()))]


@router.get("/counter")
def counter_page(
    request: Request,
    store: StoreDep,
    site: SiteDep,
    min_pss: Annotated[int | None, Query(ge=0, le=999)] = None,
) -> Response:
    """`min_pss` tries another threshold. Only the site file changes the one in force."""
    return render(request, "counter.html", site, **counter_view(store, site, min_pss))


def counter_view(store: Store, site: Site, min_pss: int | None = None) -> dict[str, Any]:
    """What counter_parts.html shows, on the page and in the report."""
    return {"counters": [_view(site, season, min_pss) for season in counter_seasons(store, site)]}


def _view(site: Site, season: CounterSeason, min_pss: int | None) -> dict[str, Any]:
    run, counter = season.run, site.unit(season.source.partition("/")[0]).counter
    assert counter is not None
    if min_pss not in (None, counter.min_pss):
        statuses = {day.date: day.status for day in run.days}
        run = counter_run(season.tallies, statuses, counter.model_copy(update={"min_pss": min_pss}))
    total = Tally()
    for tally in season.tallies.values():
        total.add(tally)
    sizes = total.of("up").sizes(run.ghosts_dropped)
    return {
        "source": season.source,
        "has_data": season.has_data,
        "run": run,
        "in_force": season.run,
        "daily_chart": charts.daily_chart(run),
        "cumulative_chart": charts.cumulative_chart(run),
        "histogram": sizes and charts.histogram(sizes, run),
        "threshold_chart": sizes and charts.threshold_chart(sizes, run),
        "signal_chart": sizes and charts.signal_chart(season.tallies, run),
        "channel_chart": total.by_channel_and_hour and charts.channel_chart(total),
    }

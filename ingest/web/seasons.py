"""The pages of sites, of one season, and of the nights behind its total."""

import threading
from datetime import UTC, date, datetime
from functools import partial

from fastapi import APIRouter, HTTPException, Request, Response

from fieldrecords.nights import DAY
from fieldrecords.records.fieldwork import TrapCatch, VisualCount
from fieldrecords.site import Site
from ingest.instruments.counter import counter_seasons
from ingest.instruments.refresh import has_receivers
from ingest.instruments.season_log import SeasonLog
from ingest.instruments.telemetry import season_tags
from ingest.review.doubts import doubts_of_night
from ingest.review.tallies import hour_edges
from ingest.season import fieldwork
from ingest.season.comparison import headline
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.store.contacts import Contact, contacts, field_units
from ingest.units.alerts import incidents
from ingest.web.pages import SiteDep, StoreDep, Tab, render, season_url, see_other
from ingest.web.season_view import nights_view, run_view

SEASON = "/sites/{site}/{season}"
# After waiting this long, the list of sites shows the totals that were last worked out.
_FRESH_TOTALS_S = 0.1
_freshening = threading.Lock()

router = APIRouter(include_in_schema=False)


def _has_nights(store: Store, site: Site, *, all_day: bool) -> bool:
    """A site with only a counter or receivers has its days on their pages."""
    counted = site.cameras or not site.units or store.stamp(site.name, fieldwork.KINDS)
    return bool(counted) and site.place.round_the_clock == all_day


TABS = [
    Tab("Season", ""),
    Tab("Nights", "/nights", partial(_has_nights, all_day=False)),
    Tab("Days", "/nights", partial(_has_nights, all_day=True)),
]


@router.get("/")
def home(request: Request, store: StoreDep) -> Response:
    """An office with one site opens on its current season."""
    sites = store.sites()
    if not sites:
        return see_other("/start")
    if len({site.name for site in sites}) != 1:
        return all_sites(request, store)
    begun = [site for site in sites if _has_begun(site)]
    return season_page(request, store, begun[-1] if begun else sites[0])


def _has_begun(site: Site) -> bool:
    return site.place.window.bounds(site.place.season[0])[0] <= datetime.now(UTC)


@router.get("/sites")
def all_sites(request: Request, store: StoreDep) -> Response:
    _freshen_totals(store)
    rows = [
        {
            "title": site.title,
            "name": season_name(store, site),
            "url": season_url(store, site),
            "dates": site.place.season,
            "totals": headline(store, site, may_lag=True),
        }
        for site in reversed(store.sites())
    ]
    return render(request, "sites.html", rows=rows)


def _freshen_totals(store: Store) -> None:
    def work() -> None:
        try:
            for site in store.sites():
                headline(store, site)
        finally:
            _freshening.release()

    if _freshening.acquire(blocking=False):
        worker = threading.Thread(target=work, name="totals", daemon=True)
        worker.start()
        worker.join(_FRESH_TOTALS_S)


@router.get(SEASON)
def season_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    view = run_view(store, site, season_url(store, site))
    view["counters"] = counter_seasons(store, site)
    # Only the tag list: following the fish after each new detection would slow this page.
    view["tags"] = season_tags(SeasonLog(store, site)) if has_receivers(site) else None
    return render(request, "season.html", site, units=_last_heard(store, site), **view)


def _last_heard(store: Store, site: Site) -> list[dict[str, object]]:
    heard = contacts(store, site.name)
    troubles = [i.trouble for i in incidents(store, site.name).values() if not i.cleared]
    return [
        {
            "name": unit,
            "heard": heard.get(unit, Contact()).heard,
            "flags": [t.kind for t in troubles if t.unit == unit],
        }
        for unit in field_units(store, site)
    ]


@router.get(SEASON + "/nights")
def nights_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    return render(request, "nights.html", site, **nights_view(store, site))


@router.get(SEASON + "/nights/{night}")
def night_page(request: Request, store: StoreDep, site: SiteDep, night: date) -> Response:
    view = nights_view(store, site)
    nights = {row.night.night: row for row in view["night_rows"]}
    if night not in nights:
        raise HTTPException(404, f"The night of {night} is not in this season.")
    bounds = site.place.window.bounds(night)
    catch: dict[tuple[str, str], int] = {}
    for _, _, caught in store.read(site.name, TrapCatch, bounds[0] - DAY, bounds[1]):
        if caught.night == night:
            sort = caught.species.casefold(), caught.origin or ""
            catch[sort] = catch.get(sort, 0) + caught.count
    return render(
        request,
        "night.html",
        site,
        row=nights[night],
        night=nights[night].night,
        edges=hour_edges(site, night),
        doubts=doubts_of_night(store, site, night),
        catch=sorted(catch.items()),
        visual=[count for _, _, count in store.read(site.name, VisualCount, *bounds)],
        before=max((other for other in nights if other < night), default=None),
        after=min((other for other in nights if other > night), default=None),
        **view,
    )

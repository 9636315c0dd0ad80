"""The units page: each unit's health and problems, and what the receiver set aside."""

from datetime import UTC, datetime
from pathlib import Path

from fastapi import HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse, RedirectResponse

from ingest.footage.pieces import picture_path
from ingest.store.contacts import Contact, contacts, field_units
from ingest.store.set_aside import count_set_aside, list_set_aside
from ingest.units.alerts import incidents
from ingest.units.heartbeats import last_heartbeats
from ingest.units.problems import find_problems
from ingest.units.settings import is_in_use, send_again, takes_values, values_delivery
from ingest.units.webhook import post_alert
from ingest.web.pages import (
    Admin,
    SiteDep,
    StoreDep,
    Tab,
    Viewer,
    render,
    season_router,
    season_url,
    see_other,
)

router = season_router()
TABS = [Tab("Units", "/units", lambda store, site: bool(field_units(store, site)))]

_SET_ASIDE_SHOWN = 50


@router.get("/units")
def units(request: Request, store: StoreDep, site: SiteDep, _user: Viewer) -> HTMLResponse:
    problems = find_problems(store, site, datetime.now(UTC))
    heartbeats, in_touch = last_heartbeats(store, site.name), contacts(store, site.name)
    rows = [
        {
            "name": name,
            "contact": in_touch.get(name, Contact()),
            "heard": heartbeats.get(name),
            "problems": [problem for problem in problems if problem.unit == name],
            "delivery": values_delivery(store, site, name),
            "to_aim": [
                key
                for key, camera in unit.cameras.items()
                if camera.driver != "files" and takes_values(heartbeats.get(name))
            ],
            "pictures": {
                camera: came
                for camera in unit.cameras
                if (came := _changed(picture_path(store, site.name, name, camera)))
            },
        }
        for name, unit in site.units.items()
    ]
    faults = (i.not_told_because for i in incidents(store, site.name).values())
    # A unit with a misspelt site is found only here, so those show on every site's page.
    others = {season.name for season in store.sites()} - {site.name}
    return render(
        request,
        "units.html",
        site,
        units=sorted(rows, key=lambda row: not row["problems"]),
        webhook_fault=next(filter(None, faults), None),
        set_aside=sorted(
            {
                *list_set_aside(store, site.name, _SET_ASIDE_SHOWN),
                *(s for s in list_set_aside(store, None, _SET_ASIDE_SHOWN) if s.site not in others),
            },
            key=lambda item: item.time,
            reverse=True,
        ),
        set_aside_count=count_set_aside(store) - sum(count_set_aside(store, o) for o in others),
    )


@router.post("/units/test-alert")
def send_test_alert(request: Request, site: SiteDep, _user: Admin) -> HTMLResponse:
    if not (site.alerts.webhook or site.alerts.webhook_file):
        raise HTTPException(400, "This site has no webhook for alerts.")
    fault = post_alert(site, None, datetime.now(UTC))
    return render(request, "test_alert.html", site, fault=fault, status=502 if fault else 200)


@router.post("/units/{unit}/send-settings")
def send_settings(store: StoreDep, site: SiteDep, unit: str, _user: Admin) -> RedirectResponse:
    if unit not in site.units or not is_in_use(store, site):
        raise HTTPException(404, "No such unit is sent this season's settings.")
    send_again(store, site, unit)
    return see_other(f"{season_url(store, site)}/units")


def _changed(path: Path) -> datetime | None:
    return datetime.fromtimestamp(path.stat().st_mtime, UTC) if path.is_file() else None


@router.get("/units/{unit}/{camera}/picture.jpg")
def picture(store: StoreDep, site: SiteDep, unit: str, camera: str, _user: Viewer) -> FileResponse:
    known = f"{unit}/{camera}" in site.cameras
    if not known or not (path := picture_path(store, site.name, unit, camera)).is_file():
        raise HTTPException(404, "That camera has sent no picture.")
    return FileResponse(path, media_type="image/jpeg")

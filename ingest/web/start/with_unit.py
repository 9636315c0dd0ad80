"""Makes a site for a unit that is still to be installed."""

from collections.abc import Mapping

from fastapi import APIRouter, Request, Response

from fieldrecords.errors import InputError
from firmware_configs import filled
from ingest.provisioning.credentials import grant
from ingest.settings import checked
from ingest.settings.differences import differences
from ingest.settings.editing import edited
from ingest.settings.new_seasons import add_season
from ingest.web.pages import Admin, StoreDep, render, season_url, see_other
from ingest.web.site_form import Posted, SiteForm, zone_choices

router = APIRouter()

_KINDS = {
    "camera": "A camera over the sill",
    "counter": "A resistivity counter",
    "telemetry": "A radio receiver",
}


@router.get("/start/unit")
def site_page(request: Request, _user: Admin) -> Response:
    return _page(request, {}, None)


@router.post("/start/unit")
def make_site(request: Request, store: StoreDep, user: Admin, posted: Posted) -> Response:
    try:
        if (kind := posted.get("kind")) not in _KINDS:
            raise InputError("choose what the unit will have")
        short = SiteForm.of(posted).draft(store)
        changes = {each.key: each.later for each in differences("", short.text)}
        if address := posted.get("address", "").strip():
            changes["broker", "url"] = address if "://" in address else f"mqtts://{address}"
        draft = checked(edited(filled(f"sites/{kind}.toml"), changes), short.path)
        if draft.broker.tls:  # the broker cannot start without its certificate
            grant(draft, next(iter(draft.units)))
        site = add_season(store, draft, user.name)
    except InputError as error:
        return _page(request, posted, str(error))
    return see_other(f"{season_url(store, site)}/settings?part=units.{next(iter(site.units))}")


def _page(request: Request, posted: Mapping[str, str], problem: str | None) -> Response:
    return render(
        request,
        "start/with_unit.html",
        status=400 if problem else 200,
        problem=problem,
        posted=posted,
        kinds=_KINDS,
        form=SiteForm.of(posted),
        zones=zone_choices(),
    )

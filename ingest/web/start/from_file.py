"""Makes a site for a sheet or a download, with a season for each run in it."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response, UploadFile

from fieldrecords.errors import InputError
from fieldrecords.site.instruments import DEFAULT_EFFICIENCY
from ingest.settings.new_seasons import (
    add_season,
    runs_in,
    runs_without_season,
    season_like,
    take_in_nights,
)
from ingest.sheets.uploads import Upload, find_upload, hold_upload
from ingest.store import Store
from ingest.web.pages import Admin, SiteDep, StoreDep, render, season_url, see_other
from ingest.web.site_form import Posted, SiteForm, zone_choices
from ingest.web.start.file_dates import (
    USUAL_MIN_PSS,
    FileDates,
    dates_in,
    instrument_of,
    instrument_settings,
)

router = APIRouter()


@router.post("/start/file")
def upload(store: StoreDep, _user: Admin, file: UploadFile) -> Response:
    held = hold_upload(store.data, file.filename or "", file.file)
    return see_other(f"/start/file/{held.token}")


@router.get("/start/file/{token}")
def site_page(
    request: Request, store: StoreDep, _user: Admin, token: str, date_order: str | None = None
) -> Response:
    return _page(request, store, find_upload(store.data, token), date_order, {}, None)


@router.post("/start/file/{token}")
def make_site(
    request: Request,
    store: StoreDep,
    user: Admin,
    token: str,
    posted: Posted,
    date_order: str | None = None,
) -> Response:
    held, form = find_upload(store.data, token), SiteForm.of(posted)
    min_pss, percent = posted.get("min_pss", ""), posted.get("detects_percent", "").strip()
    try:
        if percent and not (percent.isdecimal() and 1 <= int(percent) <= 100):
            raise InputError("give the share of fish that the counter detects, from 1 to 100")
        more = instrument_settings(
            instrument_of(held),
            int(min_pss) if min_pss.isdecimal() else min_pss,
            int(percent) / 100 if percent else None,
        )
        draft = form.draft(store, more)
        first, last = draft.place.season
        runs = runs_in(dates_in(store, draft, held, date_order).nights)[:-1]
        with store.transaction():
            site = add_season(store, draft, user.name)
            for run in runs:
                if run[1] < first or last < run[0]:
                    add_season(store, season_like(store, site, run), user.name)
    except InputError as error:
        return _page(request, store, held, date_order, posted, str(error))
    query = f"?{urlencode({'date_order': date_order})}" if date_order else ""
    return see_other(f"{season_url(store, site)}/sheets/preview/{held.token}{query}")


@router.post("/sites/{site}/{season}/more-seasons")
def make_more_seasons(store: StoreDep, site: SiteDep, user: Admin) -> Response:
    """For the stored rows that lie in none."""
    with store.transaction():
        for first, last in runs_without_season(store, site):
            take_in_nights(store, site, first, last, user.name)
    return see_other("/sites")


def _page(
    request: Request,
    store: Store,
    held: Upload,
    date_order: str | None,
    posted: Mapping[str, str],
    problem: str | None,
) -> Response:
    form, instrument, today = SiteForm.of(posted), instrument_of(held), datetime.now(UTC).date()
    stand_in = SiteForm("new", form.zone.key, str(date(today.year, 1, 1)), str(today))
    found, unreadable = FileDates(), None
    try:
        found = dates_in(
            store, stand_in.draft(store, instrument_settings(instrument)), held, date_order
        )
    except InputError as error:
        unreadable = str(error)
    runs, suggested = runs_in(found.nights), {}
    if runs:
        suggested = {"first": str(runs[-1][0]), "last": str(runs[-1][1])}
    if found.hours:
        suggested |= {"opens": f"{found.hours[0]:%H:%M}", "closes": f"{found.hours[1]:%H:%M}"}
    if not posted:
        form = replace(form, direction="up" if instrument else found.direction or form.direction)
    return render(
        request,
        "start/from_file.html",
        status=400 if problem else 200,
        upload=held,
        problem=problem,
        unreadable=unreadable,
        asks_date_order=found.asks_date_order,
        earlier_runs=runs[:-1],
        instrument=instrument,
        min_pss=posted.get("min_pss", USUAL_MIN_PSS),
        detects_percent=posted.get("detects_percent", ""),
        usual_efficiency=DEFAULT_EFFICIENCY,
        form=form.suggesting(suggested, posted),
        suggested=suggested,
        zones=zone_choices(),
    )

"""Adds an instrument or a season to a site, and makes a unit's installer."""

import io
import tempfile
import zipfile
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

from fastapi import Request, Response

from fieldrecords.errors import InputError
from ingest.provisioning.bundle import provision
from ingest.settings import change_settings
from ingest.settings.editing import value_at
from ingest.settings.new_seasons import add_season, season_like
from ingest.web.pages import Admin, SiteDep, StoreDep, season_router
from ingest.web.settings.page import saved_page, show
from ingest.web.site_form import Posted
from ingest.web.start.file_dates import USUAL_MIN_PSS

router = season_router()

# A camera's view is a placeholder until it is aimed.
_NEW: dict[str, dict[str, Any]] = {
    "cameras": {"source": "picamera2", "sill": [0, 300, 640, 300], "flow": "down", "fish_px": 40},
    "counter": {"min_pss": USUAL_MIN_PSS},
    "receivers": {},
}


@router.post("/settings/instruments")
def add_instrument(
    request: Request, store: StoreDep, site: SiteDep, user: Admin, posted: Posted
) -> Response:
    kind, unit, name = (posted.get(field, "").strip() for field in ("kind", "unit", "name"))
    table = ("units", unit, kind) if kind == "counter" else ("units", unit, kind, name)
    try:
        if kind not in _NEW or not all(table):
            raise InputError("say what it is, and give it and its unit a name")
        if value_at(site.text, table) is not None:
            raise InputError(f"{unit} has that instrument already")
        changes = {(*table, key): value for key, value in _NEW[kind].items()} or {table: {}}
        site = change_settings(store, site, changes, user.name).site
    except InputError as error:
        return show(request, store, site, "add", str(error), posted)
    return saved_page(store, site, ".".join(table))


@router.post("/settings/seasons")
def add_another_season(
    request: Request, store: StoreDep, site: SiteDep, user: Admin, posted: Posted
) -> Response:
    try:
        first, last = (date.fromisoformat(posted.get(edge, "")) for edge in ("first", "last"))
        added = add_season(store, season_like(store, site, (first, last)), user.name)
    except InputError as error:
        return show(request, store, site, "add", str(error), posted)
    except ValueError:
        return show(request, store, site, "add", "give its first and last night", posted)
    return saved_page(store, added, "site")


@router.post("/settings/units/{unit}/installer")
def installer(request: Request, site: SiteDep, _user: Admin, unit: str) -> Response:
    """What `smoltwatch provision` writes, as a zip file. It holds the unit's password."""
    site.unit(unit)
    name, packed = f"{site.name}-{unit}", io.BytesIO()
    with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder:
        try:
            has_new_certificate = provision(site, unit, Path(folder) / name)
        except OSError as error:
            raise InputError(
                f"the office cannot write its credentials ({error.strerror}); make the installer"
                " with `smoltwatch provision`"
            ) from None
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            for path in sorted(Path(folder).rglob("*")):
                archive.write(path, path.relative_to(folder))
    if has_new_certificate and (connections := getattr(request.app.state, "connections", None)):
        connections.start_again()
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}.zip"}
    return Response(packed.getvalue(), media_type="application/zip", headers=headers)

"""Shows a season's settings one table at a time, and saves what is changed in them."""

from collections.abc import Mapping
from hashlib import blake2b
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import HTTPException, Request, Response

from fieldrecords.errors import InputError
from fieldrecords.site import LARGEST_SITE_FILE_BYTES, Site
from ingest.settings import change_settings, checked, file_problem, replace_settings
from ingest.settings.editing import edited, value_at
from ingest.settings.history import history
from ingest.settings.new_seasons import paths_in
from ingest.store import Store
from ingest.units.heartbeats import last_heartbeats
from ingest.units.settings import values_delivery
from ingest.units.webhook import webhook_address
from ingest.video.batches import COUNTING_KEYS, changed_since_count, job_of
from ingest.video.imported import imported_folders
from ingest.web.pages import Admin, SiteDep, StoreDep, render, season_router, season_url, see_other
from ingest.web.settings.fields import Part, as_typed, changes_in, fields_of, label_of, parts_of
from ingest.web.site_form import Posted
from ingest.web.video.counts import batches_in

router = season_router()

_OTHER_PARTS = {"add": "Add an instrument or season", "history": "History", "text": "The site file"}
_CHANGES_SHOWN = 200


@router.get("/settings")
def settings_page(
    request: Request, store: StoreDep, site: SiteDep, part: str = "site", saved: bool = False
) -> Response:
    if not request.state.user.may("admin"):
        return render(request, "settings/admins_only.html", site)
    return show(request, store, site, part, saved=saved)


@router.post("/settings")
def save_part(
    request: Request,
    store: StoreDep,
    site: SiteDep,
    user: Admin,
    posted: Posted,
    part: str = "site",
) -> Response:
    found = _find_part(site, part)
    fields = fields_of(site, found)
    try:
        changes = changes_in(found, fields, posted)
        refuse_unsafe(request, site, edited(site.text, changes))
        site = change_settings(store, site, changes, user.name).site
    except InputError as error:
        problem = str(error)
        for field in fields:
            for mark in (":", " is missing"):
                problem = problem.replace(f"{part}.{field.name}{mark}", field.words.label + mark)
        return show(request, store, site, part, problem.removeprefix(f"{part}: "), posted)
    return saved_page(store, site, part)


@router.post("/settings/text")
def save_text(
    request: Request, store: StoreDep, site: SiteDep, user: Admin, posted: Posted
) -> Response:
    text = posted.get("text", "").replace("\r\n", "\r\n" if "\r\n" in site.text else "\n")
    try:
        if posted.get("version") != _version(site):
            raise InputError("someone changed the settings meanwhile; copy your text, and reload")
        refuse_unsafe(request, site, text)
        site = replace_settings(store, site, text, user.name).site
    except InputError as error:
        return show(request, store, site, "text", str(error), posted)
    return saved_page(store, site, "text")


@router.post("/settings/undo/{change_id}")
def undo(request: Request, store: StoreDep, site: SiteDep, user: Admin, change_id: int) -> Response:
    """Puts back just what that change changed."""
    change = next((each for each in history(store, site) if each.id == change_id), None)
    if change is None:
        raise HTTPException(404, "This season has had no such change.")
    changes = {each.key: each.earlier for each in change.differences}
    try:
        for key in list(changes):  # a table that it added goes whole
            new = (key[:n] for n in range(1, len(key)) if not _has(change.earlier or "", key[:n]))
            if table := next(new, None):
                del changes[key]
                changes[table] = None
        refuse_unsafe(request, site, edited(site.text, changes))
        site = change_settings(store, site, changes, user.name).site
    except InputError as error:
        return show(request, store, site, "history", str(error))
    return saved_page(store, site, "history")


def _has(text: str, key: tuple[str, ...]) -> bool:
    return value_at(text, key) is not None


@router.get("/settings/site.toml")
def site_file(site: SiteDep, _user: Admin) -> Response:
    headers = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(site.path.name)}"}
    return Response(site.text, media_type="application/toml", headers=headers)


def refuse_unsafe(request: Request, site: Site, text: str) -> None:
    """A page cannot point the office at files beyond the folders that it was started with."""
    if len(text) > LARGEST_SITE_FILE_BYTES // 4:
        raise InputError("that is too long for a site file")
    later, known = checked(text, site.path), paths_in(site)
    for key, path in paths_in(later).items():
        if path != known.get(key) and not request.app.state.video_work.folders.allows(path):
            raise InputError(
                f"{label_of(key)}: that is not within the folders that the office was started with"
            )
    if later.alerts != site.alerts:
        webhook_address(later)


def saved_page(store: Store, site: Site, part: str) -> Response:
    return see_other(f"{season_url(store, site)}/settings?{urlencode({'part': part, 'saved': 1})}")


def show(
    request: Request,
    store: Store,
    site: Site,
    part: str,
    problem: str | None = None,
    posted: Mapping[str, str] | None = None,
    *,
    saved: bool = False,
) -> Response:
    batches = batches_in(store, site)
    connections = getattr(request.app.state, "connections", None)
    values: dict[str, Any] = {"posted": posted or {}, "version": _version(site), "table": None}
    if part == "history":
        values |= {"changes": history(store, site)[:_CHANGES_SHOWN], "label_of": label_of}
    elif part not in _OTHER_PARTS:
        table = _find_part(site, part)
        fields, label = fields_of(site, table), "/".join(table.key[1::2])
        values |= {
            "table": table,
            "fields": list(
                zip(as_typed(fields, posted) if posted else fields, fields, strict=True)
            ),
            "batch": next((batch for batch in reversed(batches) if batch.camera == label), None),
        }
    return render(
        request,
        "settings/settings.html",
        site,
        status=400 if problem else 200,
        part=part,
        parts={each.id: each.title for each in parts_of(site)} | _OTHER_PARTS,
        problem=problem,
        saved=saved,
        deliveries={
            unit: values_delivery(store, site, unit)
            for unit in _units_of(store, site, values["table"])
        },
        file_problem=file_problem(site),
        link_problem=connections and connections.problem,
        to_count_again=[b for b in batches if changed_since_count(site, b, job_of(store, b))],
        imports_are_stale=saved and _changed_for_imports(store, site),
        **values,
    )


def _changed_for_imports(store: Store, site: Site) -> bool:
    """Whether the last change bears on the count of video that a command imported."""
    cameras = {found.camera for found in imported_folders(store, site)}
    return any(
        each.key[-1] in COUNTING_KEYS and "/".join(each.key[1:4:2]) in cameras
        for change in history(store, site)[:1]
        for each in change.differences
    )


def _units_of(store: Store, site: Site, table: Part | None) -> list[str]:
    """Those that have been heard, and are sent some of this table. None stands for every table."""
    heard = [unit for unit in last_heartbeats(store, site.name) if unit in site.units]
    if table is None or table.kind == "site":
        return heard
    return [unit for unit in heard if table.kind in ("camera", "unit") and unit == table.key[1]]


def _find_part(site: Site, part: str) -> Part:
    found = next((each for each in parts_of(site) if each.id == part), None)
    if found is None:
        raise HTTPException(404, "The settings have no such part.")
    return found


def _version(site: Site) -> str:
    return blake2b(site.text.encode(), digest_size=8).hexdigest()

"""The pages for field sheets: enter or upload, look at the preview, store, and withdraw."""

import io
from dataclasses import asdict
from itertools import zip_longest
from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, HTTPException, Request, Response, UploadFile
from starlette.datastructures import FormData

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.season.logged_fish import tally_logs
from ingest.settings.new_seasons import runs_without_season
from ingest.sheets.kind import UploadKind
from ingest.sheets.preview import Answers, kinds_for, preview, store_upload
from ingest.sheets.reading import as_csv
from ingest.sheets.uploads import find_upload, hold_upload
from ingest.store.imports import list_imports, withdraw
from ingest.web.guard import LARGEST_UPLOAD_BYTES
from ingest.web.pages import (
    Reviewer,
    SiteDep,
    StoreDep,
    Tab,
    render,
    season_router,
    season_url,
    see_other,
)

router = season_router()
TABS = [Tab("Sheets", "/sheets")]

_IMPORTS_SHOWN = 100


async def _form(request: Request) -> FormData:
    return await request.form(max_files=0)


Form = Annotated[FormData, Depends(_form)]


@router.get("/sheets")
def sheets_page(
    request: Request, store: StoreDep, site: SiteDep, stored: int = 0, skip: int = 0
) -> Response:
    imports = list_imports(store, site.name)
    skip = max(skip, 0)
    return render(
        request,
        "sheets.html",
        site,
        kinds=kinds_for(site),
        imports=imports[skip : skip + _IMPORTS_SHOWN],
        older=skip + _IMPORTS_SHOWN if len(imports) > skip + _IMPORTS_SHOWN else None,
        just_stored=next((found for found in imports if found.id == stored), None),
        stray_runs=runs_without_season(store, site),
        logs=tally_logs(store, site),
        limit_mb=LARGEST_UPLOAD_BYTES // 10**6,
    )


@router.post("/sheets/upload")
def upload(store: StoreDep, site: SiteDep, _user: Reviewer, file: UploadFile) -> Response:
    held = hold_upload(store.data, file.filename or "", file.file)
    return see_other(f"{season_url(store, site)}/sheets/preview/{held.token}")


@router.get("/sheets/preview/{token}")
def preview_page(
    request: Request, store: StoreDep, site: SiteDep, _user: Reviewer, token: str
) -> Response:
    held, answers = find_upload(store.data, token), Answers.of(request.query_params)
    return render(
        request,
        "sheet_preview.html",
        site,
        upload=held,
        kinds=kinds_for(site),
        answers=answers,
        options=asdict(answers.options),
        query=request.url.query,
        seen=preview(store, site, held, answers),
    )


@router.post("/sheets/preview/{token}")
def store_previewed(
    request: Request, store: StoreDep, site: SiteDep, user: Reviewer, token: str
) -> Response:
    held = find_upload(store.data, token)
    import_id = store_upload(store, site, held, Answers.of(request.query_params), user.name)
    held.discard()
    return see_other(f"{season_url(store, site)}/sheets?stored={import_id}")


@router.post("/sheets/imports/{import_id}/withdraw")
def withdraw_import(store: StoreDep, site: SiteDep, user: Reviewer, import_id: int) -> Response:
    owners = {found.id: found.who for found in list_imports(store, site.name)}
    if import_id not in owners:
        raise HTTPException(404, f"There is no import {import_id}.")
    if not user.may("admin") and owners[import_id] != user.name:
        raise HTTPException(403, "Only an admin can withdraw someone else's import.")
    withdraw(store, site.name, import_id, user.name)
    return see_other(f"{season_url(store, site)}/sheets")


@router.get("/sheets/{kind}")
def form_page(request: Request, site: SiteDep, kind: str, night: str = "") -> Response:
    return _form_page(request, site, _form_kind(site, kind), [{"night": night}], None)


@router.post("/sheets/{kind}")
def send_form(
    request: Request, store: StoreDep, site: SiteDep, _user: Reviewer, kind: str, form: Form
) -> Response:
    """A form that cannot be read comes back as it was typed; one that can goes to its preview."""
    found = _form_kind(site, kind)
    names = [column.name for column in found.columns]
    cells = zip_longest(*(form.getlist(name) for name in names), fillvalue="")
    typed = [dict(zip(names, (str(cell).strip() for cell in row), strict=True)) for row in cells]
    query = {"kind": kind, "decimal": "point"}
    try:
        held = hold_upload(store.data, f"{found.title} form", io.BytesIO(_as_sheet(found, typed)))
        if problem := preview(store, site, held, Answers.of(query)).problem:
            held.discard()
            raise InputError(problem)
    except InputError as error:
        return _form_page(request, site, found, typed, str(error))
    return see_other(f"{season_url(store, site)}/sheets/preview/{held.token}?{urlencode(query)}")


def _form_kind(site: Site, name: str) -> UploadKind:
    found = kinds_for(site).get(name)
    if found is None or not found.form_rows:
        raise HTTPException(404, f"There is no form called {name}.")
    return found


def _form_page(
    request: Request, site: Site, kind: UploadKind, typed: list[dict[str, str]], problem: str | None
) -> Response:
    rows = typed + [{}] * (kind.form_rows - len(typed))
    status = 400 if problem else 200
    return render(
        request, "sheet_form.html", site, status=status, kind=kind, rows=rows, problem=problem
    )


def _as_sheet(kind: UploadKind, typed: list[dict[str, str]]) -> bytes:
    """Empty rows stay, so that a line's number in a message is the one beside it in the form."""
    if not any(cell for row in typed for cell in row.values()):
        raise InputError("the form is empty")
    rows, above = [], dict.fromkeys(typed[0], "")
    for row in typed:
        if any(row.values()):
            row = above = row | {
                c.name: above[c.name] for c in kind.columns if c.carried and not row[c.name]
            }
        rows.append(list(row.values()))
    # The form's dates are evenings, which a sheet says by its header.
    headers = ["night" if c.label == "Night of" else c.name for c in kind.columns]
    return as_csv(headers, rows)

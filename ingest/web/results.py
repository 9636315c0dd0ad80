"""The results page, the report, and the downloads."""

import tempfile
from collections.abc import Callable, Iterator
from typing import IO, Literal
from urllib.parse import quote

from fastapi import HTTPException, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from fieldrecords.site import Site
from ingest.exports import TABLES, export
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.store.tables import csv_text, write_xlsx
from ingest.web.pages import SiteDep, StoreDep, Tab, render, season_router
from ingest.web.report import season_report
from ingest.web.season_view import nights_view, results_view

router = season_router()
TABS = [Tab("Results", "/results")]

_XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"


@router.get("/results")
def results_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    return render(
        request,
        "results.html",
        site,
        tables=TABLES.values(),
        **nights_view(store, site),
        **results_view(store, site),
    )


@router.get("/report")
def report(store: StoreDep, site: SiteDep, download: bool = False) -> Response:
    headers = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'"}
    if download:
        headers |= _saved_as(store, site, "report.html")
    return HTMLResponse(season_report(store, site), headers=headers)


@router.get("/export/{name}.{suffix}")
def download(store: StoreDep, site: SiteDep, name: str, suffix: Literal["csv", "xlsx"]) -> Response:
    if name not in TABLES:
        raise HTTPException(404, f"There is no table {name}.")
    columns, rows = export(store, TABLES[name], [site])
    headers = _saved_as(store, site, f"{name}.{suffix}")
    if suffix == "xlsx":
        return _spooled(lambda file: write_xlsx(file, name, columns, rows), _XLSX, headers)
    pieces = (piece.encode() for piece in csv_text(columns, rows))
    return _spooled(lambda file: file.writelines(pieces), "text/csv", headers)


def _spooled(write: Callable[[IO[bytes]], None], kind: str, headers: dict[str, str]) -> Response:
    """Written out first, so that a slow download does not hold the store open."""
    file = tempfile.TemporaryFile()  # noqa: SIM115  Closed when it has been sent.
    write(file)
    length = file.tell()
    file.seek(0)

    def pieces() -> Iterator[bytes]:
        with file:
            yield from iter(lambda: file.read(1 << 16), b"")

    return StreamingResponse(pieces(), 200, headers | {"Content-Length": str(length)}, kind)


def _saved_as(store: Store, site: Site, ending: str) -> dict[str, str]:
    name = quote(f"{site.name}-{season_name(store, site)}-{ending}")
    return {"Content-Disposition": f"attachment; filename*=UTF-8''{name}"}

"""`smoltwatch export` and `report`: what the store holds, whether the office runs or not."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.data_option import OfficeData, default_data_folder

app = typer.Typer()

SiteName = Annotated[str | None, typer.Option(metavar="NAME", help="Only this site.")]
SeasonName = Annotated[str | None, typer.Option(metavar="YEAR", help="Only this season.")]


@app.command("export")
def export_table(
    table: Annotated[
        str,
        typer.Argument(help="weeks, nights, passages, events, detections, fish, or another."),
    ],
    data: OfficeData = None,
    site: SiteName = None,
    season: SeasonName = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this .csv or .xlsx file instead.")
    ] = None,
) -> None:
    """Write one of the office's tables as CSV on standard output."""
    from ingest.exports import export, find_table
    from ingest.store import Store
    from ingest.store.calendar import choose_seasons
    from ingest.store.tables import csv_text, write_xlsx

    found = find_table(table)
    data = data or default_data_folder()
    store = Store(data, create=False)
    columns, rows = export(store, found, choose_seasons(store, site, season))
    if out is None:
        sys.stdout.buffer.writelines(piece.encode() for piece in csv_text(columns, rows))
        sys.stdout.flush()
        return
    with out.open("wb") as file:
        if out.suffix.lower() == ".xlsx":
            write_xlsx(file, table, columns, rows)
        else:
            file.writelines(piece.encode() for piece in csv_text(columns, rows))


@app.command("report")
def write_report(
    data: OfficeData = None,
    site: Annotated[str | None, typer.Option(metavar="NAME", help="If there are several.")] = None,
    season: Annotated[
        str | None, typer.Option(metavar="YEAR", help="The latest if left out.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write this file, not standard output.")
    ] = None,
) -> None:
    """Write a season's report as one printable HTML file."""
    from ingest.store import Store
    from ingest.store.calendar import choose_seasons
    from ingest.web.report import season_report

    data = data or default_data_folder()
    store = Store(data, create=False)
    chosen = choose_seasons(store, site, season)
    if len(names := sorted({each.name for each in chosen})) > 1:
        raise InputError(f"{data} holds several sites; choose one with --site: {', '.join(names)}")
    html = season_report(store, chosen[-1]).encode()
    if out:
        out.write_bytes(html)
    else:
        sys.stdout.buffer.write(html)

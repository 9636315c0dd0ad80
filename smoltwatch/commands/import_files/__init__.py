"""`smoltwatch import`: files that were carried in, stored as if a unit had sent them."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Annotated, Literal

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.log_options import InstrumentOption, warn_of_rejections
from smoltwatch.commands.sheet_command import (
    AddRowsFlag,
    ColumnOption,
    DashOption,
    DateOrderOption,
    DecimalOption,
    WhereOption,
    WorksheetOption,
    YearOption,
    sheet_options,
)
from smoltwatch.terminal import JsonFlag, print_json, print_table, warn

app = typer.Typer()


@app.command("import")
def import_files(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Logs, tag lists, sheets, gauges, videos, or a unit's folder."
        ),
    ],
    site: Annotated[Path, typer.Option(metavar="SITE.toml", help="The site file.")],
    data: Annotated[Path, typer.Option(metavar="DIR", help="The office's data folder.")],
    instrument: InstrumentOption = None,
    camera: Annotated[
        str | None, typer.Option(metavar="UNIT/NAME", help="Whose video it is, if in doubt.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="When a video, or a folder's first, starts.")
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--as", metavar="KIND", help="download, tags, positions, or a field sheet's kind."
        ),
    ] = None,
    as_json: JsonFlag = False,
    date_order: DateOrderOption = None,
    dash: DashOption = None,
    decimal: DecimalOption = None,
    worksheet: WorksheetOption = None,
    column: ColumnOption = None,
    where: WhereOption = None,
    add_rows: AddRowsFlag = False,
    year: YearOption = None,
    minutes: Annotated[
        float | None,
        typer.Option(
            min=1, max=60, help="Each row of counts is this many minutes long, such as 20."
        ),
    ] = None,
    z_times: Annotated[
        Literal["local", "utc"] | None,
        typer.Option(help="Whether a CAMP table's times that end in Z are the site's own, or UTC."),
    ] = None,
) -> None:
    """Store files at the office, each told by its content. If one is refused, none is stored."""
    from fieldrecords.site import load_site
    from smoltwatch.commands.import_files.importer import Choices, import_all

    if start and len(files) > 1:
        raise InputError(
            "--start is the start of one video or one folder; import them one at a time"
        )
    options = sheet_options(date_order, dash, decimal, worksheet, column, where, add_rows, year)
    options = replace(options, minutes=minutes, z_times=z_times)
    choices = Choices(instrument, camera, _moment(start), kind, options)
    results = import_all(files, load_site(site), data, choices)
    if as_json:
        print_json({"files": results})
    else:
        print_table(
            ["file", "format", "from", "records", "new", "rejected"],
            [
                (
                    r.file,
                    r.format,
                    ", ".join(r.sources),
                    f"{r.records:,}",
                    f"{r.added:,}",
                    len(r.rejected),
                )
                for r in results
            ],
        )
    for result in results:
        warn_of_rejections(result.file, result.rejected)
        for warning in result.warnings:
            warn(warning)


def _moment(text: str | None) -> datetime | None:
    try:
        return datetime.fromisoformat(text) if text else None
    except ValueError:
        raise InputError(f"--start is {text!r}; write it as 2026-05-12T21:00:00") from None

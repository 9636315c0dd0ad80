"""`smoltwatch fish`: from receivers' logs and a tag list to fish and their histories."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.log_options import (
    InstrumentOption,
    ZoneOption,
    reading,
    warn_of_rejections,
    zone_named,
)
from smoltwatch.commands.sheet_command import (
    ColumnOption,
    DateOrderOption,
    DecimalOption,
    WhereOption,
    YearOption,
    sheet_options,
)
from smoltwatch.terminal import JsonFlag, print_json, print_table, warn

if TYPE_CHECKING:
    from ingest.instruments.fish_tables import Study

app = typer.Typer()


@app.command("fish")
def fish(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Receivers' logs and mobile-tracking sheets."),
    ],
    tags: Annotated[
        Path, typer.Option(metavar="SHEET", help="The tag list, or a PTAGIS tag history.")
    ],
    site: Annotated[
        Path | None,
        typer.Option(metavar="SITE.toml", help="Gives the stations, antennas, clocks and rules."),
    ] = None,
    instrument: InstrumentOption = None,
    tz: ZoneOption = None,
    code_step: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Round codes to a multiple of this.")
    ] = None,
    min_hits: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Fewer in a row are lone hits; 3 if unset."),
    ] = None,
    table: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="Print CSV: fish, visits, histories, travel, and others."
        ),
    ] = None,
    as_json: JsonFlag = False,
    date_order: DateOrderOption = None,
    decimal: DecimalOption = None,
    column: ColumnOption = None,
    where: WhereOption = None,
    year: YearOption = None,
) -> None:
    """Follow fish with radio or PIT tags through receivers' logs, with no office."""
    from fieldrecords.site import load_site
    from ingest.instruments.fish_tables import FISH_TABLES
    from ingest.instruments.telemetry_logs import StudyOfFiles
    from ingest.store.tables import csv_text

    tables = {each.name: each for each in FISH_TABLES}
    if table is not None and table not in tables:
        raise InputError(f"--table is {table!r}, which is not one of {', '.join(tables)}")
    if site and tz:
        raise InputError("give --tz or --site, not both: the site file has each receiver's zone")
    given = {"code_step": code_step, "min_hits": min_hits}
    rules = {name: value for name, value in given.items() if value is not None}
    place = load_site(site) if site else zone_named(tz)
    options = sheet_options(date_order, decimal=decimal, column=column, where=where, year=year)
    work = StudyOfFiles(tags, place, rules, options)
    with reading(files) as advance:
        rejected = {path: work.add(path, instrument, advance) for path in dict.fromkeys(files)}
    study = work.study()
    if table:
        text = csv_text(tables[table].columns, tables[table].rows(study))
        sys.stdout.buffer.writelines(piece.encode() for piece in text)
    elif as_json:
        result: dict[str, object] = {
            each.name.replace("-", "_"): [
                dict(zip(each.columns, row, strict=True)) for row in each.rows(study)
            ]
            for each in FISH_TABLES
        }
        for key in ("stations", "detections", "set_aside", "reaches"):
            result[key] = getattr(study.tracking, key)
        print_json(result | {"warnings": work.warnings})
    else:
        _print(study)
    for path, lines in rejected.items():
        warn_of_rejections(str(path), lines)
    for warning in work.warnings:
        warn(warning)


def _print(study: "Study") -> None:
    tracking = study.tracking
    rows = []
    for one in tracking.fish:
        moments = map(study.local, (one.tag.time, one.entry, one.departure))
        life = one.survey_life_days
        rows.append(
            [
                one.tag.name,
                *(moment and f"{moment:%Y-%m-%d %H:%M}" for moment in moments),
                None if life is None else f"{life:.1f}",
                len(one.visits),
                one.history(tracking.stations),
            ]
        )
    print_table(["tag", "released", "entry", "departure", "days", "visits", "history"], rows)
    print(f"A history is the release, then: {', '.join(tracking.stations)}")
    if tracking.reaches:
        print()
        print_table(
            ["travel", "fish", "median hours"],
            [
                (f"{reach.origin} to {reach.destination}", reach.fish, f"{reach.median_hours:,.1f}")
                for reach in tracking.reaches
            ],
        )
    if tracking.tributaries:
        print()
        shares = [(s.tributary, s.entered, s.of) for s in tracking.tributaries]
        print_table(["tributary", "entered", "of"], shares)
    used = tracking.detections - sum(tracking.set_aside.values())
    counts = {"used": used} | {f"set aside: {why}": n for why, n in tracking.set_aside.items()}
    print()
    print_table(["detections", ""], [(name, f"{n:,}") for name, n in counts.items()])

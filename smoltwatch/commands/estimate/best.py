"""`smoltwatch estimate best`: the office's best estimate, from sheets."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from estimators.season import PAPER_NIGHT_HOURS
from smoltwatch.commands.estimate.nights import options
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command

if TYPE_CHECKING:
    from estimators.best import BestEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()

SillShareSe = Annotated[float | None, typer.Option(help="The sill share's standard error.")]
Catches = Annotated[
    Path | None,
    typer.Option(metavar="SHEET", help="Fish of known species, for each species' total."),
]
Species = Annotated[str | None, typer.Option(help="The species to list first.")]


@app.command("best")
@sheet_command
def best(
    job: SheetJob,
    sill_share: options.SillShare = 1.0,
    sill_share_se: SillShareSe = None,
    first: options.First = None,
    last: options.Last = None,
    minutes: options.Minutes = None,
    night_hours: options.NightHours = PAPER_NIGHT_HOURS,
    catches: Catches = None,
    species: Species = None,
    seed: options.Seed = 0,
) -> None:
    """A season's run from every count there is, with an interval for every measurable error.

    SHEET has `night` and `count`, and may have `camera`, `method` (video, visual or trap),
    `discharge` and `temperature`. A night may have a row for each method.
    """
    from dataclasses import replace

    from estimators.best import best_estimate
    from ingest.sheets.methods import nights as nightly_sheet
    from ingest.sheets.methods import readings as readings_sheet
    from ingest.sheets.methods.lines import naming_lines
    from smoltwatch.commands.estimate.nights.from_sheet import rows_of_the_group
    from smoltwatch.plots.nights import draw_best

    columns = nightly_sheet.CATCH_REQUIRED, readings_sheet.SAMPLE_OPTIONAL
    all_catches = job.read(*columns, path=catches) if catches else None

    def estimate(sheet: "Sheet") -> "BestEstimate":
        known = []
        if all_catches:
            with naming_lines(caught := rows_of_the_group(job, sheet, all_catches)):
                known = readings_sheet.samples(caught)
        nightly = nightly_sheet.nightly_counts(sheet, minutes, night_hours)
        readings = readings_sheet.readings(sheet, nightly)
        with nightly.naming_rows():
            found = best_estimate(
                readings,
                first=first.date() if first else None,
                last=last.date() if last else None,
                sill_share=sill_share,
                sill_share_se=sill_share_se,
                discharge=nightly_sheet.nightly_means(sheet, "discharge"),
                temperature=nightly_sheet.nightly_means(sheet, "temperature"),
                catches=known,
                species=species,
                seed=seed,
            )
        # What the reader says of the paper's interval is not so of this one.
        of_sheet = (said.partition("; as in the paper")[0] for said in nightly.warnings)
        return replace(found, warnings=(*of_sheet, *found.warnings))

    sheet = job.read(nightly_sheet.REQUIRED, readings_sheet.OPTIONAL)
    job.run(sheet, estimate, _tables, draw_best)


def _tables(run: "BestEstimate") -> list[ResultTable]:
    limits = "Likely range" if run.unchecked else "95% interval"
    rows: list[list[object]] = [
        [w.first, w.nights, w.counted, fish(w.seen), fish(w.estimate), _limits(w.low, w.high)]
        for w in run.weeks
    ]
    numbers = fish(run.seen), fish(run.estimate), _limits(run.low, run.high)
    rows.append(["Season", len(run.nightly), sum(w.counted for w in run.weeks), *numbers])
    footer = ["The machine's count is unchecked, and its error is assumed."] * run.unchecked
    columns = ["Week of", "Nights", "Counted", "Seen", "Estimate", limits]
    tables = [ResultTable(columns, rows, [*footer, run.leaves_out])]
    if run.sources:
        sources = [[source.name, f"{source.share:.0%}"] for source in run.sources]
        advice = f"To narrow it most: {run.sources[0].remedy}"
        tables.append(ResultTable(["Source of error", "Share of width"], sources, [advice]))
    if run.species:
        parts = [[s.name, fish(s.estimate), _limits(s.low, s.high)] for s in run.species]
        tables.append(ResultTable(["Species", "Estimate", limits], parts))
    return tables


def _limits(low: float, high: float) -> str:
    return interval(low, high) if low < high else "counted in full"

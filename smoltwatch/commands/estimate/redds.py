"""`smoltwatch estimate redds`: spawners from a count of their nests."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from estimators.redds import (
    FEMALE_SHARE,
    REDDS_PER_FEMALE,
    ReddEstimate,
    spawners_from_redds,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("redds")
@sheet_command
def estimate_redds(
    job: SheetJob,
    redds_per_female: Annotated[float, typer.Option(help="How many she digs.")] = REDDS_PER_FEMALE,
    female_share: Annotated[float, typer.Option(help="Of all spawners.")] = FEMALE_SHARE,
) -> None:
    """Spawners from a count of redds.

    A row for each survey. Columns: redds (those not counted before). Optional: date.
    Or a row for each visit to a redd, with its redd_id: each redd is then counted once.
    """
    from ingest.sheets.methods import redds as redd_sheet
    from smoltwatch.plots.redds import draw

    def estimate(sheet: "Sheet") -> ReddEstimate:
        surveys, notes = redd_sheet.redd_surveys(sheet)
        run = spawners_from_redds(
            surveys, redds_per_female=redds_per_female, female_share=female_share
        )
        return replace(run, warnings=(*notes, *run.warnings))

    job.run(job.read(*redd_sheet.COLUMNS), estimate, _table, draw)


def _table(run: ReddEstimate) -> ResultTable:
    rows = [[str(day.date), fish(day.redds), fish(day.spawners)] for day in run.to_date]
    total = ["season", fish(run.redds), fish(run.estimate)]
    return ResultTable(["up to", "redds", "spawners"], [*rows, total])

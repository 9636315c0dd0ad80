"""`smoltwatch estimate tributary`: a tributary's spawners, from the tags that entered it."""

from typing import TYPE_CHECKING

import typer

from smoltwatch.commands.estimate.mark_columns import RUN_COLUMNS, check_one_row, run_cells
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, sheet_command

if TYPE_CHECKING:
    from estimators.tributary import TributaryEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("tributary")
@sheet_command
def estimate_tributary(job: SheetJob) -> None:
    """A tributary's spawners, from the share of the river's tagged fish that entered it.

    Columns: escapement (of the whole river), tagged, entered. Optional: escapement_se.
    """
    from estimators.input_checks import blaming
    from estimators.tributary import tributary_escapement
    from fieldrecords.readers.sheets import AMOUNT, COUNT
    from smoltwatch.plots.tributary import draw

    def estimate(sheet: "Sheet") -> "TributaryEstimate":
        check_one_row(sheet, job)
        with blaming(0):
            return tributary_escapement(
                sheet.values("escapement", AMOUNT)[0],
                sheet.values("tagged", COUNT)[0],
                sheet.values("entered", COUNT)[0],
                escapement_se=sheet.values_or_none("escapement_se", AMOUNT)[0] or 0,
            )

    job.run(
        job.read(["escapement", "tagged", "entered"], ["escapement_se"]), estimate, _table, draw
    )


def _table(run: "TributaryEstimate") -> ResultTable:
    return ResultTable(["share of tags", *RUN_COLUMNS], [[f"{run.share:.1%}", *run_cells(run)]])

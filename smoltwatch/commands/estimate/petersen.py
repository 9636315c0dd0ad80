"""`smoltwatch estimate petersen`: one release of marks and one catch."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from smoltwatch.commands.estimate.mark_columns import (
    CATCH,
    MARKED,
    RECAPTURED,
    RUN_COLUMNS,
    catches,
    check_one_row,
    heeding_ignored,
    run_cells,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command

if TYPE_CHECKING:
    from estimators.petersen import PetersenEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("petersen")
@sheet_command
def estimate_petersen(
    job: SheetJob,
    method: Annotated[
        Literal["ricker", "simple", "chapman"], typer.Option(help="Which form of the estimator.")
    ] = "chapman",
) -> None:
    """A run from one release of marked fish and one catch.

    Columns: marked, recaptured, and catch or unmarked. Optional: hatchery, residuals, residuals_se.
    """
    from estimators.input_checks import blaming
    from estimators.petersen import petersen
    from fieldrecords.readers.sheets import AMOUNT, COUNT
    from smoltwatch.plots.petersen import draw

    def estimate(sheet: "Sheet") -> "PetersenEstimate":
        check_one_row(sheet, job, ", or add up one season's strata with `estimate stratified`")
        with blaming(0):
            return petersen(
                sheet.values("marked", COUNT)[0],
                catches(sheet)[0],
                sheet.values("recaptured", COUNT)[0],
                method=method,
                hatchery=sheet.values_or_none("hatchery", COUNT)[0],
                residuals=sheet.values_or_none("residuals", AMOUNT)[0] or 0,
                residuals_se=sheet.values_or_none("residuals_se", AMOUNT)[0] or 0,
            )

    optional = [CATCH, "unmarked", "hatchery", "residuals|residual", "residuals_se|residual_se"]
    job.run(job.read([MARKED, RECAPTURED], optional), heeding_ignored(estimate, job), _tables, draw)


def _tables(run: "PetersenEstimate") -> list[ResultTable]:
    split = [
        [f"all ({run.method})", *run_cells(run)],
        ["hatchery", fish(run.hatchery), "", ""],
        ["wild", fish(run.wild.estimate), "", interval(run.wild.low, run.wild.high)],
    ]
    deaths = [
        [f"{case.mortality:.0%}", fish(case.estimate), fish(case.wild), f"{case.overestimate:.1%}"]
        for case in run.sensitivity
    ]
    return [
        ResultTable(["fish", *RUN_COLUMNS], split),
        ResultTable(["if marks died", "all", "wild", "estimate too high by"], deaths),
    ]

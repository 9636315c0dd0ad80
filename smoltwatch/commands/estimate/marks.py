"""`smoltwatch estimate marks`: how many marked fish to release in each stratum."""

from typing import TYPE_CHECKING, Annotated

import typer

from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.planning.marks import MarkPlan
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("marks")
@sheet_command
def estimate_marks(
    job: SheetJob,
    error: Annotated[
        float, typer.Option(help="Aim for a total within this share of the truth, 19 times in 20.")
    ] = 0.15,
) -> None:
    """How many marked fish to release in each stratum of a mark-recapture study.

    Columns: stratum, share (of the run, on any scale) and efficiency (of the trap).
    """
    from estimators.planning.marks import PlannedStratum, marks_to_release
    from fieldrecords.readers.sheets import AMOUNT, TEXT
    from smoltwatch.plots.marks import draw

    def estimate(sheet: "Sheet") -> "MarkPlan":
        numbers = sheet.values("share", AMOUNT), sheet.values("efficiency", AMOUNT)
        rows = zip(sheet.values("stratum", TEXT), *numbers, strict=True)
        return marks_to_release([PlannedStratum(*row) for row in rows], error)

    job.run(job.read(["stratum", "share", "efficiency"]), estimate, _table, draw)


def _table(plan: "MarkPlan") -> ResultTable:
    rows = [
        [
            s.stratum,
            f"{s.share:.0%}",
            f"{s.efficiency:.1%}",
            fish(s.marks),
            fish(s.expected_recaptures),
        ]
        for s in plan.strata
    ]
    return ResultTable(
        ["stratum", "share", "efficiency", "marks", "recaptures"],
        [*rows, ["total", "", "", fish(plan.marks), ""]],
        [f"Each stratum is then within {plan.stratum_error:.1%}, 19 times in 20."],
    )

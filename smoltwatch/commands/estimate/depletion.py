"""`smoltwatch estimate depletion`: fish left in a river, from removal passes."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from smoltwatch.commands.estimate.mark_columns import (
    RUN_COLUMNS,
    heeding_ignored,
    numbered_columns,
    row_names,
    run_cells,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.depletion import DepletionEstimate, DepletionMethod
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("depletion")
@sheet_command
def estimate_depletion(
    job: SheetJob,
    method: Annotated[
        Literal["zippin", "carle-strub"],
        typer.Option(help="Carle and Strub's also takes catches that do not decline."),
    ] = "zippin",
) -> None:
    """Fish left in a river, such as hatchery residuals, from removal passes at sample sites.

    A row for each site. Columns: reach, reach_area_m2, site_area_m2, pass_1, pass_2 and so on.
    """
    from smoltwatch.plots.depletion import draw

    sheet = job.read(["reach", "reach_area_m2|reach_area", "site_area_m2|site_area"])
    job.run(sheet, heeding_ignored(lambda rows: _estimate(rows, method), job, "pass"), _table, draw)


def _estimate(sheet: "Sheet", method: "DepletionMethod") -> "DepletionEstimate":
    from estimators.depletion import DepletionSite, depletion
    from fieldrecords.readers.sheets import AMOUNT, COUNT

    columns = numbered_columns(sheet, "pass")
    if list(columns) != list(range(1, len(columns) + 1)):
        raise sheet.error("the passes must be numbered 1, 2, 3 and so on, with none left out")
    passes = zip(*(sheet.values_or_none(name, COUNT) for name in columns.values()), strict=True)
    areas = sheet.values("reach_area_m2", AMOUNT), sheet.values("site_area_m2", AMOUNT)
    sites = []
    for row, (reach, cells) in enumerate(zip(row_names(sheet, "reach"), passes, strict=True)):
        made = [catch for catch in cells if catch is not None]
        if None in cells[: len(made)]:
            raise sheet.error("a pass is empty, but a later one is not", row)
        sites.append(DepletionSite(reach, areas[0][row], areas[1][row], made))
    return depletion(sites, method=method)


def _table(river: "DepletionEstimate") -> ResultTable:
    rows = [
        [part.reach, len(part.sites), f"{part.fish_per_m2:.4f}", fish(part.estimate), fish(part.se)]
        for part in river.reaches
    ]
    return ResultTable(
        ["reach", "sites", "fish per m²", *RUN_COLUMNS],
        [*rows, ["all", "", "", *run_cells(river)]],
    )

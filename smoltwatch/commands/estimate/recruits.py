"""`smoltwatch estimate recruits`: the adults that each brood year produced."""

from typing import TYPE_CHECKING, Annotated

import typer

from smoltwatch.commands.estimate.mark_columns import aged_fish
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.across_years.recruits import Recruitment
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("recruits")
@sheet_command
def estimate_recruits(
    job: SheetJob,
    repeat_spawners: Annotated[
        float, typer.Option(help="The share of adults that have spawned before.")
    ] = 0,
) -> None:
    """The adults that each brood year produced, plotted against its spawners.

    A row for each return year. Columns: year, wild, and age_3, age_4 and so on. Optional: hatchery.
    """
    from estimators.across_years.recruits import ReturnYear, recruits_by_brood
    from fieldrecords.readers.sheets import AMOUNT, COUNT
    from smoltwatch.plots.recruits import draw

    def estimate(sheet: "Sheet") -> "Recruitment":
        hatchery = [adults or 0 for adults in sheet.values_or_none("hatchery", AMOUNT)]
        adults = sheet.values_or_none("wild", AMOUNT), hatchery, aged_fish(sheet, "age")
        years = list(map(ReturnYear, sheet.values("year", COUNT), *adults))
        return recruits_by_brood(years, repeat_spawners=repeat_spawners)

    job.run(job.read(["year", "wild|escapement"], ["hatchery"]), estimate, _table, draw)


def _table(result: "Recruitment") -> ResultTable:
    rows = [
        [
            brood.year,
            fish(brood.spawners),
            fish(brood.recruits),
            "" if brood.recruits_per_spawner is None else f"{brood.recruits_per_spawner:.2f}",
            "yes" if brood.complete else "no",
        ]
        for brood in result.broods
    ]
    mean = result.mean_recruits
    footer = [] if mean is None else [f"The complete broods average {fish(mean)} recruits."]
    return ResultTable(["brood", "spawners", "recruits", "per spawner", "complete"], rows, footer)

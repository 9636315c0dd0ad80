"""`smoltwatch estimate eggs`: the eggs laid in each year."""

from typing import TYPE_CHECKING

import typer

from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.across_years.eggs import EggDeposition
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("eggs")
@sheet_command
def estimate_eggs(job: SheetJob) -> None:
    """Egg deposition by year.

    Columns: year, escapement, female_share, and fecundity or fork_length_mm.
    """
    from smoltwatch.plots.eggs import draw

    sheet = job.read(["year", "escapement", "female_share"], ["fecundity", "fork_length_mm"])
    job.run(sheet, _estimate, _table, draw)


def _estimate(sheet: "Sheet") -> "EggDeposition":
    from estimators.across_years.eggs import SpawningYear, egg_deposition
    from fieldrecords.readers.sheets import AMOUNT, COUNT

    spawners = sheet.values("year", COUNT), sheet.values("escapement", AMOUNT)
    females = (
        sheet.values_or_none(name, AMOUNT)
        for name in ("female_share", "fecundity", "fork_length_mm")
    )
    return egg_deposition(list(map(SpawningYear, *spawners, *females)))


def _table(result: "EggDeposition") -> ResultTable:
    rows = [
        [year.year, *map(fish, (year.escapement, year.fecundity, year.eggs_per_spawner, year.eggs))]
        for year in result.years
    ]
    return ResultTable(
        ["year", "escapement", "fecundity", "per spawner", "eggs"],
        rows,
        [f"The years average {fish(result.mean_eggs_per_spawner)} eggs per spawner."],
    )

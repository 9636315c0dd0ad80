"""`smoltwatch estimate returns`: hatchery return rates, and wild survival at sea."""

from typing import TYPE_CHECKING, Annotated

import typer

from smoltwatch.commands.estimate.mark_columns import aged_fish
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.across_years.return_rates import ReturnRates
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("returns")
@sheet_command
def estimate_returns(
    job: SheetJob,
    survival_ratio: Annotated[
        float | None, typer.Option(help="Wild smolts' survival over hatchery smolts', from tags.")
    ] = None,
) -> None:
    """The return rate of each hatchery release, and wild marine survival.

    Columns: year, released (smolts), escapement (hatchery adults), and ocean_age_1, ocean_age_2
    and so on.
    """
    from estimators.across_years.return_rates import HatcheryYear, return_rates
    from fieldrecords.readers.sheets import AMOUNT, COUNT
    from smoltwatch.plots.returns import draw

    def estimate(sheet: "Sheet") -> "ReturnRates":
        numbers = (sheet.values_or_none(name, AMOUNT) for name in ("released", "escapement"))
        years = map(
            HatcheryYear, sheet.values("year", COUNT), *numbers, aged_fish(sheet, "ocean_age")
        )
        return return_rates(list(years), survival_ratio=survival_ratio)

    job.run(job.read(["year", "released", "escapement"]), estimate, _table, draw)


def _table(result: "ReturnRates") -> ResultTable:
    rows = [
        [
            release.year,
            fish(release.released),
            fish(release.returned),
            f"{release.return_rate:.2%}",
            "" if release.wild_survival is None else f"{release.wild_survival:.1%}",
        ]
        for release in result.releases
    ]
    return ResultTable(["release", "smolts", "returned", "return rate", "wild survival"], rows)

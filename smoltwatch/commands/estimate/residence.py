"""`smoltwatch estimate residence`: hatchery fish's stay in the river, against release date."""

from typing import TYPE_CHECKING

import typer

from smoltwatch.commands.sheet_command import ResultTable, SheetJob, sheet_command

if TYPE_CHECKING:
    from estimators.across_years.residence_trend import ResidenceTrend
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("residence")
@sheet_command
def estimate_residence(job: SheetJob) -> None:
    """How long hatchery fish stay above a trap, against the date of their release.

    A row for each release of any year, as `estimate trap` gives them. Columns: date, mean_days.
    """
    from estimators.across_years.residence_trend import ReleaseStay, residence_trend
    from fieldrecords.readers.sheets import AMOUNT, DATE
    from smoltwatch.plots.residence import draw

    def estimate(sheet: "Sheet") -> "ResidenceTrend":
        stays = map(ReleaseStay, sheet.values("date", DATE), sheet.values("mean_days", AMOUNT))
        return residence_trend(list(stays))

    sheet = job.read(["date|release|release_date", "mean_days|residence_days|residence"])
    job.run(sheet, estimate, _table, draw)


def _table(trend: "ResidenceTrend") -> ResultTable:
    rows = [[r.date, f"{r.mean_days:.1f}", f"{r.fitted_days:.1f}"] for r in trend.releases]
    footer = (
        f"Each day later changes the stay by {trend.slope:+.2f} days ({trend.slope_low:+.2f} to "
        f"{trend.slope_high:+.2f}); the line explains {trend.r_squared:.0%} of the variation."
    )
    return ResultTable(["release", "mean days", "on the line"], rows, [footer])

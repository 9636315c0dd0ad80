"""`smoltwatch estimate smolts`: smolts predicted from spring parr, against a trap's estimate."""

from typing import TYPE_CHECKING

import typer

from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.across_years.parr_smolts import SmoltComparison
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()

_FISH = ("parr_age_1", "parr_age_2", "smolts_age_2", "smolts_age_3")
_ERRORS = ("parr_age_2_se", "smolts_age_3_se")


@app.command("smolts")
@sheet_command
def estimate_smolts(job: SheetJob) -> None:
    """Smolts predicted from a spring survey of parr, against the screw trap's estimate.

    Columns: year, parr_age_1, parr_age_2, smolts_age_2, smolts_age_3. Optional: parr_age_2_se,
    smolts_age_3_se.
    """
    from estimators.across_years.parr_smolts import SmoltYear, compare_parr_and_smolts
    from fieldrecords.readers.sheets import AMOUNT, COUNT
    from smoltwatch.plots.smolts import draw

    def estimate(sheet: "Sheet") -> "SmoltComparison":
        numbers = [sheet.values(name, AMOUNT) for name in _FISH]
        errors = [sheet.values_or_none(name, AMOUNT) for name in _ERRORS]
        years = map(SmoltYear, sheet.values("year", COUNT), *numbers, *errors)
        return compare_parr_and_smolts(list(years))

    job.run(job.read(["year", *_FISH], _ERRORS), estimate, _table, draw)


def _table(result: "SmoltComparison") -> ResultTable:
    rows = [
        [
            year.year,
            fish(year.predicted),
            fish(year.trapped),
            f"{year.ratio:.2f}",
            "" if year.ratio_low is None else f"{year.ratio_low:.2f} to {year.ratio_high:.2f}",
            fish(year.predicted_age_2),
            f"{year.smolting_share:.0%}",
        ]
        for year in result.years
    ]
    columns = ["year", "age 2 parr", "age 3 smolts", "ratio", "95% interval"]
    footer = f"Over these years the trap's estimate is {result.mean_ratio:.2f} times the survey's."
    return ResultTable([*columns, "age 1 leaving", "share of age 1"], rows, [footer])

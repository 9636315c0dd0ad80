"""`smoltwatch estimate nights`: a season's run from a sheet of nightly counts."""

from typing import TYPE_CHECKING

import typer

from smoltwatch.commands.estimate.nights.options import Catches, Gaps, NightsOptions, Species
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command

if TYPE_CHECKING:
    from estimators.nights.shares import SpeciesEstimate
    from smoltwatch.commands.estimate.nights.from_sheet import NightsResult

app = typer.Typer()


@app.command("nights")
@sheet_command
def nights(
    job: SheetJob,
    options: NightsOptions,
    gaps: Gaps = "week",
    catches: Catches = None,
    species: Species = None,
) -> None:
    """A season's run from nightly counts (Newcomb and Coon).

    SHEET has `night` and `count`, and may have `camera` and `method` (video, visual or trap).
    An empty count is an unsampled night; 0 is a count.
    """
    from smoltwatch.commands.estimate.nights.from_sheet import read_nights, run_estimator
    from smoltwatch.plots.nights import draw_run

    estimate = run_estimator(job, options, gaps, catches, species)
    job.run(read_nights(job), estimate, _tables, draw_run)


def _tables(run: "NightsResult") -> list[ResultTable]:
    rows: list[list[object]] = []
    for week in run.weeks:
        numbers = [*map(fish, (week.seen, week.estimate, week.se)), interval(week.low, week.high)]
        rows.append([f"{week.first}{' *' * week.joined}", week.nights, week.sampled, *numbers])
        if len(week.cameras) > 1:
            rows += [
                [f"  {camera.camera}", camera.nights, camera.sampled, "", fish(camera.estimate)]
                for camera in week.cameras
            ]
    numbers = [*map(fish, (run.seen, run.estimate, run.se)), interval(run.low, run.high)]
    rows.append(["Season", len(run.nightly), sum(n.sampled for n in run.nightly), *numbers])
    footer = ["* Joined to a neighbouring week."] * any(week.joined for week in run.weeks)
    if timing := run.timing:
        footer.append(f"10% had passed by {timing.p10}, 50% by {timing.p50}, 90% by {timing.p90}.")
    columns = ["Week of", "Nights N", "Sampled n", "Seen", "Estimate", "SE", "95% interval"]
    return [
        ResultTable(columns, rows, footer),
        *(_species_tables(run.species) if run.species else []),
    ]


def _species_tables(species: "SpeciesEstimate") -> list[ResultTable]:
    tables = []
    for name, part in ((species.name, species.total), (f"wild {species.name}", species.wild)):
        if part is None:
            continue
        rows = [
            [f"{w.first}{' *' * w.borrowed}", fish(w.caught), f"{w.share:.1%}", fish(w.estimate)]
            for w in part.weeks
        ]
        footer = ["* Share borrowed from the neighbouring weeks."] * any(
            week.borrowed for week in part.weeks
        )
        footer.append(
            f"{name}: {fish(part.estimate)}, 95% interval {interval(part.low, part.high)}. "
            f"SE {fish(part.se)}: {fish(part.count_variance**0.5)} from the counts and "
            f"{fish(part.share_variance**0.5)} from the share."
        )
        tables.append(ResultTable(["Week of", "Trapped", "Share of run", name], rows, footer))
    return tables

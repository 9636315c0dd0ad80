"""`smoltwatch estimate auc`: spawners from repeated counts of live fish."""

from typing import TYPE_CHECKING, Annotated

import typer

from smoltwatch.commands.estimate.mark_columns import RUN_COLUMNS, run_cells
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.auc import AucEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()

TAG_COLUMNS = ("tags_present", "tags_seen", "check_tags_seen", "handled", "check_tags_handled")


@app.command("auc")
@sheet_command
def estimate_auc(
    job: SheetJob,
    stream_life: Annotated[
        float, typer.Option(metavar="DAYS", help="How long a spawner lives in the surveyed reach.")
    ],
    stream_life_se: Annotated[float, typer.Option(metavar="DAYS", help="Its standard error.")] = 0,
    efficiency: Annotated[
        float | None, typer.Option(help="The share of fish that observers see, if no tags say.")
    ] = None,
) -> None:
    """Spawners from the area under the curve of live counts.

    Columns: date, count. Optional: tags_present and tags_seen; check_tags_seen, handled and
    check_tags_handled.
    """
    from estimators.auc import SpawnerSurvey, area_under_curve
    from fieldrecords.readers.sheets import COUNT, DATE
    from smoltwatch.plots.auc import draw

    def estimate(sheet: "Sheet") -> "AucEstimate":
        counts = (sheet.values_or_none(name, COUNT) for name in ("count", *TAG_COLUMNS))
        surveys = list(map(SpawnerSurvey, sheet.values("date", DATE), *counts))
        return area_under_curve(
            surveys, stream_life, stream_life_se=stream_life_se, efficiency=efficiency
        )

    job.run(job.read(["date", "count|live"], TAG_COLUMNS), estimate, _tables, draw)


def _tables(run: "AucEstimate") -> list[ResultTable]:
    ratios = {
        "share of tags seen": run.tags_seen_share,
        "tag visibility": run.tag_visibility,
        "observer efficiency": run.observer_efficiency,
    }
    steps = [["fish-days", fish(run.fish_days)], ["over stream life", fish(run.fish_seen)]]
    steps += [[name, f"{ratio:.3f}"] for name, ratio in ratios.items() if ratio is not None]
    return [
        ResultTable(["step", "value"], steps),
        ResultTable(["", *RUN_COLUMNS], [["spawners", *run_cells(run)]]),
    ]

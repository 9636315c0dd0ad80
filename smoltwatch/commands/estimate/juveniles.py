"""`smoltwatch estimate juveniles`: a river's fry and parr, from index sites and marking."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.estimate.model_options import (
    FISH_COLUMNS,
    SeedOption,
    convergence_line,
    fish_cells,
    rows_for_group,
    share_cells,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, sheet_command
from smoltwatch.terminal import progress

if TYPE_CHECKING:
    from estimators.models.juveniles import JuvenileEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


def _sheet_option(help_text: str) -> Any:
    return typer.Option(metavar="FILE", help=help_text)


@app.command("juveniles")
@sheet_command
def juveniles(
    job: SheetJob,
    sites: Annotated[
        Path | None, _sheet_option("Index sites: gear, length_m, and age_0, age_1 and so on.")
    ] = None,
    reaches: Annotated[
        Path | None, _sheet_option("The usable shore of each reach: reach, shoreline_m.")
    ] = None,
    lengths: Annotated[
        Path | None, _sheet_option("Fish to age by length, in place of counts: site, length_mm.")
    ] = None,
    ages: Annotated[Path | None, _sheet_option("Length cut-offs: age, max_length_mm.")] = None,
    eggs: Annotated[Path | None, _sheet_option("Eggs laid, for survival: year, eggs.")] = None,
    seed: SeedOption = 0,
) -> None:
    """Juveniles by age and reach, and their survival, from electrofishing and snorkelling.

    SHEET has a row for each mark-recapture experiment: gear, age, marked, recaptured. Alone, it
    gives detection. With --sites and --reaches it gives abundance. Needs the `models` extra.
    """
    from estimators.models.juveniles import juvenile_abundance
    from ingest.sheets.methods import juveniles as sheets
    from smoltwatch.plots.juveniles import draw

    if bool(sites) != bool(reaches) or (not sites and (lengths or eggs)):
        raise InputError("abundance needs both --sites and --reaches")
    if bool(lengths) != bool(ages):
        raise InputError("ageing by length needs both --lengths and --ages")
    paths = {"sites": sites, "reaches": reaches, "lengths": lengths, "ages": ages, "eggs": eggs}
    read = {"experiments": job.read(*sheets.COLUMNS["experiments"])}
    read |= {name: job.read(*sheets.COLUMNS[name], path=p) for name, p in paths.items() if p}
    # Groups are those of the sites, or else of the experiments that name one.
    grouped = read.get("sites") or read["experiments"]
    if job.by and not sites and any(labels := grouped.labels(job.by)):
        grouped = grouped.take([row for row, label in enumerate(labels) if label])

    def estimate(group: "Sheet") -> "JuvenileEstimate":
        own = {name: rows_for_group(sheet, job.by, group) for name, sheet in read.items()}
        experiments = sheets.read_experiments(own["experiments"])
        index_sites, notes = sheets.read_sites(own) if sites else ([], [])
        shoreline_m = sheets.read_reaches(own["reaches"]) if sites else {}
        with progress("Sampling", 1) as advance:
            result = juvenile_abundance(
                experiments,
                sheets.in_known_reaches(index_sites, shoreline_m),
                shoreline_m,
                eggs=sheets.read_eggs(own["eggs"]) if eggs else None,
                seed=seed,
                progress=advance,
            )
        notes += sheets.pooled_rivers(own)
        return replace(result, warnings=result.warnings + notes)

    job.run(grouped, estimate, _tables, draw)


def _tables(result: "JuvenileEstimate") -> list[ResultTable]:
    detection = ResultTable(
        ["gear", "age", "experiments", "mean seen", "CV seen", "detection", "95% interval", "CV"],
        [
            [
                d.gear,
                d.age,
                len(d.observed),
                f"{d.observed_mean:.2f}",
                None if d.observed_cv is None else f"{d.observed_cv:.2f}",
                *share_cells(d),
                f"{d.cv:.2f}",
            ]
            for d in result.detection
        ],
    )
    rows: list[list[object]] = []
    for stage in result.stages:
        rows.append([stage.name, len(stage.catch_per_m), stage.caught, *fish_cells(stage)])
        if len(stage.reaches) > 1:
            rows += [[f"  {name}", "", "", *fish_cells(n)] for name, n in stage.reaches.items()]
    stages = ResultTable(["stage", "sites", "caught", *FISH_COLUMNS], rows)
    survival = ResultTable(
        ["brood", "from", "to", "survival", "95% interval"],
        [[s.brood_year, s.start, s.end, *share_cells(s)] for s in result.survival if s.steps == 1],
    )
    *tables, last = (table for table in (detection, stages, survival) if table.rows)
    return [*tables, replace(last, footer=[convergence_line(result.convergence)])]

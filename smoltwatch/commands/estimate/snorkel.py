"""`smoltwatch estimate snorkel`: escapement from swims, radio telemetry and anglers' catch."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from ingest.sheets.methods.lines import naming_lines
from smoltwatch.commands.estimate.model_options import (
    FISH_COLUMNS,
    SeedOption,
    convergence_line,
    fish_cells,
    rows_for_group,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command
from smoltwatch.terminal import progress

if TYPE_CHECKING:
    from estimators.models.snorkel import SnorkelEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


class Arrival(StrEnum):
    beta = "beta"
    deviate = "deviate"


@app.command("snorkel")
@sheet_command
def snorkel(
    job: SheetJob,
    fish_path: Annotated[
        Path,
        typer.Option("--fish", metavar="FILE", help="Radio-tagged fish, as `export fish` writes."),
    ],
    catch_path: Annotated[
        Path | None,
        typer.Option("--catch", metavar="FILE", help="Anglers' catch: date, wild, hatchery."),
    ] = None,
    year: Annotated[
        int | None, typer.Option(help="The run to estimate. By default, the latest.")
    ] = None,
    arrival: Annotated[
        Arrival, typer.Option(help="One smooth peak, or a free share between each two swims.")
    ] = Arrival.beta,
    detection_curve: Annotated[
        str | None,
        typer.Option(
            metavar="HALF,SLOPE",
            help="A known curve of detection against visibility / discharge, taken as exact.",
        ),
    ] = None,
    run_start: Annotated[
        str, typer.Option(metavar="MM-DD", help="No fish arrives before this day.")
    ] = "01-01",
    run_end: Annotated[
        str, typer.Option(metavar="MM-DD", help="Every fish has left by this day.")
    ] = "06-30",
    seed: SeedOption = 0,
) -> None:
    """Spawners from repeated snorkel counts and radio telemetry.

    SHEET has a row for each swim: date, untagged, tags_seen, and if known tags_present,
    visibility_m and discharge_m3s. Needs the `models` extra.
    """
    from estimators.models.snorkel import snorkel_escapement
    from estimators.models.snorkel_inputs import RunWindow
    from ingest.sheets.methods import snorkel as sheets
    from smoltwatch.plots.snorkel import draw

    window = RunWindow(
        _month_and_day("--run-start", run_start), _month_and_day("--run-end", run_end)
    )
    curve = _curve(detection_curve) if detection_curve else None
    all_swims = job.read(*sheets.SWIM_COLUMNS)
    all_fish = job.read(*sheets.FISH_COLUMNS, path=fish_path)
    all_catch = job.read(sheets.CATCH_COLUMNS, path=catch_path) if catch_path else None
    # Years are not independent groups: each borrows the others' telemetry.
    by_year = (job.by or "").strip().casefold() == "year"
    by = None if by_year else job.by
    if by_year and year is not None:
        raise InputError("give --year or --by year, not both")

    def estimate(group: "Sheet") -> "SnorkelEstimate":
        swim_sheet = all_swims if by_year else group
        tagged = sheets.read_fish(rows_for_group(all_fish, by, group), window)
        swims = sheets.read_swims(swim_sheet, tagged, window)
        catch = sheets.read_catch(rows_for_group(all_catch, by, group), window) if all_catch else []
        with progress("Sampling", 1) as advance, naming_lines(swim_sheet):
            return snorkel_escapement(
                swims,
                tagged,
                catch,
                year=sheets.run_year(group, window) if by_year else year,
                window=window,
                arrival=arrival.value,
                detection_curve=curve,
                seed=seed,
                progress=advance,
            )

    job.run(all_swims, estimate, _tables, draw)


def _month_and_day(flag: str, text: str) -> tuple[int, int]:
    try:
        month, day = map(int, text.split("-"))
    except ValueError:
        raise InputError(f"{flag} is {text!r}, not a month and day such as 06-30") from None
    return month, day


def _curve(text: str) -> tuple[float, float]:
    try:
        half, slope = map(float, text.split(","))
    except ValueError:
        raise InputError(f"--detection-curve is {text!r}, not two numbers like 0.37,3.66") from None
    return half, slope


def _tables(result: "SnorkelEstimate") -> list[ResultTable]:
    swims = ResultTable(
        ["swim", "counted", "tags seen", "detection", "fish present", "95% interval"],
        [
            [
                swim.date,
                swim.counted,
                f"{swim.tags_seen} of {swim.tags_present}",
                swim.detection and f"{swim.detection:.2f}",
                fish(swim.present.estimate),
                interval(swim.present.low, swim.present.high),
            ]
            for swim in result.swims
        ],
    )
    submodels = ResultTable(
        ["sub-model", "n", "K", "log L", "AICc", "ΔAICc"],
        [
            [f"{m.part}: {m.form}", m.observations, m.parameters]
            + [f"{value:.1f}" for value in (m.log_likelihood, m.aicc, m.delta_aicc)]
            for m in result.submodels
        ],
    )
    stocks = result.stocks | {"total": result} if len(result.stocks) > 1 else result.stocks
    escapement = ResultTable(
        [f"escapement {result.year}", *FISH_COLUMNS, "most likely", "its SE"],
        [
            [name, *fish_cells(stock)]
            + (fish_cells(best)[:2] if (best := stock.maximum_likelihood) else ["", ""])
            for name, stock in stocks.items()
        ],
        [convergence_line(result.convergence)],
    )
    return [swims, submodels, escapement]

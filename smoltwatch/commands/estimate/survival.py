"""`smoltwatch estimate survival`: survival between stations, from tagged fish's histories."""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, sheet_command

if TYPE_CHECKING:
    from estimators.survival import SurvivalEstimate
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("survival")
@sheet_command
def estimate_survival(
    job: SheetJob,
    stations: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="The stations, in the order in which fish pass them."),
    ] = None,
) -> None:
    """Survival between stations, and each one's detection efficiency (Cormack-Jolly-Seber).

    SHEET has `tag`, `station` and `detected`, as from `export histories`. Or it has a `history`
    such as 1011 for each fish, and perhaps a `count`. Or it has a column of 0s and 1s for each
    station.
    """
    from estimators.survival import cormack_jolly_seber
    from ingest.sheets.methods.survival import COLUMNS, read_histories
    from smoltwatch.plots.survival import draw

    names = [name.strip() for name in stations.split(",")] if stations else None
    if names and (not all(names) or len({name.casefold() for name in names}) < len(names)):
        raise InputError(f"--stations is {stations!r}; name each once, as in weir,bridge,mouth")

    def estimate(sheet: "Sheet") -> "SurvivalEstimate":
        read = read_histories(sheet, names)
        result = cormack_jolly_seber(read.fish, read.stations)
        return replace(result, warnings=(*read.warnings, *result.warnings))

    job.run(job.read(*COLUMNS), estimate, _tables, draw)


def _cells(value: float, se: float, low: float, high: float) -> list[str]:
    return [f"{value:.3f}", f"{se:.3f}", f"{low:.3f} to {high:.3f}"]


def _tables(result: "SurvivalEstimate") -> list[ResultTable]:
    reaches, last = result.reaches, result.last_reach
    rows = [
        [f"{r.origin} to {r.destination}", *_cells(r.survival, r.se, r.low, r.high)]
        for r in reaches
    ]
    if len(reaches) > 1:
        whole = _cells(result.estimate, result.se, result.low, result.high)
        rows.append([f"{reaches[0].origin} to {reaches[-1].destination}, in all", *whole])
    footer = [
        f"{result.fish:,} fish. Of those that left {last.origin}, {last.survival:.3f} reached "
        f"{last.destination} and were detected there;",
        "at the last station, survival and efficiency cannot be told apart.",
    ]
    efficiencies = [
        [s.station, f"{s.detected:,}", *_cells(s.efficiency, s.se, s.low, s.high)]
        for s in result.stations
    ]
    return [
        ResultTable(["reach", "survival", "se", "95% interval"], rows, footer),
        ResultTable(["station", "detected", "efficiency", "se", "95% interval"], efficiencies),
    ]

"""`smoltwatch estimate trap`: a run from a screw trap's sets."""

from datetime import datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from ingest.sheets.methods.lines import naming_lines
from smoltwatch.commands.estimate.mark_columns import (
    CATCH,
    MARKED,
    RECAPTURED,
    RUN_COLUMNS,
    heeding_ignored,
    run_cells,
    same_group,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, sheet_command

if TYPE_CHECKING:
    from estimators.screw_trap import TrapEstimate
    from estimators.screw_trap.efficiency import Efficiency
    from estimators.screw_trap.residence import Release
    from estimators.screw_trap.sets import TrapSet
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()

SECCHI = "secchi_cm|secchi"


@app.command("trap")
@sheet_command
def estimate_trap(
    job: SheetJob,
    latitude: Annotated[float, typer.Option(help="Of the trap, in degrees north.")],
    longitude: Annotated[float, typer.Option(help="In degrees east: west is negative.")],
    tz: Annotated[str, typer.Option(metavar="ZONE", help="Such as America/Los_Angeles.")],
    releases: Annotated[
        Path | None,
        typer.Option(metavar="SHEET", help="The season's hatchery releases (date, marked)."),
    ] = None,
    efficiency: Annotated[
        float | None, typer.Option(help="The share of passing fish that the trap takes.")
    ] = None,
    trials: Annotated[
        Path | None,
        typer.Option(
            metavar="SHEET",
            help="Other releases (marked, recaptured, and fished_share or secchi_cm).",
        ),
    ] = None,
) -> None:
    """A run from a screw trap's catch per hour, by dawn, day, dusk and night.

    A row for each set. Columns: start, end, catch. Optional: date, recaptured, secchi_cm.
    Without --efficiency or --trials, the season's own efficiency is found from --releases.
    """
    from zoneinfo import ZoneInfo

    from estimators.screw_trap import screw_trap
    from estimators.screw_trap.sets import TrapSite
    from fieldrecords.site.section import check_zone
    from smoltwatch.plots.trap import draw

    if efficiency is not None and trials:
        raise InputError("give --efficiency or --trials, not both")
    if efficiency is None and not trials and not releases:
        raise InputError(
            "the trap's efficiency is needed: give --efficiency, --trials or --releases"
        )
    try:
        site = TrapSite(latitude, longitude, ZoneInfo(check_zone(tz)))
    except ValueError as error:
        raise InputError(f"--tz: {error}") from None
    whole = job.read(
        ["start|start_time", "end|end_time", CATCH], ["date", f"{RECAPTURED}|marked", SECCHI]
    )
    released = releases and job.read(["date", f"{MARKED}|released"], path=releases)
    known = _from_trials(job, trials) if trials else efficiency

    def estimate(sheet: "Sheet") -> "TrapEstimate":
        groups = _releases(same_group(released, sheet, job)) if released else []
        return screw_trap(_sets(sheet), site, efficiency=known, releases=groups)

    job.run(whole, heeding_ignored(estimate, job), _tables, draw)


def _sets(sheet: "Sheet") -> list["TrapSet"]:
    from estimators.screw_trap.sets import TrapSet
    from fieldrecords.readers.sheets import AMOUNT, DATE, DATETIME, TIME

    if sheet.has("date") and not _starts_are_dated(sheet):
        days = sheet.values("date", DATE)
        starts, ends = (
            list(map(datetime.combine, days, sheet.values(name, TIME))) for name in ("start", "end")
        )
        ends = [end + timedelta(days=end <= start) for start, end in zip(starts, ends, strict=True)]
    else:
        starts, ends = sheet.values("start", DATETIME), sheet.values("end", DATETIME)
    recaptured = [count or 0 for count in sheet.values_or_none("recaptured", AMOUNT)]
    numbers = sheet.values("catch", AMOUNT), recaptured, sheet.values_or_none("secchi_cm", AMOUNT)
    return [TrapSet(*row) for row in zip(starts, ends, *numbers, strict=True)]


def _starts_are_dated(sheet: "Sheet") -> bool:
    from fieldrecords.readers.sheets import DATETIME, SheetQuestion

    try:
        sheet.take([0]).values("start", DATETIME)
    except InputError as error:
        return isinstance(error, SheetQuestion)
    return True


def _releases(sheet: "Sheet") -> list["Release"]:
    from estimators.screw_trap.residence import Release, check_releases
    from fieldrecords.readers.sheets import COUNT, DATE

    releases = list(map(Release, sheet.values("date", DATE), sheet.values("marked", COUNT)))
    with naming_lines(sheet):
        check_releases(releases)
    return releases


def _from_trials(job: SheetJob, path: Path) -> "Efficiency":
    from estimators.screw_trap.efficiency import EfficiencyTrial, average_efficiency, secchi_curve
    from fieldrecords.readers.sheets import AMOUNT, COUNT

    sheet = job.read([MARKED, RECAPTURED], ["fished_share", SECCHI], path=path)
    if not (sheet.has("fished_share") or sheet.has("secchi_cm")):
        raise sheet.error("there must be a column 'fished_share' or 'secchi_cm'")
    shares = (
        sheet.values("fished_share", AMOUNT) if sheet.has("fished_share") else [1.0] * len(sheet)
    )
    counts = sheet.values("marked", COUNT), sheet.values("recaptured", COUNT)
    trials = list(map(EfficiencyTrial, *counts, shares, sheet.values_or_none("secchi_cm", AMOUNT)))
    with naming_lines(sheet):
        return secchi_curve(trials) if sheet.has("secchi_cm") else average_efficiency(trials)


def _tables(run: "TrapEstimate") -> list[ResultTable]:
    periods = [
        [
            part.period,
            *map(fish, (part.hours, part.fished_hours, part.catch)),
            "" if part.catch_per_hour is None else f"{part.catch_per_hour:,.2f}",
            fish(part.estimate),
        ]
        for part in run.periods
    ]
    label = f"efficiency {run.efficiency:.2%} ({run.efficiency_from})"
    totals = [[label, *run_cells(run), fish(run.hatchery), fish(run.wild)]]
    if scaled := run.scaled:
        totals.append(
            ["scaled to the release", *run_cells(scaled), fish(scaled.hatchery), fish(scaled.wild)]
        )
    notes = []
    if run.fished_share is not None:
        notes.append(f"The trap fished {run.fished_share:.1%} of the time that marks were passing.")
    tables = [
        ResultTable(["period", "hours", "fished", "catch", "per hour", "estimate"], periods),
        ResultTable(["run", *RUN_COLUMNS, "hatchery", "wild"], totals, notes),
    ]
    if stay := run.residence:
        fates = [
            [
                fate.date,
                *map(fish, (fate.marked, fate.passed, fate.died, fate.remaining)),
                "" if fate.mean_days is None else f"{fate.mean_days:.1f}",
            ]
            for fate in stay.releases
        ]
        columns = ["release", "marked", "passed", "died", "remaining", "mean days"]
        tables.append(ResultTable(columns, fates, [f"Daily mortality {stay.daily_mortality:.2%}."]))
    if timing := run.timing:
        passed = [
            [origin, when.p10, when.p50, when.p90]
            for origin, when in (("hatchery", timing.hatchery), ("wild", timing.wild))
        ]
        later = timing.hatchery_later_days
        note = (
            f"The middle of the hatchery run is {abs(later)} day{'s' * (abs(later) != 1)} "
            f"{'after' if later >= 0 else 'before'} the wild run's; "
            f"they overlap by {timing.overlap:.0%}."
        )
        tables.append(ResultTable(["passed by", "10%", "50%", "90%"], passed, [note]))
    return tables

"""`smoltwatch estimate stratified`: a season of mark releases, stratum by stratum."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from fieldrecords.errors import InputError
from ingest.sheets.methods.lines import naming_lines
from smoltwatch.commands.estimate.mark_columns import (
    CATCH,
    LATE,
    MARKED,
    RECAPTURED,
    RUN_COLUMNS,
    STRATUM,
    catches,
    heeding_ignored,
    late_recaptures,
    names_or_none,
    read_strata,
    row_names,
    run_cells,
    same_group,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command

if TYPE_CHECKING:
    from estimators.stratified import StratifiedEstimate, StratumEstimate
    from estimators.stratified.chi_square import ChiSquare, SizeTests
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("stratified")
@sheet_command
def estimate_stratified(
    job: SheetJob,
    model: Annotated[
        Literal["chapman", "spline"],
        typer.Option(help="Each stratum on its own, or a smooth curve through them all."),
    ] = "chapman",
    days: Annotated[
        Path | None,
        typer.Option(metavar="SHEET", help="Daily catches (date, stratum, catch), to fill gaps."),
    ] = None,
    lengths: Annotated[
        Path | None,
        typer.Option(
            metavar="SHEET",
            help="Fish measured (length_mm, marked, recaptured, unmarked), to test size selection.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="For the random draws.")] = 0,
) -> None:
    """A run from a release of marked fish in each part of the season.

    Columns: stratum, marked, recaptured, and catch or unmarked. Optional: pool, channel, and
    recaptured_1, recaptured_2 and so on for marks caught that many strata after their release.
    """
    if model == "spline":
        if days or lengths:
            raise InputError("--days and --lengths do not go with --model spline")
        from smoltwatch.commands.estimate.stratified.spline import run_spline

        run_spline(job, seed=seed)
        return

    from estimators.stratified import Stratum, stratified
    from fieldrecords.readers.sheets import COUNT
    from smoltwatch.plots.stratified import draw

    whole = read_strata(job, [STRATUM, CATCH, "unmarked", "pool", "channel"])
    daily = days and job.read(["date|day", STRATUM, CATCH], path=days)
    measured = lengths and job.read(
        ["length_mm|length", MARKED, RECAPTURED, "unmarked"], path=lengths
    )

    def estimate(sheet: "Sheet") -> "StratifiedEstimate":
        numbers = [str(row + 1) for row in range(len(sheet))]
        names = row_names(sheet, "stratum") if sheet.has("stratum") else numbers
        late = late_recaptures(sheet)
        marked, recaptured, caught = _with_late(sheet, late) if any(late) else _on_time(sheet)
        missed = (
            _missed(same_group(daily, sheet, job), names, caught) if daily else [0.0] * len(sheet)
        )
        columns = (
            names,
            marked,
            caught,
            recaptured,
            names_or_none(sheet, "pool"),
            missed,
            late,
        )
        channel = [count for count in sheet.values_or_none("channel", COUNT) if count is not None]
        return stratified(
            [Stratum(*row) for row in zip(*columns, strict=True)],
            channel_count=sum(channel) if channel else None,
            sizes=_sizes(same_group(measured, sheet, job), sum(marked)) if measured else None,
            seed=seed,
        )

    job.run(whole, heeding_ignored(estimate, job, LATE), _tables, draw)


def _on_time(sheet: "Sheet") -> tuple[list[int], list[int], list[int]]:
    """Each stratum's marks, recaptures and whole catch."""
    from fieldrecords.readers.sheets import COUNT

    return sheet.values("marked", COUNT), sheet.values("recaptured", COUNT), catches(sheet)


def _with_late(
    sheet: "Sheet", late: list[tuple[int, ...]]
) -> tuple[list[int], list[int], list[int]]:
    """The same, where a catch holds earlier strata's marks, and a stratum may release none."""
    from estimators.stratified.periods import recapture_table
    from fieldrecords.readers.sheets import COUNT

    marked = [fish or 0 for fish in sheet.values_or_none("marked", COUNT)]
    typed = sheet.values_or_none("recaptured", COUNT)
    for row, back in enumerate(typed):
        if back is None and marked[row] and sheet.has("recaptured") and not any(late[row]):
            raise sheet.error("a value is needed", row, "recaptured")
    recaptured = [fish or 0 for fish in typed]
    table = recapture_table([(first, *rest) for first, rest in zip(recaptured, late, strict=True)])
    return marked, recaptured, catches(sheet, [int(marks) for marks in table.sum(axis=0)])


def _missed(daily: "Sheet", names: list[str], caught: list[int]) -> list[float]:
    """Each stratum's interpolated catch. The days must add up to the strata."""
    from estimators.missed_days import TrapDay, missed_catch
    from fieldrecords.readers.sheets import COUNT, DATE, TEXT

    stratum_catch = {name.casefold(): catch for name, catch in zip(names, caught, strict=True)}
    labels = [name.casefold() for name in daily.values("stratum", TEXT)]
    columns = daily.values("date", DATE), labels, daily.values_or_none("catch", COUNT)
    days = [TrapDay(*row) for row in zip(*columns, strict=True)]
    with naming_lines(daily):
        added = missed_catch(days)
    for label in added:
        if label not in stratum_catch:
            raise daily.error(f"the strata have none named {label!r}", labels.index(label))
        total = sum(day.catch or 0 for day in days if day.stratum == label)
        if total != stratum_catch[label]:
            raise daily.error(
                f"the days of stratum {label} add up to {total:,}, but its catch is "
                f"{stratum_catch[label]:,}",
                labels.index(label),
            )
    return [added.get(name.casefold(), 0.0) for name in names]


def _sizes(measured: "Sheet", marks_released: int) -> "SizeTests":
    from estimators.stratified.chi_square import LengthCount, size_tests
    from fieldrecords.readers.sheets import AMOUNT, COUNT

    counts = [measured.values_or_none(name, COUNT) for name in ("marked", "recaptured", "unmarked")]
    rows = [
        LengthCount(length_mm, *(column[row] or 0 for column in counts))
        for row, length_mm in enumerate(measured.values("length_mm", AMOUNT))
    ]
    with naming_lines(measured):
        return size_tests(rows, marks_released)


def _tables(run: "StratifiedEstimate") -> list[ResultTable]:
    from estimators.stratified.chi_square import SIGNIFICANT

    def counts(part: "StratumEstimate") -> list[str]:
        return [*map(fish, (part.marked, part.catch, part.recaptured)), f"{part.efficiency:.1%}"]

    strata = [[part.stratum, *counts(part), *run_cells(part)] for part in run.strata]
    strata.append(["total", *counts(run.pooled), *run_cells(run)])
    drawn = run.bootstrap
    checks = [
        ["allowing for schools", "", "", interval(run.schooling.low, run.schooling.high)],
        [
            "bootstrap, bias-corrected",
            fish(drawn.mean),
            fish(drawn.se),
            interval(drawn.low, drawn.high),
        ],
        ["bootstrap, percentiles", "", "", interval(drawn.percentile_low, drawn.percentile_high)],
        ["all strata pooled", *run_cells(run.pooled)],
    ]
    notes = ["Marks came back late, so this is Darroch's estimate."] * (run.method == "darroch")
    if test := run.efficiency_test:
        verdict = "do not pool them all" if test.p < SIGNIFICANT else "they may be pooled"
        notes.append(f"Equal efficiency in all strata: {_test(test)}; {verdict}.")
    if (sizes := run.size_tests) and sizes.marking:
        notes.append(f"Marked and unmarked fish alike in length: {_test(sizes.marking)}.")
    if sizes and sizes.recapture:
        notes.append(f"Recaptured and other marks alike in length: {_test(sizes.recapture)}.")
    if channel := run.channel:
        notes.append(
            f"The channel's {fish(channel.count)} fish are {channel.share:.0%} of the run "
            f"({channel.low:.0%} to {channel.high:.0%})."
        )
    return [
        ResultTable(
            ["stratum", "marked", "catch", "recaptured", "efficiency", *RUN_COLUMNS], strata
        ),
        ResultTable(["check", *RUN_COLUMNS], checks, notes),
    ]


def _test(test: "ChiSquare") -> str:
    p = "p < 0.001" if test.p < 0.001 else f"p = {test.p:.3f}"
    return f"chi-square {test.chi_square:.2f} on {test.df} df, {p}"

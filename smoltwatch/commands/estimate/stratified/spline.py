"""`smoltwatch estimate stratified --model spline`, which the stratified command hands over to."""

from typing import TYPE_CHECKING

from smoltwatch.commands.estimate.mark_columns import (
    CATCH,
    LATE,
    STRATUM,
    heeding_ignored,
    late_recaptures,
    read_strata,
)
from smoltwatch.commands.estimate.model_options import (
    FISH_COLUMNS,
    convergence_line,
    fish_cells,
    share_cells,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval
from smoltwatch.terminal import progress

if TYPE_CHECKING:
    from estimators.models.spline import SplineEstimate, SplineStratum
    from fieldrecords.readers.sheets import Sheet


def run_spline(job: SheetJob, *, seed: int) -> None:
    from estimators.models.spline import spline_estimate
    from smoltwatch.plots.spline import draw

    def estimate(sheet: "Sheet") -> "SplineEstimate":
        strata = _strata(sheet)
        with progress("Sampling", 1) as advance:
            return spline_estimate(strata, seed=seed, progress=advance)

    sheet = read_strata(job, [STRATUM, CATCH, "unmarked", "jump_after"])
    job.run(sheet, heeding_ignored(estimate, job, LATE), _tables, draw)


def _strata(sheet: "Sheet") -> list["SplineStratum"]:
    from estimators.models.spline import SplineStratum
    from fieldrecords.readers.sheets import COUNT, FLAG, TEXT

    if not sheet.has("unmarked") and not sheet.has("catch"):
        raise sheet.error("it needs a column 'unmarked', or 'catch' with the recaptures included")
    names = [str(row + 1) for row in range(len(sheet))]
    if sheet.has("stratum"):
        names = sheet.values("stratum", TEXT)
    marked, recaptured, unmarked, catch = (
        sheet.values_or_none(name, COUNT) for name in ("marked", "recaptured", "unmarked", "catch")
    )
    if not sheet.has("recaptured"):
        recaptured = [None if fish is None else 0 for fish in marked]
    if any(unmarked) and any(catch):
        for row, pair in enumerate(zip(unmarked, catch, strict=True)):
            if pair.count(None) == 1:
                raise sheet.error("fill in both unmarked and catch, or empty both", row)
    jumps = map(bool, sheet.values_or_none("jump_after", FLAG))
    late = late_recaptures(sheet)
    return list(map(SplineStratum, names, marked, recaptured, unmarked, catch, jumps, late))


def _tables(result: "SplineEstimate") -> list[ResultTable]:
    strata = ResultTable(
        ["stratum", "efficiency", "95% interval", "unmarked", "95% interval", ""],
        [
            [
                stratum.stratum,
                *share_cells(stratum.efficiency),
                fish(stratum.unmarked.estimate),
                interval(stratum.unmarked.low, stratum.unmarked.high),
                "not sampled" if stratum.caught is None else "",
            ]
            for stratum in result.strata
        ],
    )
    timing = ResultTable(
        ["run passed", "in stratum", "strata from the start", "95% interval"],
        [
            [f"{t.percent}%", t.stratum, f"{t.estimate:.1f}", f"{t.low:.1f} to {t.high:.1f}"]
            for t in result.timing
        ],
    )
    total = ResultTable(
        ["", *FISH_COLUMNS],
        [["unmarked", *fish_cells(result.unmarked)], ["total", *fish_cells(result)]],
        [convergence_line(result.convergence)],
    )
    travel = ResultTable(
        ["strata after release", "marks passing", "95% interval"],
        [[delay, *share_cells(share)] for delay, share in enumerate(result.travel)],
    )
    return [strata, *[travel] * bool(result.travel), timing, total]

"""`smoltwatch estimate effort`, `minutes` and `production`: what a season says about the next."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from estimators.planning.minutes import (
    CHIGNIK_CLUMPING,
    MinutesLevel,
    MinutesStudy,
    compare_counts,
    replay_passages,
)
from estimators.season import PAPER_NIGHT_HOURS
from fieldrecords.errors import InputError
from smoltwatch.commands.estimate.nights.options import (
    Catches,
    Gaps,
    NightHours,
    NightsOptions,
    Species,
)
from smoltwatch.commands.sheet_command import ResultTable, SheetJob, fish, interval, sheet_command

if TYPE_CHECKING:
    from estimators.nights.production import Production
    from estimators.planning.effort import EffortStudy
    from fieldrecords.readers.sheets import Sheet

app = typer.Typer()


@app.command("effort")
@sheet_command
def effort(
    job: SheetJob,
    options: NightsOptions,
    clumping: Annotated[
        float, typer.Option(help="How much fish pass in bursts, from `estimate minutes`.")
    ] = CHIGNIK_CLUMPING,
) -> None:
    """What sampling fewer nights, or fewer minutes an hour, would have cost this season.

    SHEET is as for `estimate nights`.
    """
    from estimators.planning.effort import study_effort
    from smoltwatch.commands.estimate.nights.from_sheet import read_nights, season_of
    from smoltwatch.plots.planning import draw_effort

    def study(sheet: "Sheet") -> "EffortStudy":
        season = season_of(sheet, options)
        return study_effort(season, options.variance, options.night_hours, clumping, options.seed)

    job.run(read_nights(job), study, _effort_tables, draw_effort)


@app.command("minutes")
@sheet_command
def minutes(
    job: SheetJob,
    short: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Nights as expanded from short counts.")
    ] = None,
    full: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The same nights counted in full.")
    ] = None,
    minutes: Annotated[float, typer.Option(help="Minutes an hour behind --short.")] = 20,
    night_hours: NightHours = PAPER_NIGHT_HOURS,
) -> None:
    """Measure the error of counting only some minutes of each hour.

    SHEET has a row for each fish, with its `time` and perhaps `direction`, as from
    `export passages`. Or it has a row for each night, with the columns --short and --full.
    """
    from ingest.sheets.methods.nights import (
        PASSAGE_OPTIONAL,
        PASSAGE_REQUIRED,
        paired_counts,
        passages,
    )
    from smoltwatch.plots.planning import draw_minutes

    def compare(sheet: "Sheet") -> MinutesStudy:
        if not (short and full):
            return replay_passages(passages(sheet), night_hours)
        return compare_counts(*paired_counts(sheet, short, full), minutes, night_hours)

    if (short is None) != (full is None):
        raise InputError("--short and --full go together: give both")
    if short and full:
        sheet = job.read([short, full])
    else:
        sheet = job.read(PASSAGE_REQUIRED, PASSAGE_OPTIONAL)
    job.run(sheet, compare, _measured_minutes_table, draw_minutes)


@app.command("production")
@sheet_command
def production(
    job: SheetJob,
    options: NightsOptions,
    daytime_share: Annotated[
        float, typer.Option(help="Share of the whole run that passes by day, such as 0.22.")
    ] = 0.0,
    hectares: Annotated[
        float | None, typer.Option(help="Area of the stream that reared the fish.")
    ] = None,
    gaps: Gaps = "week",
    catches: Catches = None,
    species: Species = None,
) -> None:
    """The run with its daytime fish and per hectare, and what the season's ends may have missed.

    SHEET is as for `estimate nights`.
    """
    from estimators.nights.production import estimate_production
    from smoltwatch.commands.estimate.nights.from_sheet import read_nights, run_estimator
    from smoltwatch.plots.planning import draw_production

    estimate_run = run_estimator(job, options, gaps, catches, species)

    def estimate(sheet: "Sheet") -> "Production":
        run = estimate_run(sheet)
        return estimate_production(run, run.species, daytime_share, hectares)

    job.run(read_nights(job), estimate, _production_tables, draw_production)


def _percent(part: float, whole: float) -> str:
    return f"{part / whole:.1%}" if whole else ""


def _minutes_table(
    levels: Sequence[MinutesLevel], total: float, footer: Sequence[str]
) -> ResultTable:
    rows = [[m.minutes, fish(m.se), _percent(m.se, total), f"{m.night_cv:.1%}"] for m in levels]
    return ResultTable(["Minutes an hour", "Added SE", "Of the season", "Of a night"], rows, footer)


def _effort_tables(study: "EffortStudy") -> list[ResultTable]:
    rows = [
        [
            f"{level.percent}%, {level.schedule}",
            fish(level.nights),
            interval(level.low, level.high),
            fish(level.se),
            _percent(level.error, study.estimate),
            f"{level.coverage:.0%} of {level.schedules}",
        ]
        for level in study.nights
    ]
    columns = ["Nights", "Sampled", "Estimates", "Stated SE", "Real error", "Intervals that held"]
    full = f"With every sampled night: {fish(study.estimate)}, SE {fish(study.se)}."
    source = f"Predicted with a clumping of {study.clumping:g}; `estimate minutes` measures yours."
    return [
        ResultTable(columns, rows, [full]),
        _minutes_table(study.minutes, study.estimate, [source]),
    ]


def _measured_minutes_table(study: MinutesStudy) -> ResultTable:
    nights = f"{study.nights} night{'s' * (study.nights > 1)}"
    footer = [f"{fish(study.total)} fish on {nights}; clumping {study.clumping:.3f}."]
    if ratio := study.ratio:
        footer.append(
            f"Short counts are {ratio.estimate:.1%} of full ones "
            f"(95% interval {ratio.low:.1%} to {ratio.high:.1%})."
        )
    return _minutes_table(study.levels, study.total, footer)


def _production_tables(result: "Production") -> list[ResultTable]:
    rows = [
        [
            part.name,
            fish(part.by_night.estimate),
            fish(part.whole_day.estimate),
            interval(part.whole_day.low, part.whole_day.high),
            (area := part.per_hectare)
            and f"{area.estimate:,.1f} ({area.low:,.1f} to {area.high:,.1f})",
        ]
        for part in result.parts
    ]
    tables = [ResultTable(["", "By night", "With daytime", "95% interval", "Per hectare"], rows)]
    if ends := result.ends:
        tails = [
            [name, fish(tail.estimate), interval(tail.low, tail.high)]
            for name, tail in (
                ("Before the first night", ends.before),
                ("After the last", ends.after),
            )
        ]
        note = f"About {ends.share:.1%} of the run, which is not in the figures above."
        tables.append(
            ResultTable(["Missed, of all fish by night", "Estimate", "95% interval"], tails, [note])
        )
    return tables

"""`smoltwatch estimate counter`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.commands.log_options import reading, warn_of_rejections
from smoltwatch.commands.sheet_command import PlotOption, fish, interval
from smoltwatch.terminal import LISTENER, JsonFlag, print_json, print_table, warn

if TYPE_CHECKING:
    from ingest.instruments.counter_run import CounterRun

app = typer.Typer()


@app.command("counter")
def counter(
    logs: Annotated[
        list[Path], typer.Argument(metavar="LOG...", help="Downloads; they may overlap.")
    ],
    min_pss: Annotated[
        int, typer.Option(metavar="N", help="The least peak signal size of a fish.")
    ],
    efficiency: Annotated[
        float | None,
        typer.Option(metavar="E", help="The share of fish detected: 0.8, or as validated."),
    ] = None,
    validation: Annotated[
        str | None, typer.Option(metavar="K/N", help="It detected K of N fish seen on video.")
    ] = None,
    drop_ghosts: Annotated[
        bool, typer.Option("--drop-ghosts", help="Leave out echoes on a neighbouring channel.")
    ] = False,
    channels: Annotated[int, typer.Option(metavar="N", help="Reject higher channels.")] = 4,
    max_pss: Annotated[int, typer.Option(metavar="N", help="Reject larger signals.")] = 130,
    as_json: JsonFlag = False,
    plot: PlotOption = None,
) -> None:
    """Escapement past a resistivity counter: upstream events over the threshold ÷ efficiency."""
    from pydantic import ValidationError

    from fieldrecords.readers.logs import LogFile, LogOptions
    from fieldrecords.site.instruments import Counter
    from ingest.instruments.counter_logs import run_from_logs

    try:
        settings = Counter(
            min_pss=min_pss,
            efficiency=efficiency,
            validation=_validation(validation),
            drop_ghosts=drop_ghosts,
            channels=channels,
            max_pss=max_pss,
        )
    except ValidationError as error:
        fault = error.errors()[0]
        flag = "".join(f"--{name}: ".replace("_", "-") for name in map(str, fault["loc"][:1]))
        raise InputError(flag + re.sub("^Value error, |^Input ", "", fault["msg"])) from None
    options = LogOptions(channels=channels, max_pss=max_pss)
    paths = list(dict.fromkeys(logs))
    with reading(paths) as advance:
        files = [LogFile(path, options, advance=advance) for path in paths]
        run = run_from_logs(files, settings)
    if listener := LISTENER.get():
        listener.results({"": {"estimate": run.estimate, "low": run.low, "high": run.high}})
    if plot:
        from smoltwatch.plots import save_plot
        from smoltwatch.plots.counter import draw

        save_plot(plot, {"": run}, draw)
    if as_json:
        print_json(run)
    else:
        _print(run)
    for file in files:
        warn_of_rejections(file.name, file.rejected)
    for warning in run.warnings:
        warn(warning)


def _validation(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (parts := re.fullmatch(r" *([0-9]{1,9}) *(?:/|,|of) *([0-9]{1,9}) *", text)):
        raise InputError(f"--validation is {text!r}; write 41/50 for 41 detected of 50 on video")
    return int(parts[1]), int(parts[2])


def _print(run: "CounterRun") -> None:
    rows: list[list[object]] = []
    for index, day in enumerate(run.days):
        if day.status != "gap":
            rows.append(
                [day.date, day.upstream, day.downstream, fish(day.estimate), fish(day.cumulative)]
            )
        elif run.days[index - 1].status != "gap":
            first = day.date
            rows.append([first, "gap"])
        else:
            rows[-1][0] = f"{first} to {day.date}"
    print_table(["day", "up", "down", "escapement", "so far"], rows)
    error = "counting and efficiency error" if run.validation else "counting error only"
    ghosts = "left out" if run.ghosts_dropped else "counted; --drop-ghosts leaves them out"
    print(
        f"\nEscapement {fish(run.estimate)} (95% interval {interval(run.low, run.high)}, {error})"
    )
    print(f"{run.upstream:,} up at PSS {run.min_pss} or more; efficiency {run.efficiency:.3g}")
    print(
        f"{run.downstream:,} down, not subtracted; {run.below_threshold:,} up under the threshold"
    )
    print(f"{run.dummies:,} dummy fish left out; {run.ghosts:,} upstream ghosts {ghosts}")
    print(f"{run.suggestion[0].upper()}{run.suggestion[1:]}.")

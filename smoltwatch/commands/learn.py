"""`smoltwatch learn`: teaches the counter a site from a person's count of some of its footage."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from fieldrecords.view import Flow, View
from smoltwatch.commands import sheet_command as sheets
from smoltwatch.commands import video_options as options
from smoltwatch.terminal import JsonFlag, print_json, print_table, progress, warn

if TYPE_CHECKING:
    from counting.video.learn import Learning

app = typer.Typer()

_MOST_LISTED = 20  # fish without a track; --json has them all
_CHANGES_NOTHING = "It counts just as the counter did before teaching."
_OUTCOMES = {
    "better": "The model is better than the counter alone.",
    "no better": "The model is no better than the counter alone on this footage.",
    "too few to tell": "There are too few marks to tell whether the model is better.",
}


@app.command("learn")
def learn(
    videos: Annotated[
        list[Path], typer.Argument(help="Video files, folders of them, or a folder of frames.")
    ],
    marks: Annotated[
        Path,
        typer.Option(
            metavar="SHEET",
            help="A row for every fish: t in seconds, direction, and x and y if known.",
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the model.")],
    sill: Annotated[str, typer.Option(metavar="x1,y1,x2,y2", help=options.SILL_HELP)],
    flow: Annotated[Flow, typer.Option(help=options.FLOW_HELP)],
    fish_px: Annotated[float, typer.Option(help="A typical fish's length in pixels.")],
    view: options.ViewOption = "overhead",
    fps: options.FpsOption = None,
    mask: options.MaskOption = None,
    mm_per_px: Annotated[float | None, typer.Option(help="The scale at the sill.")] = None,
    decimal: sheets.DecimalOption = None,
    worksheet: sheets.WorksheetOption = None,
    column: sheets.ColumnOption = None,
    where: sheets.WhereOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Teach the counter your site from your own count of a few minutes."""
    from counting.video.archive import plan
    from counting.video.learn import learn_from, watch
    from counting.video.learning.mark_sheet import read_marks

    for flag, value in {"--fish-px": fish_px, "--fps": fps, "--mm-per-px": mm_per_px}.items():
        options.check_positive(flag, value)
    seen = View(options.box("--sill", sill), flow, fish_px, options.masks(mask), mm_per_px, view)
    jobs = plan(videos, seen, fps)
    _check_out(out, [marks, *(job.path for job in jobs)])
    reading = sheets.sheet_options(decimal=decimal, worksheet=worksheet, column=column, where=where)
    marked, notes = read_marks(marks, reading)
    with progress("Watching", len(jobs)) as advance:
        watched = watch(jobs, advance)
    try:
        learning = learn_from(watched, marked, seen)
    except InputError as error:
        raise InputError(f"{marks}: {error}") from None
    learning.model.save(out)
    for warning in notes + learning.warnings:
        warn(warning)
    if not as_json:
        return _print(learning, out)
    untracked = [vars(mark) | {"reason": reason} for mark, reason in learning.untracked]
    return print_json(
        vars(learning)
        | {"model": learning.model.name, "out": str(out), "untracked": untracked}
        | {"warnings": notes + learning.warnings}
    )


def _check_out(out: Path, inputs: list[Path]) -> None:
    """Before the long work, and before an input is overwritten."""
    if not out.parent.is_dir():
        raise InputError(f"--out: there is no folder {out.parent}")
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder; give a file's name, such as model.json")
    if out.exists() and any(each.exists() and out.samefile(each) for each in inputs):
        raise InputError(f"--out: {out} is to be learnt from, and would be overwritten")


def _print(learning: "Learning", out: Path) -> None:
    after = "after teaching" if learning.model.weights else "after teaching, which was not kept"
    stages = {"before teaching": learning.before, after: learning.after}
    print_table(
        ["", "missed", "false", "counted"],
        [
            (name, m.missed, m.false, learning.marks - m.missed + m.false)
            for name, m in stages.items()
        ],
        title=f"{learning.marks:,} marked fish, each judged by a model that did not learn from it",
    )
    print()
    if learning.untracked:
        print_table(
            ["had no track, because", "at (s)", "direction"],
            [(why, f"{m.t:.1f}", m.direction) for m, why in learning.untracked[:_MOST_LISTED]],
        )
        print(f"Marked fish with no track, which no model can count: {len(learning.untracked)}.\n")
    print(_OUTCOMES[learning.outcome])
    use = f"Count with it by adding --model {out}" if learning.model.weights else _CHANGES_NOTHING
    print(f"Wrote model {learning.model.name} to {out}. {use}")

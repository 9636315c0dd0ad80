"""`smoltwatch count`: the fish that cross a sill in video files or a folder of frames."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from fieldrecords.view import Flow, View
from smoltwatch.commands import video_options as options
from smoltwatch.terminal import JsonFlag, print_json, progress, warn

if TYPE_CHECKING:
    from counting.video.archive import FileCount, Job
    from counting.video.crossings import Verdict

app = typer.Typer()


@app.command("count")
def count(
    videos: Annotated[
        list[Path], typer.Argument(help="Video files, folders of them, or a folder of frames.")
    ],
    sill: Annotated[str, typer.Option(metavar="x1,y1,x2,y2", help=options.SILL_HELP)],
    flow: Annotated[Flow, typer.Option(help=options.FLOW_HELP)],
    fish_px: Annotated[float, typer.Option(help="A typical fish's length in pixels.")],
    view: options.ViewOption = "overhead",
    fps: options.FpsOption = None,
    mask: options.MaskOption = None,
    mm_per_px: Annotated[float | None, typer.Option(help="The scale at the sill.")] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A model that `learn` made for this view.")
    ] = None,
    length_classes: Annotated[
        str | None, typer.Option(metavar="MM,MM", help="Lengths at which classes divide.")
    ] = None,
    annotate: Annotated[
        Path | None, typer.Option(metavar="OUT.mp4", help="Show what was counted, and why.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, help="Files counted at once.", show_default="every core")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Count on this Dask cluster.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Count the fish that cross a sill."""
    from counting.video.advice import flow_warnings
    from counting.video.archive import join, plan
    from counting.video.learning.model import load_model
    from counting.video.lengths import class_names
    from smoltwatch.commands.count.report import print_report, report

    for flag, value in {"--fish-px": fish_px, "--fps": fps, "--mm-per-px": mm_per_px}.items():
        options.check_positive(flag, value)
    edges_mm = options.numbers("--length-classes", length_classes) if length_classes else []
    if edges_mm and class_names(edges_mm) and not mm_per_px:
        raise InputError("--length-classes needs --mm-per-px")
    line, masks = options.box("--sill", sill), options.masks(mask)
    seen = View(line, flow, fish_px, masks, mm_per_px, view)
    taught = load_model(model, seen) if model else None
    work = plan(videos, seen, fps, taught)

    if annotate and (len(work) > 1 or scheduler):
        raise InputError("--annotate takes one video, counted on this machine")
    if annotate:
        counts = [_count_and_annotate(work[0], annotate)]
    elif len(work) == 1 and not scheduler:
        counts = [_count_one(work[0])]
    else:
        counts = _count_many(work, jobs, scheduler)
    if all(each.error for each in counts):
        others = f" (nor could the other {len(counts) - 1} be counted)" if counts[1:] else ""
        raise InputError(f"{counts[0].error}{others}")

    whole = join(counts, fps)
    result = report(whole, edges_mm)
    result["warnings"] += flow_warnings(seen, whole.crossings)
    if taught and not taught.weights:
        result["warnings"].append(f"{model} changes no verdict, because its teaching did not help")
    for warning in result["warnings"]:
        warn(warning)
    (print_json if as_json else print_report)(result)


@contextmanager
def _share_done(label: str) -> Iterator[Callable[[float], None]]:
    with progress(label, 1) as advance:
        shown = 0.0

        def show(share: float) -> None:
            nonlocal shown
            advance(share - shown)
            shown = share

        yield show


def _count_one(job: "Job", witness: "Callable[[Verdict], None] | None" = None) -> "FileCount":
    from counting.video.archive import count_file

    with _share_done(job.path.name) as show:
        return count_file(job, show, witness)


def _count_and_annotate(job: "Job", out: Path) -> "FileCount":
    from counting.video.drawing.annotation import annotate, worth_showing
    from counting.video.footage import open_footage

    options.check_output("--annotate", out, (".mp4",), job.path)
    shown: list[Verdict] = []
    counted = _count_one(job, lambda v: shown.append(v) if worth_showing(v) else None)
    if not counted.error:
        with _share_done(out.name) as show:
            annotate(open_footage(job.path, job.fps), job.view, shown, counted.sight, out, show)
    return counted


def _count_many(work: "list[Job]", cores: int | None, scheduler: str | None) -> "list[FileCount]":
    from smoltwatch.commands.count.workers import count_all

    sizes = dict.fromkeys(work, 1)
    for job in work:
        with suppress(OSError):
            sizes[job] += job.path.stat().st_size
    with progress(f"{len(work)} files", sum(sizes.values())) as advance:
        return count_all(work, cores, scheduler, lambda job: advance(sizes[job]))

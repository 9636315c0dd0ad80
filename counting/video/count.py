"""Counts whole videos in one call."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from counting.video.advice import flow_warnings
from counting.video.archive import count_file, join, plan
from counting.video.crossings import Crossing
from counting.video.detection.visibility import Sight
from counting.video.judging.doubt import Doubt
from counting.video.learning.model import TaughtModel, load_model
from fieldrecords.errors import InputError
from fieldrecords.view import View


@dataclass(frozen=True)
class VideoCount:
    """The fish in some footage. Times are seconds from its first frame.

    `blind` holds the stretches in which a fish could not have been seen, each with `start_t`,
    `end_t` and its cause in `blind`. `doubts` holds those in which the count is not to be
    trusted, each with `start_t`, `end_t`, `kind` and a `text` that says what to do. Read `warnings`
    before you use the count.
    """

    crossings: list[Crossing]
    seconds: float
    blind: list[Sight]
    warnings: list[str]
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def net_down(self) -> int:
        """The fish that went down, less those that went up."""
        return sum(1 if crossing.direction == "down" else -1 for crossing in self.crossings)


def count_video(
    videos: Path | str | Iterable[Path | str],
    view: View,
    *,
    fps: float | None = None,
    model: TaughtModel | Path | str | None = None,
) -> VideoCount:
    """Counts a video, a folder or a list of videos, as `smoltwatch count` does.

    `fps` is the rate at which the frames were taken, if the files' own is wrong. `model` is a
    taught model, or its file. A file that cannot be counted raises `InputError`.
    """
    paths = [Path(videos)] if isinstance(videos, Path | str) else [Path(each) for each in videos]
    if not paths:
        raise InputError("there is no video to count")
    taught = load_model(model, view) if isinstance(model, Path | str) else model
    counts = []
    for job in plan(paths, view, fps, taught):
        counts.append(counted := count_file(job))
        if counted.error:
            raise InputError(counted.error)
    whole = join(counts, fps)
    return VideoCount(
        crossings=whole.crossings,
        seconds=round(sum(counted.seconds for counted in counts), 3),
        blind=[stretch for stretch in whole.sight if stretch.blind],
        warnings=whole.warnings + flow_warnings(view, whole.crossings),
        doubts=whole.doubts,
    )

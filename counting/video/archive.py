"""Counts an archive as independent jobs, one for each file, and joins their results.

A job reads a little of the files on either side, so a fish at a boundary is followed whole by both.
The join then hands over from one to the other at a moment when neither saw a fish.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain, groupby, pairwise, takewhile
from pathlib import Path

import cv2

from counting.video.advice import doubt_warnings, slow_rate_hint, view_hint
from counting.video.counter import Doubt, SillCounter
from counting.video.crossings import Crossing, Verdict
from counting.video.detection.strip import check_view
from counting.video.detection.visibility import Sight, SightLog
from counting.video.files.start_times import time_in_name, time_in_path
from counting.video.footage import Footage, open_footage
from counting.video.frames import Frame
from counting.video.joins import NAME_ERROR_S
from counting.video.judging.doubt import DoubtLog, Tally, pooled
from counting.video.judging.model import Model
from counting.video.listing import footage_in, in_order
from counting.video.pacing import HOLE_S
from counting.video.picture_size import Size, at_size, check_size, drawn_size, same_shape
from counting.video.repeats import Counted, Repeat, find_repeats
from fieldrecords.errors import InputError
from fieldrecords.view import View

_OVERLAP_S = 12.0  # time to learn the bed, and for a fish to dip and return
_MOST_NEIGHBOURS = 8  # files read on each side to make up that time
_HANDOVER_S = 3.0  # how far from a boundary the handover may be


@dataclass(frozen=True)
class Job:
    path: Path
    view: View
    fps: float | None = None
    before: tuple[Path, ...] = ()  # nearest first
    after: tuple[Path, ...] = ()
    model: Model | None = None
    size: Size | None = None  # of the pictures that the view is for, if the files have several


@dataclass(frozen=True)
class FileCount:
    """Times are from the file's first frame.

    Crossings just outside the file are included. None has its track: a season's would fill memory.
    """

    path: str
    error: str | None = None
    started: datetime | None = None
    frames: int = 0
    seconds: float = 0.0
    runs_on: bool = False  # into the next file, without a break
    crossings: list[Crossing] = field(default_factory=list)
    sight: list[Sight] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    tally: Tally | None = None  # of its verdicts, if it is seen from above


def plan(
    paths: Iterable[Path], view: View, fps: float | None = None, model: Model | None = None
) -> list[Job]:
    """One job for each file, however often it is named. A folder of videos stands for them."""
    found = [each for path in paths for each in footage_in(path) or [path]]
    files = list({path.resolve(): path for path in found}.values())
    if list(map(str, files)) == sorted(map(str, files)):  # as a shell lists them, 10 before 9
        files = in_order(files)
    opened = (_open_if_able(path, fps) for path in files if len(files) > 1)
    sizes = [(footage.width, footage.height) for footage in opened if footage]
    size = drawn_size(view, sizes) if len(set(sizes)) > 1 else None
    reach = _MOST_NEIGHBOURS
    return [
        Job(
            path,
            view,
            fps,
            (*files[max(i - reach, 0) : i][::-1],),
            (*files[i + 1 :][:reach],),
            model,
            size,
        )
        for i, path in enumerate(files)
    ]


def count_file(
    job: Job,
    progress: Callable[[float], None] | None = None,
    witness: Callable[[Verdict], None] | None = None,
) -> FileCount:
    """A file that cannot be used gives a result with an `error`. `progress` is told shares done."""
    cv2.setNumThreads(0)  # on pictures this small, threads cost more than they save
    try:
        return _count(job, progress, witness)
    except InputError as error:
        named = str(error).startswith(f"{job.path}: ")
        return FileCount(str(job.path), str(error) if named else f"{job.path}: {error}")
    except OSError as error:
        return FileCount(str(job.path), f"{job.path}: {error.strerror or error}")


def _count(
    job: Job, progress: Callable[[float], None] | None, witness: Callable[[Verdict], None] | None
) -> FileCount:
    footage = open_footage(job.path, job.fps)
    size, warnings = (footage.width, footage.height), []
    if job.size and not same_shape(size, job.size):
        warnings.append(f"{job.path}: its pictures have another shape; is the sill right for them?")
    elif other_size := check_size(job.view, size, job.size):
        size = job.size or size
        warnings.append(f"{job.path}: {other_size}")
    check_view(job.view, *size)
    weighed = DoubtLog(Tally(0.0) if job.view.view == "overhead" else None)

    def note(verdict: Verdict) -> None:
        is_own = 0 <= verdict.crossing.t < footage.duration_s
        if is_own and verdict.is_open and not verdict.is_taught_out:
            weighed.note(verdict.features, verdict.crossing.confidence)
        if witness:
            witness(verdict)

    counter = SillCounter(job.view, note, model=job.model)
    crossings: list[Crossing] = []

    def keep(found: list[Crossing]) -> None:
        crossings.extend(replace(crossing, track=()) for crossing in found)

    for frame in _lead_in(job, footage):
        keep(counter.step(at_size(frame, size)))
    frames, seconds = 0, 0.0
    for frame in footage.frames():
        keep(counter.step(at_size(frame, size)))
        frames, seconds = frames + 1, round(frame.t + 1 / footage.fps, 6)
        if progress and not frames % 50:
            progress(min(seconds / footage.duration_s, 1))
    runs_on = False
    for frame in _lead_out(job, footage, seconds):
        keep(counter.step(at_size(frame, size)))
        runs_on = True
    keep(counter.finish())
    warnings += footage.warnings
    warnings += slow_rate_hint(job.path, footage.fps)
    if hint := view_hint(job.view, *size):
        warnings.append(hint)
    return FileCount(
        str(job.path),
        started=_started(footage),
        frames=frames,
        seconds=seconds,
        runs_on=runs_on,
        crossings=sorted(crossings, key=lambda crossing: (crossing.t, crossing.along)),
        sight=[
            Sight(max(stretch.start_t, 0.0), min(stretch.end_t, seconds), stretch.blind)
            for stretch in counter.take_sight()
            if stretch.end_t > 0 and stretch.start_t < seconds
        ],
        warnings=warnings,
        doubts=[
            replace(doubt, start_t=max(doubt.start_t, 0.0), end_t=min(doubt.end_t, seconds))
            for doubt in counter.take_doubts()
            if doubt.end_t > 0 and doubt.start_t < seconds
        ],
        tally=weighed.tally,
    )


def _started(footage: Footage) -> datetime | None:
    named = time_in_path(footage.path)
    if not named or len(named.readings) > 1:
        return footage.started
    is_finer = footage.started and (named.to_minute or footage.path.is_dir())
    return footage.started if is_finer else named.readings[0]


def _lead_in(job: Job, footage: Footage) -> Iterator[Frame]:
    """The last seconds of the files that run into this one, at times below zero."""
    parts: list[tuple[Footage, float]] = []
    later, start_t = footage, 0.0
    for path in job.before:
        earlier = _open_if_able(path, job.fps)
        if start_t <= -_OVERLAP_S or not earlier or not (seconds := _runs_into(earlier, later)):
            break
        later, start_t = earlier, start_t - seconds
        parts.append((earlier, start_t))
    for earlier, start_t in reversed(parts):
        for frame in earlier.frames(-_OVERLAP_S - start_t):
            yield replace(frame, t=start_t + frame.t)


def _lead_out(job: Job, footage: Footage, seconds: float) -> Iterator[Frame]:
    earlier, start_t, end_t = footage, 0.0, seconds + _OVERLAP_S
    for path in job.after:
        later = _open_if_able(path, job.fps)
        if not later or not (length_s := _runs_into(earlier, later)):
            return
        earlier, start_t = later, start_t + length_s
        for frame in later.frames():
            if start_t + frame.t > end_t:
                return
            yield replace(frame, t=start_t + frame.t)


def _open_if_able(path: Path, fps: float | None) -> Footage | None:
    try:
        return open_footage(path, fps)
    except (InputError, OSError):
        return None  # its own job reports it


def _runs_into(earlier: Footage, later: Footage) -> float | None:
    """The earlier file's length in seconds, if the later one carries straight on from it."""
    if not same_shape((earlier.width, earlier.height), (later.width, later.height)):
        return None
    last = [(f.t, _thumbnail(f)) for f in earlier.frames(earlier.duration_s - HOLE_S)]
    first = [_thumbnail(f) for f in takewhile(lambda f: f.t < 1, later.frames())]
    if not last or not first:
        return None
    seconds = round(last[-1][0] + 1 / earlier.fps, 6)
    # Only names are believed here: metadata often holds the time of a later conversion.
    start, next_start = (time_in_name(each.path.stem) for each in (earlier, later))
    if start and next_start:
        gap = next_start.replace(tzinfo=None) - start.replace(tzinfo=None)
        if not -NAME_ERROR_S <= gap.total_seconds() - seconds <= HOLE_S:
            return None
    within = chain(pairwise(picture for _, picture in last), pairwise(first))
    usual = max((_change(a, b) for a, b in within), default=0)
    return seconds if _change(last[-1][1], first[0]) < 1.5 * usual + 1 else None


def _thumbnail(frame: Frame) -> cv2.typing.MatLike:
    return cv2.resize(frame.image, (160, 120), interpolation=cv2.INTER_AREA)


def _change(a: cv2.typing.MatLike, b: cv2.typing.MatLike) -> float:
    return float(cv2.absdiff(a, b).mean())


@dataclass(frozen=True)
class ArchiveCount:
    """Times run on through the files, as if they were one."""

    files: list[tuple[float, FileCount]]  # each with the time at which it starts
    crossings: list[Crossing]
    sight: list[Sight]

    @property
    def doubts(self) -> list[Doubt]:
        """Each file's own, and those that show only over several short files together."""
        doubts = [
            replace(doubt, start_t=round(t + doubt.start_t, 3), end_t=round(t + doubt.end_t, 3))
            for t, file in self.files
            for doubt in file.doubts
        ]
        for is_quiet, run in groupby(self.files, lambda each: not each[1].doubts):
            parts = [(t, round(t + f.seconds, 3), f.tally) for t, f in run if f.tally]
            if is_quiet and len(parts) > 1:
                doubts += pooled(parts)
        return sorted(doubts, key=lambda doubt: doubt.start_t)

    @property
    def warnings(self) -> list[str]:
        """Each is said once, however many files it holds for."""
        said = (warning for _, file in self.files for warning in file.warnings)
        return [*dict.fromkeys(said), *doubt_warnings(self.doubts)]


def join(counts: Sequence[FileCount], fps: float | None = None) -> ArchiveCount:
    """`fps` is the rate that the jobs were given, if any."""
    files, crossings, log = [], [], SightLog()
    start_t, from_t = 0.0, 0.0
    repeats = find_repeats([Counted(Path(c.path), c.seconds, c.crossings) for c in counts], fps)
    counts = [*map(_without_repeats, counts, repeats)]
    for count, following in zip(counts, [*counts[1:], None], strict=True):
        files.append((start_t, count))
        past_s = _handover(count, following) if following and count.runs_on else 0.0
        crossings += [
            replace(crossing, t=round(start_t + crossing.t, 3))
            for crossing in count.crossings
            if from_t <= crossing.t < count.seconds + past_s
        ]
        for stretch in count.sight:
            start, end = (round(start_t + t, 3) for t in (stretch.start_t, stretch.end_t))
            log.note(start, end, stretch.blind)
        start_t, from_t = round(start_t + count.seconds, 6), past_s
    return ArchiveCount(files, crossings, log.stretches)


def _without_repeats(count: FileCount, repeats: list[Repeat]) -> FileCount:
    """One camera has one count of any moment."""
    again = [crossing for repeat in repeats for crossing in repeat.crossings]
    said = [f"{count.path}: {repeat.warning}" for repeat in repeats]
    crossings = [crossing for crossing in count.crossings if crossing not in again]
    return replace(count, crossings=crossings, warnings=[*count.warnings, *said])


def _handover(count: FileCount, following: FileCount) -> float:
    """Seconds after their boundary: the middle of the longest lull near it."""
    reach = min(_HANDOVER_S, count.seconds / 2, following.seconds / 2)
    times = [c.t - count.seconds for c in count.crossings] + [c.t for c in following.crossings]
    marks = sorted([-reach, reach, *(t for t in times if abs(t) < reach)])
    start, end = max(pairwise(marks), key=lambda lull: lull[1] - lull[0])
    return (start + end) / 2

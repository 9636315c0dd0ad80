"""Finds the fish that two files both show: a copy, or files whose names say that they overlap."""

from collections.abc import Iterator, Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from counting.video.crossings import Crossing
from counting.video.files.start_times import time_in_path
from counting.video.joins import NAME_ERROR_S
from counting.video.likeness import Reading, find_copies, show_the_same
from counting.video.listing import JOIN_S
from counting.video.seam import same_fish

_EDGE_S = 3.0  # a count can miss a fish this near to either end of its file
_SAME_FISH_S = 1.5
_WHOLE_SILL = (0.0, 1.0)


class Counted(NamedTuple):
    path: Path
    seconds: float
    crossings: Sequence[Crossing]  # timed from its first frame


class Repeat(NamedTuple):
    """What a file has in common with an earlier one in the list, or is wrongly named as having."""

    crossings: list[Crossing]  # those that are not to be counted again
    warning: str


def find_repeats(files: Sequence[Counted], fps: float | None) -> list[list[Repeat]]:
    """For each file. Metadata is not believed: it often holds the time of a conversion."""
    readings = [Reading(file.path, file.seconds, fps) for file in files]
    repeats: list[list[Repeat]] = [[] for _ in files]
    copies = {(min(pair), max(pair)) for pair in find_copies(readings)}
    for kept, again in sorted(copies):
        repeats[again].append(_repeat(files[kept], files[again], 0.0))
    for kept, again, kept_t in _named_as_overlapping(files):
        if (kept, again) in copies:
            continue
        if show_the_same(readings[again], readings[kept], kept_t, JOIN_S) is False:
            said = (
                f"by their names it overlaps {files[kept].path.name}, but it shows other pictures,"
                " so both are counted; are they two cameras' files, or is a clock or fps wrong?"
            )
            repeats[again].append(Repeat([], said))
        else:
            repeats[again].append(_repeat(files[kept], files[again], kept_t))
    return repeats


def _named_as_overlapping(files: Sequence[Counted]) -> Iterator[tuple[int, int, float]]:
    """Two places in `files`, and when the first of them begins, in the second's seconds."""
    named = sorted((start, i) for i, file in enumerate(files) if (start := _start_s(file.path)))
    running: list[tuple[float, int]] = []
    for start_s, index in named:
        running = [(s, i) for s, i in running if s + files[i].seconds > start_s + NAME_ERROR_S]
        for other in running:
            (kept_s, kept), (again_s, again) = sorted([other, (start_s, index)], key=lambda f: f[1])
            yield kept, again, kept_s - again_s
        running.append((start_s, index))


def _repeat(kept: Counted, again: Counted, kept_t: float) -> Repeat:
    """`kept_t` is when the file that is kept begins, in the other's seconds."""
    start_t, end_t = max(kept_t, 0.0), min(kept_t + kept.seconds, again.seconds)
    one = [(kept_t + c.t, c.direction, c.along) for c in kept.crossings]
    other = [(c.t, c.direction, c.along) for c in again.crossings]
    seen = {j for _, j in same_fish(one, other, _WHOLE_SILL, _WHOLE_SILL, within_s=_SAME_FISH_S)}
    crossings = [
        crossing
        for j, crossing in enumerate(again.crossings)
        if j in seen or kept_t + _EDGE_S <= crossing.t < kept_t + kept.seconds - _EDGE_S
    ]
    said = f"{end_t - start_t:,.0f} s of it are also in {kept.path.name}, and are counted once"
    return Repeat(crossings, said)


def _start_s(path: Path) -> float | None:
    named = time_in_path(path)
    if not named or named.to_minute:
        return None
    start = named.readings[0]  # files of one day overlap alike, whichever is the day and the month
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp()

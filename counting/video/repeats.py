"""Finds the fish that two files both show, where their names say that they overlap."""

import re
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path
from typing import NamedTuple

from counting.video.crossings import Crossing
from counting.video.files.start_times import time_in_path
from counting.video.joins import NAME_ERROR_S
from counting.video.seam import same_fish

_TIME = re.compile(r"(?:19|20)\d\d[-_.]?\d\d|1[3-9]\d{8}|\d\d[-_.:]\d\d")
_EDGE_S = 3.0  # a count can miss a fish this near to either end of its file
_SAME_FISH_S = 1.5
_WHOLE_SILL = (0.0, 1.0)


class Counted(NamedTuple):
    path: Path
    seconds: float
    crossings: Sequence[Crossing]  # timed from its first frame


class Repeat(NamedTuple):
    """A stretch of a file, in its own seconds, that an earlier one in the list also shows."""

    of: Path
    start_t: float
    end_t: float
    crossings: list[Crossing]  # those that are not to be counted again


def find_repeats(files: Sequence[Counted]) -> list[list[Repeat]]:
    """For each file. Only names are believed: metadata often holds the time of a conversion."""
    named = sorted((start, i) for i, file in enumerate(files) if (start := _start_s(file.path)))
    repeats: list[list[Repeat]] = [[] for _ in files]
    running: list[tuple[float, int]] = []
    for start_s, index in named:
        running = [(s, i) for s, i in running if s + files[i].seconds > start_s + NAME_ERROR_S]
        for other in running:
            (kept_s, kept), (again_s, again) = sorted([other, (start_s, index)], key=lambda f: f[1])
            if not _of_two_cameras(files[kept].path, files[again].path):
                repeats[again].append(_repeat(files[kept], files[again], kept_s - again_s))
        running.append((start_s, index))
    return repeats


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
    return Repeat(kept.path, start_t, end_t, crossings)


def _start_s(path: Path) -> float | None:
    named = time_in_path(path)
    if not named or named.to_minute or len(named.readings) > 1:
        return None
    (start,) = named.readings
    return start.replace(tzinfo=start.tzinfo or UTC).timestamp()


def _of_two_cameras(*paths: Path) -> bool:
    """As ch01_20260512_210000 and ch02_20260512_210000 are."""
    one, other = (_TIME.split(path.stem)[0] for path in paths)
    return one != other and len(one) == len(other)

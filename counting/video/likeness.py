"""Tells from their pictures whether two files show the same moments.

Names cannot: a converted copy may have lost its time, and two cameras' files may share one. A fixed
camera's pictures are all much alike, so what is compared is how they change.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.files.start_times import time_in_path
from counting.video.footage import open_footage
from fieldrecords.errors import InputError

_THUMBNAIL = (48, 36)  # small enough to average out noise and a second compression
_EXCERPT_S = 10.0
_EXCERPTS_AT = (0.0, 0.5, 1.0)  # of what the files share; the later are read if the first is still
_MOST_SAMPLES = 50
_MOVES_BY = 10.0  # grey levels: a smaller change may be compression's own
_SAME_FROM, _OTHER_BELOW = 0.7, 0.3  # correlations
# A clock in the picture ticks alike in any two files, so the liveliest rows must not settle it.
_CLOCK_ROWS = 5
_PLAIN_BELOW = 3.0  # grey levels of spread: such a picture does not show which camera took it
_SAME_LENGTH_S = 1.0
_MOST_NAMESAKES = 3  # more files of one name are a recorder's numbering, begun afresh on each card

Pictures = NDArray[np.float32]  # by time, row and column


class Reading(NamedTuple):
    """A file, and how long it lasts when it is read at `fps`, or at its own rate."""

    path: Path
    seconds: float
    fps: float | None = None


class _Excerpt(NamedTuple):
    times: NDArray[np.float64]
    pictures: Pictures


def show_the_same(one: Reading, other: Reading, later_s: float, slack_s: float) -> bool | None:
    """Whether `other` repeats `one` from `later_s` on, give or take. None if nothing shows it."""
    try:
        stats = [each.path.stat() for each in (one, other)]
        return _compare(one, other, later_s, slack_s, *((s.st_size, s.st_mtime_ns) for s in stats))
    except (InputError, OSError):
        return None


@lru_cache(maxsize=65_536)  # a unit asks again whenever its folder changes
def _compare(
    one: Reading, other: Reading, later_s: float, slack_s: float, *_versions: object
) -> bool | None:
    # A conversion may have dropped frames, and every frame of the slower file is in the faster.
    if open_footage(one.path, one.fps).fps > open_footage(other.path, other.fps).fps:
        one, other, later_s = other, one, -later_s
    first_t, last_t = max(later_s, 0) + slack_s, min(one.seconds, later_s + other.seconds) - slack_s
    spare_s = max(last_t - first_t - _EXCERPT_S, 0)
    for start_t in dict.fromkeys(first_t + share * spare_s for share in _EXCERPTS_AT):
        end_t = min(start_t + _EXCERPT_S, last_t)
        own = _excerpt(one, start_t, end_t)
        its = _excerpt(other, start_t - later_s - slack_s, end_t - later_s + slack_s)
        if min(len(own.times), len(its.times)) > 1 and (same := _judge(own, its)) is not None:
            return same
    return None


def _judge(own: _Excerpt, its: _Excerpt) -> bool | None:
    """Whether the longer excerpt, `its`, holds the other anywhere."""
    step = len(own.times) // _MOST_SAMPLES + 1
    times, pictures = own.times[::step] - own.times[0], own.pictures[::step]
    rows = np.argsort(pictures.var(axis=0).sum(axis=1))[:-_CLOCK_ROWS]
    beds = pictures.mean(axis=0)[rows], its.pictures.mean(axis=0)[rows]
    if min(bed.std() for bed in beds) >= _PLAIN_BELOW and _correlation(*beds) < _OTHER_BELOW:
        return False
    changes = _changes(pictures)
    if np.abs(changes).max() < _MOVES_BY:
        return None
    moves_beside_clock = np.abs(changes[:, rows]).max() >= _MOVES_BY
    where = rows if moves_beside_clock else np.arange(_THUMBNAIL[1])
    best = 0.0
    for zero_t in its.times[its.times <= max(its.times[-1] - times[-1], its.times[0])]:
        nearest = np.abs(its.times - (zero_t + times)[:, None]).argmin(axis=1)
        best = max(best, _correlation(changes[:, where], _changes(its.pictures[nearest])[:, where]))
    if best < _OTHER_BELOW:
        return False
    return True if best >= _SAME_FROM and moves_beside_clock else None


def _excerpt(file: Reading, start_t: float, end_t: float) -> _Excerpt:
    frames = open_footage(file.path, file.fps).frames(start_t if start_t > 0 else None)
    small = {
        frame.t: cv2.resize(frame.image, _THUMBNAIL, interpolation=cv2.INTER_AREA)
        for frame in takewhile(lambda frame: frame.t < end_t, frames)
    }
    return _Excerpt(np.array([*small]), np.array([*small.values()], np.float32))


def _changes(pictures: Pictures) -> Pictures:
    """What is left without the bed, and without a lamp's flicker."""
    changes: Pictures = pictures - pictures.mean(axis=0)
    changes -= changes.mean(axis=(1, 2), keepdims=True)
    return changes


def _correlation(one: Pictures, other: Pictures) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float((one * other).sum() / (np.linalg.norm(one) * np.linalg.norm(other) or 1))


def find_copies(files: Sequence[Reading]) -> Iterator[tuple[int, int]]:
    """Pairs of places in `files` that hold one recording, under names that do not say so.

    Only files of one length are compared, and only if one's name is the other's or adds to it, as
    "weir (1).mp4" does to "weir.avi".
    """
    words = [tuple(re.findall(r"[^\W_]+", file.path.stem.casefold())) for file in files]
    by_name = defaultdict(list)
    for index, name in enumerate(words):
        by_name[name].append(index)
    for index, (file, name) in enumerate(zip(files, words, strict=True)):
        parts = {name[a:b] for b in range(len(name) + 1) for a in range(b)}
        for namesakes in (by_name.get(part, []) for part in sorted(parts)):
            for at in namesakes if len(namesakes) <= _MOST_NAMESAKES else ():
                if (words[at] != name or at < index) and _is_copy(files[at], file):
                    yield at, index


def _is_copy(one: Reading, other: Reading) -> bool:
    times = [time_in_path(each.path) for each in (one, other)]
    if not (one.seconds and other.seconds) or abs(one.seconds - other.seconds) > _SAME_LENGTH_S:
        return False
    if times[0] and times[1] and times[0] != times[1]:
        return False
    same = show_the_same(one, other, 0.0, _SAME_LENGTH_S / 2)
    # Where nothing moves, only a file that differs in nothing but its format is believed a copy.
    return one.path.with_suffix("") == other.path.with_suffix("") if same is None else same

"""Finds files that claim the same moments and yet show different pictures.

They are two cameras' files, or one has a wrong start or frame rate. Counting either would pass
over the other's fish as if they had been counted.
"""

from collections.abc import Iterator, Sequence

from counting.video.likeness import Reading, show_the_same
from counting.video.listing import JOIN_S, Video
from counting.video.timeline.ledger import extent_us, is_unchanged

# A smaller overlap, as when a recorder's clock is set back a little, is only warned of.
_CLASH_FROM_SHARE = 0.5


def find_clashes(
    new: Sequence[Video], counted: Sequence[Video], fps: float | None
) -> Iterator[tuple[Video, str]]:
    """Those of `new` that are not to be counted, each with the reason."""
    files = [(*extent_us(v), v, True) for v in new] + [(*extent_us(v), v, False) for v in counted]
    running: list[tuple[int, int, Video, bool]] = []
    for file in sorted(files, key=lambda file: file[:2]):
        start_us, end_us, video, is_new = file
        running = [each for each in running if each[1] > start_us]
        for its_start_us, its_end_us, other, other_is_new in running:
            shared_s = (min(end_us, its_end_us) - start_us) / 1e6
            most = shared_s >= _CLASH_FROM_SHARE * min(video.duration_s, other.duration_s)
            later_s = (start_us - its_start_us) / 1e6
            if (is_new or other_is_new) and most and _differ(other, video, later_s, fps):
                if other_is_new:
                    yield other, _why(other, video, is_new)
                if is_new:
                    yield video, _why(video, other, other_is_new)
        running.append(file)


def _differ(one: Video, other: Video, later_s: float, fps: float | None) -> bool:
    if one.file == other.file or not (is_unchanged(one) and is_unchanged(other)):
        return False
    first, second = (Reading(each.path, each.duration_s, fps) for each in (one, other))
    return show_the_same(first, second, later_s, JOIN_S) is False


def _why(video: Video, other: Video, other_is_new: bool) -> str:
    name = other.path.name if other.path.parent == video.path.parent else other.file
    which = name if other_is_new else f"{name}, which has been counted,"
    return (
        f"{video.file}: {which} is of the same time and shows other pictures. If they are two"
        " cameras' files, give each camera its own; otherwise correct a start, or the camera's fps"
    )

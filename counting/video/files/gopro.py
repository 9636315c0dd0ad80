"""When a GoPro's file began.

A GoPro writes the time on its own clock and labels it UTC. It cuts a long recording into chapters,
and most models give every chapter the creation time of the first.
"""

import re
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

# GOPR0042 is followed by GP010042, and GH010042 or GX010042 by GH020042 or GX020042.
# People add to these names, as in "Betsie GH010042".
_NAME = re.compile(r"(?<![A-Z\d])(?:GOPR|(G[HXP])(\d\d))(\d{4})(?![A-Z\d])", re.IGNORECASE)


def is_gopro(path: Path, stream_metadata: dict[str, str]) -> bool:
    return bool(_NAME.search(path.stem)) or "gopro" in str(stream_metadata).lower()


def chapter_order(path: Path) -> Path:
    """A name under which a recording's chapters sort together, and in order."""
    if not _NAME.search(path.stem):
        return path
    return path.with_stem(_NAME.sub(lambda found: f"GOPR{found[3]}-{found[2] or '00'}", path.stem))


def chapters_before(path: Path) -> list[Path]:
    """The names that the earlier chapters of its recording would have beside it, in order."""
    found = _NAME.search(path.stem)
    if not (found and found[1]):
        return []
    style, chapter, recording = found.groups()
    before = [f"{style}{number:02}{recording}" for number in range(1, int(chapter))]
    if style.upper() == "GP":
        before.insert(0, f"GOPR{recording}")
    return [path.with_stem(_NAME.sub(name, path.stem)) for name in before]


def chapter_start(
    path: Path, created: datetime, read: Callable[[Path], tuple[datetime | None, float]]
) -> datetime | None:
    """On the camera's clock. None if a chapter before it, whose length is needed, is missing.

    `read` gives another file's creation time and its length in seconds.
    """
    start = created.replace(tzinfo=None)
    for earlier in reversed(chapters_before(path)):
        # A full 100GOPRO is followed by 101GOPRO, even in the middle of a recording.
        places = chain([earlier], _in_folders_beside(earlier))
        its_created, length_s = read(next(filter(Path.exists, places), earlier))
        if its_created != created:  # if it has a time of its own, then so has this one
            return start if its_created else None
        start += timedelta(seconds=length_s)
    return start


def _in_folders_beside(path: Path) -> Iterator[Path]:
    for folder in sorted(path.absolute().parent.parent.glob("[1-9][0-9][0-9]GOPRO")):
        yield folder / path.name

"""When a GoPro's file began.

A GoPro writes the time on its own clock and labels it UTC. It cuts a long recording into chapters,
and most models give every chapter the creation time of the first.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from pathlib import Path

# GOPR0042 is followed by GP010042, and GH010042 or GX010042 by GH020042 or GX020042.
_NAME = re.compile(r"(?:GOPR|(G[HXP])(\d\d))(\d{4})", re.IGNORECASE)


def is_gopro(path: Path, stream_metadata: dict[str, str]) -> bool:
    return bool(_NAME.fullmatch(path.stem)) or "gopro" in str(stream_metadata).lower()


def chapter_order(path: Path) -> Path:
    """A name under which a recording's chapters sort together, and in order."""
    found = _NAME.fullmatch(path.stem)
    return path.with_stem(f"GOPR{found[3]}-{found[2] or '00'}") if found else path


def chapter_start(
    path: Path, created: datetime, read: Callable[[Path], tuple[datetime | None, float]]
) -> datetime | None:
    """On the camera's clock. None if a chapter before it, whose length is needed, is missing.

    `read` gives another file's creation time and its length in seconds.
    """
    start = created.replace(tzinfo=None)
    found = _NAME.fullmatch(path.stem)
    if not (found and found[1]):
        return start
    style, chapter, recording = found.groups()
    before = [f"{style}{number:02}{recording}" for number in range(1, int(chapter))]
    if style.upper() == "GP":
        before.insert(0, f"GOPR{recording}")
    for name in reversed(before):
        its_created, length_s = read(path.with_stem(name))
        if its_created != created:  # if it has a time of its own, then so has this one
            return start if its_created else None
        start += timedelta(seconds=length_s)
    return start

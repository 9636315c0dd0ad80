"""Opens what users have, a video file or a folder of pictures, as one kind of thing."""

import math
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Protocol

from counting.video.files.frame_folder import FrameFolder
from counting.video.files.video_file import VideoFile
from counting.video.frames import Frame
from fieldrecords.errors import InputError

VIDEO_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".mkv", ".webm", ".avi", ".asf", ".wmv", ".flv", ".dav", ".3gp"}
    | {".ts", ".mts", ".m2ts", ".mpg", ".mpeg", ".mjpeg", ".mjpg"}
    | {".h264", ".264", ".h265", ".265", ".hevc"}
)


class Footage(Protocol):
    path: Path
    width: int
    height: int
    fps: float
    started: datetime | None  # naive if the zone is unknown
    warnings: list[str]  # complete once the frames have been read to the end

    @property
    def duration_s(self) -> float: ...

    def frames(self, after_t: float | None = None) -> Iterator[Frame]:
        """The frames later than `after_t`, timed from the first frame of the footage."""


def open_footage(path: Path | str, fps: float | None = None) -> Footage:
    """Opens a video file or a folder of pictures, whose `frames()` can then be counted.

    `fps` is the rate at which the frames were taken, and overrides the footage's own times. The
    result also has `width`, `height`, `fps`, `duration_s` and `warnings`.
    """
    path = Path(path)
    if fps is not None and not (math.isfinite(fps) and fps > 0):
        raise InputError(f"{path}: fps must be above zero, not {fps:g}")
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    return FrameFolder(path, fps) if path.is_dir() else VideoFile(path, fps)

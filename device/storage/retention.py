"""Keeps video inside its budget, and out of the room that records need."""

import shutil
from contextlib import suppress
from pathlib import Path

from device.storage.library import VIDEO_FOLDER, Library

# Some 400,000 records. Video is deleted to keep this free, and stops at half of it.
RESERVE_BYTES = 200_000_000


def make_room(library: Library, budget_bytes: float) -> None:
    short = RESERVE_BYTES - shutil.disk_usage(library.data).free
    excess = max(sum(library.bytes_held().values()) - budget_bytes, short)
    if excess > 0:
        library.delete_oldest(excess)


def clear_way(data: Path) -> None:
    """On a disk with no room at all the index cannot be opened, so this goes by the files."""
    if data.is_dir() and not has_room_for_video(data):
        segments = sorted(data.glob(f"{VIDEO_FOLDER}/*/segments/*.mp4"), key=lambda path: path.name)
        for path in segments:
            if has_room_for_video(data):
                return
            with suppress(OSError):
                path.unlink()


def has_room_for_video(data: Path) -> bool:
    return shutil.disk_usage(data).free > RESERVE_BYTES / 2

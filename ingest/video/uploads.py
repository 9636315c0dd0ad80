"""Writes an uploaded video to disk as it arrives, and keeps it only if all of it does."""

import re
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from fieldrecords.errors import InputError
from fieldrecords.whole_file import move_whole
from ingest.footage.pieces import RESERVE_BYTES

LARGEST_VIDEO_BYTES = 64_000_000_000  # a night in one file, at 17 Mbit/s
_DRAFT = ".part"
_DEEPEST = 4  # of the folders that it came in, which may hold its date
_LONGEST_NAME_BYTES = 150
_CHECK_EVERY_BYTES = 100_000_000  # other uploads may be filling the disk too
_WINDOWS_DEVICES = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")


def upload_path(folder: Path, name: str) -> Path:
    """Where a file of this name goes. Whatever the name, that is inside the folder."""
    from counting.video.footage import VIDEO_SUFFIXES

    parts = [
        re.sub(r"[^\w .,@()\[\]+-]", "_", part).strip(". ") for part in re.split(r"[/\\]", name)
    ]
    parts = [f"_{part}" if _WINDOWS_DEVICES.match(part) else part for part in parts if part]
    if not parts or Path(parts[-1]).suffix.lower() not in VIDEO_SUFFIXES:
        raise InputError(f"{name[-80:]!r} is not named as a video is, such as night.mp4")
    if any(len(part.encode()) > _LONGEST_NAME_BYTES for part in parts):
        raise InputError(f"{name[-80:]!r}: the name is too long")
    return folder.joinpath(*parts[-_DEEPEST:])


def check_room(data: Path, size_bytes: int) -> None:
    spare_bytes = max(shutil.disk_usage(data).free - RESERVE_BYTES, 0)
    if size_bytes > spare_bytes:
        raise InputError(
            f"that needs {size_bytes / 1e9:,.1f} GB, and the office's disk has "
            f"{spare_bytes / 1e9:,.1f} GB to spare; choose a folder instead, which copies nothing"
        )


@contextmanager
def receiving(path: Path, size_bytes: int) -> Iterator[Callable[[bytes], None]]:
    """Yields a function that takes each piece in turn."""
    if path.exists():
        raise InputError(f"two of the files are called {path.name}")
    draft = path.with_name(f".{uuid4().hex}{_DRAFT}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        check_room(path.parent, size_bytes)
        with draft.open("xb") as file:

            def write(piece: bytes) -> None:
                had = file.tell()
                if (had + len(piece)) // _CHECK_EVERY_BYTES > had // _CHECK_EVERY_BYTES:
                    check_room(path.parent, size_bytes - had)
                file.write(piece)

            yield write
            if file.tell() != size_bytes:
                raise InputError(f"only part of {path.name} arrived; upload it again")
        move_whole(draft, path)
    except OSError as error:
        raise InputError(f"cannot keep {path.name}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def clear_drafts(folder: Path) -> None:
    """Those of uploads that were under way when the office last stopped."""
    for draft in folder.rglob(f".*{_DRAFT}"):
        draft.unlink(missing_ok=True)

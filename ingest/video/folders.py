"""Which of the office machine's folders a page may reach, and what is in them."""

import os
import string
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fieldrecords.errors import InputError

# Where systems show a card that has been plugged in.
_MOUNTS = ("/Volumes/*", "/media/*", "/run/media/*", "/mnt/*")
_MOST_SHOWN, _VIDEOS_SHOWN = 2000, 50


@dataclass(frozen=True)
class Contents:
    path: str
    parent: str | None  # None at the top of what may be reached
    folders: list[str]
    videos: int  # directly in it
    first_videos: list[str]


class Folders:
    """With `roots`, only those folders and what truly lies in them. With None, any at all."""

    def __init__(self, roots: Iterable[Path] | None) -> None:
        self.roots = None if roots is None else [root.resolve() for root in roots]
        for root in self.roots or ():
            if not root.is_dir():
                raise InputError(f"--folder {root}: there is no such folder")

    def allows(self, path: Path) -> bool:
        if self.roots is None:
            return True
        try:
            # By its spelling first: on Windows, even resolving a path can reach the network.
            spelt = Path(os.path.abspath(path))  # noqa: PTH100
            return self._holds(spelt) and self._holds(path.resolve())
        except (OSError, ValueError, RuntimeError):  # a null byte, or a loop of links
            return False

    def _holds(self, path: Path) -> bool:
        return any(path.is_relative_to(root) for root in self.roots or ())

    def choose(self, typed: str) -> Path:
        """The folder or file that someone typed or pasted. Raises InputError if it may not be."""
        path = Path(os.path.expanduser(typed.strip().strip('"')))  # noqa: PTH111
        if not path.is_absolute():
            raise InputError("choose a folder, or type its whole path")
        if not self.allows(path):
            raise InputError("that is not within the folders that the office was started with")
        if not os.path.exists(path):  # noqa: PTH110  This one never raises.
            raise InputError(f"there is no folder {path}")
        return path.resolve()

    def places(self) -> list[Path]:
        """Where to start looking."""
        if self.roots is not None:
            return self.roots
        if os.name == "nt":
            drives = [Path(f"{letter}:/") for letter in string.ascii_uppercase]
        else:
            drives = [found for pattern in _MOUNTS for found in sorted(Path("/").glob(pattern[1:]))]
            drives.append(Path("/"))
        return [place for place in (Path.home(), *drives) if os.path.isdir(place)]  # noqa: PTH112

    def contents(self, typed: str) -> Contents:
        from counting.video.footage import VIDEO_SUFFIXES

        folder, folders, videos = self.choose(typed), [], []
        try:
            entries = [entry for entry in folder.iterdir() if entry.name[0] not in ".$"]
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}") from None
        for entry in entries:
            with suppress(OSError):
                if entry.suffix.lower() in VIDEO_SUFFIXES and entry.is_file():
                    videos += [entry.name] * (self.allows(entry) and is_text(entry.name))
                elif entry.is_dir() and self.allows(entry) and is_text(entry.name):
                    folders.append(entry.name)
        has_parent = folder.parent != folder and self.allows(folder.parent)
        shown = sorted(folders, key=str.casefold)[:_MOST_SHOWN]
        parent = str(folder.parent) if has_parent else None
        return Contents(str(folder), parent, shown, len(videos), sorted(videos)[:_VIDEOS_SHOWN])


def is_text(name: str) -> bool:
    """A name in some old encoding cannot be stored or shown."""
    return not any("\ud800" <= letter <= "\udfff" for letter in name)

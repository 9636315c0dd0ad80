"""The videos that `import` is given: whose they are, when they began, and their count."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from counting.video.files.frame_folder import PICTURE_SUFFIXES, files_in
from counting.video.footage import VIDEO_SUFFIXES
from counting.video.listing import NO_START, Dating, Video, footage_in, list_videos
from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.footage.counting import CountedVideos, count_videos
from ingest.store import Store
from smoltwatch.terminal import progress, warn

_GIVE_START = "give it with --start 2026-05-12T21:00:00, or as its camera's `start`"
_GIVE_ORDER = "say which with --date-order dmy or mdy"
_LEAVE_OUT = "move it away, or name the other files, to count those"
_VIDEO_HEAD = re.compile(rb"(?s).{4}ftyp|\x1a\x45\xdf\xa3|RIFF.{4}AVI ")  # MP4, Matroska, AVI
_MOST_WARNINGS = 20  # a recorder that ran all day has hundreds of files outside the night


@dataclass(frozen=True)
class CameraFootage:
    site: Site
    camera: str
    videos: dict[Path, list[Video]]  # by the file or folder that was named

    def count(self, store: Store) -> dict[Path, tuple[CountedVideos, list[Video], list[str]]]:
        """For each path that was named: the count, its own videos, and the warnings about them."""
        videos = [video for each in self.videos.values() for video in each]
        with progress(f"Counting {self.camera}", 1) as advance:
            counted = count_videos(store, self.site, self.camera, videos, advance)
        results = {}
        for path, own in self.videos.items():
            names = tuple(f"{name}: " for v in own for name in (v.file, v.path.resolve()))
            warnings = [warning for warning in counted.warnings if warning.startswith(names)]
            results[path] = counted, own, _without_repeats(warnings, path)
        return results


def is_footage(path: Path, *, below: bool = True) -> bool:
    """Whether it is a video, or a folder of videos or frames, or has videos in folders `below`."""
    if path.is_dir():
        return bool(
            files_in(path, VIDEO_SUFFIXES | PICTURE_SUFFIXES) or (below and footage_in(path))
        )
    if not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(512)
    if _VIDEO_HEAD.match(head):
        return True
    # Bare and transport streams have no sure mark, but are not text.
    return path.suffix.lower() in VIDEO_SUFFIXES and (b"\0" in head or not head)


def list_footage(
    site: Site, paths: list[Path], asked: str | None, start: datetime | None, date_order: str | None
) -> list[CameraFootage]:
    """`asked` is "unit/name" or a name. Raises `InputError` unless every video has a start."""
    by_camera = defaultdict(list)
    for path in paths:
        by_camera[_choose_camera(site, path, asked)].append(path)
    listed = []
    for label, own in by_camera.items():
        camera = site.cameras[label]
        fps = camera.fps if camera.driver == "files" else None
        order = date_order or camera.date_order
        dating = Dating(site.place.window, site.place.season, order, start, fps=fps)
        # The site file's `start` is of its own source, and would put any other on top of that.
        source = next((path for path in own if path.resolve().name == camera.path.name), None)
        if camera.start and source and not start and footage_in(source) == [source]:
            dating = replace(dating, starts={source: camera.start})
        elif source or camera.driver != "files":
            dating = replace(dating, otherwise=camera.start)
        videos = {video.path.resolve(): video for video in list_videos(own, dating)}
        # A recorder that loses its power leaves an empty file, and a card may be read-only.
        empty = [v for v in videos.values() if v.path not in own and _is_empty(v.path)]
        for video in empty if len(empty) < len(videos) else ():
            warn(f"{videos.pop(video.path.resolve()).problem}, and is left out")
        for video in videos.values():
            if video.problem:
                remedy = _GIVE_START if NO_START in video.problem else ""
                if video.readings or not (video.width or len(videos) == 1):
                    remedy = _GIVE_ORDER if video.readings else _LEAVE_OUT
                raise InputError(f"{video.problem}; {remedy}" if remedy else video.problem)
        named = {
            path: [
                found for file in footage_in(path) if (found := videos.pop(file.resolve(), None))
            ]
            for path in own
        }
        listed.append(CameraFootage(site, label, named))
    return listed


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size


def _without_repeats(warnings: list[str], path: Path) -> list[str]:
    """Past a screenful, only the first warning of each kind is given."""
    if len(warnings) <= _MOST_WARNINGS:
        return warnings
    kinds: dict[str, str] = {}
    for warning in warnings:
        kinds.setdefault(re.sub(r"\S*\d\S*", "", warning.partition(": ")[2]), warning)
    return [*kinds.values(), f"{path}: {len(warnings) - len(kinds):,} more warnings are like these"]


def _choose_camera(site: Site, path: Path, asked: str | None) -> str:
    cameras = site.cameras
    if asked:
        found = [label for label in cameras if asked in (label, label.partition("/")[2])]
    else:
        places = (path.resolve(), *path.resolve().parents)
        found = [label for label, c in cameras.items() if c.path.resolve() in places]
        found = found or list(cameras)
    if not cameras:
        raise InputError(f"{path}: {site.path} has no camera, so nothing says where the sill is")
    if len(found) != 1:
        raise InputError(f"{path}: say which camera took it with --camera: {', '.join(cameras)}")
    return found[0]

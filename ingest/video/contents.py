"""What a batch holds: its files with their starts, and the nights and hours that those suggest."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import msgspec

from counting.video.listing import (
    Dating,
    Header,
    Video,
    date_videos,
    footage_in,
    read_header,
    with_copies_marked,
)
from fieldrecords.errors import InputError
from fieldrecords.nights import NightWindow
from fieldrecords.whole_file import write_whole
from ingest.store import Store
from ingest.video.batches import Batch, headers_file, video_folder
from ingest.video.folders import Folders, is_text

MOST_FILES = 20_000  # two months of five-minute files


def read_files(
    store: Store,
    batch: Batch,
    folders: Folders,
    progress: Callable[[int, int], None],
) -> None:
    """Opens each file once, and keeps what it shows. `progress` is told how many of how many."""
    folder = video_folder(store, batch)
    paths = [path for path in footage_in(folder) if is_text(str(path))] if folder.exists() else []
    if batch.folder:
        paths = [path for path in paths if may_read(folders, path)]
    if not paths:
        raise InputError(f"{batch.title} holds no video, and neither do the folders in it")
    if len(paths) > MOST_FILES:
        raise InputError(f"{batch.title} holds over {MOST_FILES:,} videos; choose a part of it")
    headers = []
    for done, path in enumerate(paths):
        progress(done, len(paths))
        headers.append(read_header(path, batch.fps))
    headers = with_copies_marked(headers, batch.fps)
    write_whole(headers_file(store, batch), msgspec.json.encode(headers))


def may_read(folders: Folders, path: Path) -> bool:
    """A video, or any picture in a folder of frames, may be a link to somewhere else."""
    if not folders.allows(path):
        return False
    if not path.is_dir():
        return path.is_file()  # opening a pipe would wait for ever
    return folders.roots is None or all(map(folders.allows, path.iterdir()))


def headers_of(store: Store, batch: Batch) -> list[Header] | None:
    """None until its files have been read."""
    try:
        kept = headers_file(store, batch).read_bytes()
        return msgspec.json.decode(kept, type=list[Header])
    except (OSError, msgspec.DecodeError):
        return None


def forget_headers(store: Store, batch: Batch) -> None:
    headers_file(store, batch).unlink(missing_ok=True)


def dated(headers: Sequence[Header], batch: Batch, window: NightWindow) -> list[Video]:
    starts = {Path(file): start for file, start in batch.starts.items()}
    return date_videos(
        headers, Dating(window, None, batch.date_order, starts=starts, fps=batch.fps)
    )


def to_count(videos: Sequence[Video], batch: Batch) -> list[Video]:
    left_out = set(batch.left_out)
    return [video for video in videos if not video.problem and video.file not in left_out]


def nights_of(videos: Sequence[Video], window: NightWindow) -> list[date]:
    """Those of which some part was filmed, in order."""
    nights = set()
    for video in videos:
        if video.start and video.end:
            night = window.current_or_next(video.start)
            while window.bounds(night)[0] < video.end:
                nights.add(night)
                night += timedelta(days=1)
    return sorted(nights)


def share_outside(videos: Sequence[Video], window: NightWindow) -> float:
    """Of their length, the part that lies outside the hours that are counted."""
    inside_s = sum(
        (min(video.end, closes) - max(video.start, opens)).total_seconds()
        for video in videos
        if video.start and video.end
        for opens, closes in map(window.bounds, nights_of([video], window))
    )
    return 1 - inside_s / (sum(video.duration_s for video in videos) or inside_s or 1)


def on_site_clock(moment: datetime, zone: ZoneInfo) -> datetime:
    return moment.astimezone(zone).replace(tzinfo=None)

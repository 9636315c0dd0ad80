"""Uploaded video lies in the data folder, so its paths change when that is moved or copied."""

from pathlib import Path

import msgspec

from fieldrecords.whole_file import write_whole
from ingest.footage.originals import move_originals
from ingest.store import Store
from ingest.video import batches
from ingest.video.batches import Batch


def take_uploads_along(store: Store) -> None:
    for batch in batches.batches(store):
        if not batch.folder:
            _take_along(store, batch)


def _take_along(store: Store, batch: Batch) -> None:
    kept, here = batches.headers_file(store, batch), batches.video_folder(store, batch)
    try:
        headers = msgspec.json.decode(kept.read_bytes())
        was = next(p for p in Path(headers[0]["file"]).parents if p.parent.name == batch.id)
    except (OSError, msgspec.DecodeError, LookupError, StopIteration):
        return  # its files are still to be read, wherever they now are
    if was == here:
        return

    def moved(file: str) -> str:
        path = Path(file)
        return str(here / path.relative_to(was)) if path.is_relative_to(was) else file

    with store.transaction():
        starts = {moved(file): start for file, start in batch.starts.items()}
        batches.rename_files(store, batch, starts, tuple(map(moved, batch.left_out)))
        if batch.site and batch.camera:
            move_originals(store, batch.site, batch.camera, batch.id, here.parent.resolve())
    # Last, so that the whole is done again if the office stops halfway.
    write_whole(kept, msgspec.json.encode([h | {"file": moved(h["file"])} for h in headers]))

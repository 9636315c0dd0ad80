"""Puts clips together from the pieces that units send, and keeps their pictures."""

import hashlib
import shutil
from pathlib import Path

from fieldrecords.footage import Piece, Receipt
from fieldrecords.whole_file import write_whole
from ingest.footage.clips import clip_path, footage_folder, keep_clip
from ingest.store import Store

RESERVE_BYTES = 500_000_000  # of the office's disk, which clips leave to records
_MOST_UNFINISHED = 4  # for each unit; it only leaves one when a request comes before it
_PICTURE = "picture.jpg"
_JPEG = b"\xff\xd8\xff"


def take_piece(store: Store, site: str, unit: str, piece: Piece, content: bytes) -> Receipt:
    """Raises ValueError for what is no part of a clip, and OSError while there is no room."""
    clip = piece.clip
    if piece.offset + len(content) > piece.size:
        raise ValueError("the piece runs past the end of its clip")
    if clip_path(store, site, f"{unit}/{clip.camera}", clip.start_ms, clip.end_ms).exists():
        return Receipt(piece.sha256, piece.size)
    if shutil.disk_usage(store.data).free < RESERVE_BYTES:
        raise OSError("the office's disk is nearly full, so clips wait on the units")
    part = footage_folder(store, site, unit) / ".unfinished" / piece.sha256
    if not part.exists():
        part.parent.mkdir(parents=True, exist_ok=True)
        newest_first = sorted(part.parent.iterdir(), key=lambda path: -path.stat().st_mtime)
        for stale in newest_first[_MOST_UNFINISHED - 1 :]:
            stale.unlink()
    with part.open("ab") as file:
        if file.tell() == piece.offset:  # otherwise it is a repeat, or follows one that was lost
            file.write(content)
        have = file.tell()
    if have < piece.size:
        return Receipt(piece.sha256, have)
    with part.open("rb") as whole:
        sound = hashlib.file_digest(whole, "sha256").hexdigest() == piece.sha256
        whole.seek(4)
        is_mp4 = whole.read(4) == b"ftyp"
    if sound and is_mp4:
        keep_clip(store, site, unit, clip, part)
    part.unlink()
    if sound and not is_mp4:
        raise ValueError("the clip is not an MP4 file")
    return Receipt(piece.sha256, piece.size if sound else 0)


def picture_path(store: Store, site: str, unit: str, camera: str, file: str = _PICTURE) -> Path:
    return footage_folder(store, site, unit, camera) / file


def keep_picture(
    store: Store, site: str, unit: str, camera: str, jpeg: bytes, file: str = _PICTURE
) -> None:
    if not jpeg.startswith(_JPEG):
        raise ValueError("the picture is not a JPEG")
    write_whole(picture_path(store, site, unit, camera, file), jpeg)

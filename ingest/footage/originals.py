"""Video that was imported at the office, from which it cuts clips itself while the files stay."""

import tempfile
from collections.abc import Iterable
from hashlib import blake2b
from pathlib import Path

from msgspec.structs import replace

from fieldrecords.footage import Reel, Request
from ingest.footage.clips import keep_clip
from ingest.store import Store

_STATE, _MARK = "footage-original", "footage-original-mark"
# Past the header, which a recorder rewrites when it closes the file.
_MARK_FROM_BYTES, _MARK_BYTES = 4096, 16_384


def note_originals(store: Store, site: str, camera: str, reels: Iterable[Reel]) -> None:
    marked = [(reel, _mark(reel)) for reel in reels]
    with store.transaction():
        for reel, mark in marked:
            store.put_state(f"{_STATE}/{camera}", site, reel.path, reel)
            store.put_state(_MARK, site, reel.path, mark)


def _mark(reel: Reel) -> str | None:
    """Tells a file from a later recording under its name, as on a card that was used again."""
    try:
        with Path(reel.path).open("rb") as file:
            file.seek(_MARK_FROM_BYTES)
            part = file.read(_MARK_BYTES)
    except OSError:  # a folder of frames, too
        return None
    return blake2b(part, digest_size=8).hexdigest() if len(part) == _MARK_BYTES else None


def originals_of(store: Store, site: str, camera: str) -> list[Reel]:
    return list(store.states(f"{_STATE}/{camera}", site, Reel).values())


def move_originals(store: Store, site: str, camera: str, folder_name: str, to: Path) -> None:
    """The folder of this name is now at `to`. By name, since links may have led to it."""
    for reel in originals_of(store, site, camera):
        parts = Path(reel.path).parts
        if folder_name in parts:
            path = str(to.joinpath(*parts[parts.index(folder_name) + 1 :]))
            mark = store.state(_MARK, site, reel.path, str)
            for topic, value in ((f"{_STATE}/{camera}", replace(reel, path=path)), (_MARK, mark)):
                store.put_state(topic, site, reel.path, None)
                store.put_state(topic, site, path, value)


def cut_at_office(
    store: Store, site: str, unit: str, fish_px: float, reels: list[Reel], request: Request
) -> int:
    """Returns how many clips show the span. Files that were moved or replaced are passed over."""
    from counting.video.clipping import cut_clips

    reels = [
        reel
        for reel in reels
        if reel.start_ms < request.end_ms and request.start_ms < reel.end_ms
        if store.state(_MARK, site, reel.path, str) in (None, _mark(reel))
    ]
    with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder:
        draft = Path(folder) / "clip.mp4"
        span = request.start_ms, request.end_ms
        # These clips cross no link, so they keep whatever colour the video has.
        clips = cut_clips(request.camera, fish_px, reels, *span, draft, in_colour=True)
        return len([keep_clip(store, site, unit, info, draft) for info in clips])

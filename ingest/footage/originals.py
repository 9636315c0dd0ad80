"""Video that was imported at the office, from which it cuts clips itself while the files stay."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from fieldrecords.footage import Reel, Request
from ingest.footage.clips import keep_clip
from ingest.store import Store

_STATE = "footage-original"


def note_originals(store: Store, site: str, camera: str, reels: Iterable[Reel]) -> None:
    with store.transaction():
        for reel in reels:
            store.put_state(f"{_STATE}/{camera}", site, reel.path, reel)


def originals_of(store: Store, site: str, camera: str) -> list[Reel]:
    return list(store.states(f"{_STATE}/{camera}", site, Reel).values())


def cut_at_office(
    store: Store, site: str, unit: str, fish_px: float, reels: list[Reel], request: Request
) -> int:
    """Returns how many clips show the span. Files that have been moved are passed over."""
    from counting.video.clipping import cut_clips

    with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder:
        draft = Path(folder) / "clip.mp4"
        span = request.start_ms, request.end_ms
        # These clips cross no link, so they keep whatever colour the video has.
        clips = cut_clips(request.camera, fish_px, reels, *span, draft, in_colour=True)
        return len([keep_clip(store, site, unit, info, draft) for info in clips])

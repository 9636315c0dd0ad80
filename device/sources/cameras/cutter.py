"""Cuts the clips that are wanted of one camera, on a thread beside its counting."""

import hashlib
import logging
import threading
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from counting.video.clipping import cut_clips
from device.sources.cameras.plan import CameraPlan
from device.storage.library import Library, Wanted
from device.storage.retention import has_room_for_video
from fieldrecords.whole_file import move_whole

log = logging.getLogger(__name__)

_IDLE_S = 0.5
_AFTER_FAULT_S = 10.0
_TRIES = 3


class Cutter:
    def __init__(self, data: Path, camera: CameraPlan, recorded_to_ms: Callable[[], int]) -> None:
        """A span is cut once it ends before `recorded_to_ms()`."""
        self._data, self._camera, self._view = data, camera.name, camera.view
        self._recorded_to_ms = recorded_to_ms
        self._finishing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="cutter", daemon=True)

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def finish(self, timeout_s: float) -> bool:
        """Lets it cut what is wanted now, and end. False if it is still at work."""
        self.start()
        self._finishing.set()
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _run(self) -> None:
        faults = 0
        with closing(Library(self._data)) as library:
            while True:
                finishing = self._finishing.is_set()
                try:
                    wanted = library.next_wanted(self._camera, self._recorded_to_ms())
                    if wanted and has_room_for_video(self._data):
                        if faults < _TRIES:  # one that cannot be cut must not hold up the rest
                            self._cut(library, wanted)
                        library.drop_wanted(wanted)
                        faults = 0
                    elif finishing:
                        return
                    else:
                        self._finishing.wait(_IDLE_S)
                except Exception as error:
                    faults += 1
                    if faults == 1:
                        log.warning("%s: a clip could not be cut: %s", self._camera, error)
                    if self._finishing.wait(_AFTER_FAULT_S) and faults > _TRIES:
                        return

    def _cut(self, library: Library, wanted: Wanted) -> None:
        folder = library.folder(self._camera) / "clips"
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / ".draft"
        span = wanted.start_ms, wanted.end_ms
        reels = library.reels(self._camera, *span)
        fish_px, in_colour = self._view.fish_px, self._view.in_colour
        for info in cut_clips(self._camera, fish_px, reels, *span, draft, in_colour=in_colour):
            with draft.open("rb") as file:
                sha256 = hashlib.file_digest(file, "sha256").hexdigest()
            path = folder / f"{info.start_ms}-{info.end_ms}-{wanted.ids[0]}.mp4"
            move_whole(draft, path)
            library.add_clip(path, info, sha256, wanted.request)

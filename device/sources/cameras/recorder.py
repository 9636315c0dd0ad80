"""Records a live camera in segments. Whatever goes wrong here, counting goes on."""

import sqlite3
from contextlib import suppress
from pathlib import Path

import av

from counting.video.files.h264 import H264File
from counting.video.frames import Frame
from device.storage.library import Library
from device.storage.retention import has_room_for_video
from device.system.clock import Setting
from fieldrecords.footage import Reel

SEGMENT_S = 300.0
_CRF = 25  # good enough to be counted again
_RETRY_S = 30.0
_FAULTS = (OSError, sqlite3.Error, av.FFmpegError)


class Recorder:
    def __init__(
        self, library: Library, camera: str, boot: str, fps: float, most_bits_s: int | None = None
    ) -> None:
        self._most_bits_s = most_bits_s
        self.clock: Setting | None = None  # kept up to date by the camera's loop
        self.problem: str | None = None
        self._library, self._camera, self._boot, self._fps = library, camera, boot, fps
        self._file: H264File | None = None
        self._path = Path()
        self._start_ms = self._last_ms = 0
        self._made_for: object = None
        self._retry_t = self._room_t = 0.0

    def add(self, frame: Frame) -> None:
        """`frame.t` is the uptime."""
        if frame.t < self._retry_t:
            return
        ms, clock = round(frame.t * 1000), self.clock
        # A segment's name holds its true time, so a new one begins when the clock is set.
        made_for = frame.image.shape, clock and clock.offset_us
        try:
            if frame.t >= self._room_t:
                self._room_t = frame.t + 1
                if not has_room_for_video(self._library.data):
                    raise OSError("the disk is full")
            if ms - self._start_ms >= SEGMENT_S * 1000 or made_for != self._made_for:
                self.close()
            if self._file is None:
                self._file, self._made_for = self._begin(frame, ms, clock), made_for
            self._file.add(ms - self._start_ms, frame.image, frame.bgr())
            self._last_ms, self.problem = ms, None
        except _FAULTS as error:
            self.problem, self._retry_t = f"not recording: {error}", frame.t + _RETRY_S
            self.close()

    def _begin(self, frame: Frame, ms: int, clock: Setting | None) -> H264File:
        if clock:
            name = f"{clock.time_at(ms / 1000):%Y%m%dT%H%M%S.%f}"[:-3] + "Z"
        else:
            name = f"clock-not-set-{self._boot[:8]}-{ms}"
        self._path = self._library.folder(self._camera) / "segments" / f"{name}.mp4"
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._start_ms = self._last_ms = ms
        # Indexed first, and at its full length: a power cut leaves no file that nobody knows of.
        reel = Reel(str(self._path), ms, ms + round(SEGMENT_S * 1000))
        self._library.add_segment(self._camera, self._boot, reel)
        height, width = frame.image.shape
        return H264File(
            self._path,
            (width, height),
            self._fps,
            crf=_CRF,
            growing=True,
            most_bits_s=self._most_bits_s,
        )

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(*_FAULTS):
                file.close()
                length_ms = self._last_ms - self._start_ms + round(1000 / self._fps)
                self._library.end_segment(self._camera, self._path, length_ms)

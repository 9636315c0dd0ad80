"""Writes pictures to an H.264 file as they come, in little memory."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from counting.video.frames import Bgr, Luma

_MS = Fraction(1, 1000)
_MOVIE_TICK = Fraction(1, 90_000)
_NO_COLOUR = 128
# Look-ahead, reordered frames and sub-pixel search would each hold more pictures in memory, and
# adaptive quantisation would spend on flat water what belongs to the fish.
_RECORDING = {
    "preset": "veryfast",
    "tune": "zerolatency",
    "x264-params": "threads=1:keyint=50:subme=0:weightp=0:aq-mode=0",
}
# With AVX-512, x264's look-ahead would make another file of the same pictures on each run.
_VIEWING = {"preset": "veryfast", "threads": "1", "x264-params": "cpu-independent=1"}
_CRF_PER_DOUBLING = 2.4
_CRF_AT_FPS = 5
_BURST_S = 4  # of a capped rate that may be spent at once, as on a passing school
_INDEX_FIRST = {"movflags": "+faststart"}  # so that a cut copy still plays
_FRAGMENTS = {"movflags": "+empty_moov+default_base_moof", "frag_duration": "1000000"}


class H264File:
    """An MP4 file that browsers and players can show.

    Grey levels go in unchanged, so that a recording can be counted again or cut without fading.
    A file `for_viewing` is encoded as any camera's would be, and may be in colour. A `growing`
    file can be read up to its last second while it is written, or after it is cut off.
    """

    def __init__(
        self,
        path: Path,
        size: tuple[int, int],
        fps: float,
        *,
        crf: float,
        growing: bool = False,
        for_viewing: bool = False,
        most_bits_s: int | None = None,
    ) -> None:
        self.width, self.height = (max(side // 2 * 2, 2) for side in size)  # H.264 needs even sides
        self._for_viewing = for_viewing
        if not for_viewing:
            # x264 spends less on each frame of a faster video, but these are looked at one by one.
            crf = max(crf - _CRF_PER_DOUBLING * math.log2(fps / _CRF_AT_FPS), 1)
        cap = {}
        if most_bits_s:
            cap = {"maxrate": str(most_bits_s), "bufsize": str(most_bits_s * _BURST_S)}
        options = {**_FRAGMENTS, "flush_packets": "1"} if growing else _INDEX_FIRST
        self._container = av.open(f"file:{path.absolute()}", "w", format="mp4", options=options)
        self._stream = self._container.add_stream(
            "libx264",
            Fraction(fps).limit_denominator(1001),
            {**(_VIEWING if for_viewing else _RECORDING), "crf": f"{crf:.1f}", **cap},
        )
        self._stream.width, self._stream.height = self.width, self.height
        self._stream.pix_fmt = "yuv420p"
        self._stream.codec_context.time_base = self._tick = _MOVIE_TICK if for_viewing else _MS
        self._planes = np.full((self.height * 3 // 2, self.width), _NO_COLOUR, np.uint8)
        self._frame_ms = max(round(1000 / fps), 1)

    def add(self, ms: float, image: Luma, colour: Bgr | None = None) -> None:
        """`ms` must rise from one picture to the next. `colour` tints the grey levels."""
        image = image[: self.height, : self.width]
        if self._for_viewing:
            kind = "gray" if image.ndim == 2 else "bgr24"
            picture = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), kind)
        else:
            self._planes[: self.height] = image
            if colour is not None:
                whole = cv2.cvtColor(colour[: self.height, : self.width], cv2.COLOR_BGR2YUV_I420)
                self._planes[self.height :] = whole[self.height :]
            picture = av.VideoFrame.from_ndarray(self._planes, "yuv420p")
        picture.pts, picture.time_base = round(ms * (_MS / self._tick)), self._tick
        self._write(picture)

    def _write(self, picture: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(picture):
            if not self._for_viewing:
                packet.duration = self._frame_ms  # or players leave out the last picture
            self._container.mux(packet)

    def close(self) -> None:
        with self._container:
            self._write(None)


@contextmanager
def movie(path: Path, fps: float, *, crf: int = 23) -> Iterator[Callable[[float, Luma], None]]:
    """Yields `add(t, image)`, which takes grey or BGR pictures, all of one size, in time order."""
    with ExitStack() as opened:
        file: H264File | None = None

        def add(t: float, image: Luma) -> None:
            nonlocal file
            if file is None:
                file = H264File(
                    path, (image.shape[1], image.shape[0]), fps, crf=crf, for_viewing=True
                )
                opened.enter_context(closing(file))
            file.add(t * 1000, image)

        yield add

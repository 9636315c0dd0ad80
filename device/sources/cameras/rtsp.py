"""A network camera, through RTSP over TCP."""

from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

import av
import numpy as np
from av.container import InputContainer

from counting.video.frames import Bgr, Luma
from device.sources.cameras.feed import Cadence, LiveFrame
from device.sources.cameras.plan import CameraPlan
from device.system.clock import uptime_s
from fieldrecords.errors import InputError

_ANSWER_WAIT_S = 8.0
_OPTIONS = {
    "rtsp_transport": "tcp",  # lost UDP packets smear the picture, and look like movement
    "allowed_media_types": "video",
    "analyzeduration": "500000",
}
_JUMP_S = 2.0  # of the stream's clock, beyond the time that really passed
_MOST_LAG_S = 10.0
_SLEW = 0.01  # how fast the stream's clock is steered to the unit's, in seconds a second


def address_with_login(camera: CameraPlan) -> str:
    """Never to be logged."""
    if camera.login_file is None:
        return camera.source
    try:
        login = camera.login_file.read_text("utf-8-sig").strip("\r\n")
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "not UTF-8 text"
        raise InputError(f"{camera.login_file}: {cause}") from None
    user, colon, password = (quote(part, safe="") for part in login.partition(":"))
    if not colon or "\n" in login:
        raise InputError(f"{camera.login_file}: it must hold one line, user:password")
    if "{password}" in camera.source:
        return camera.source.replace("{user}", user).replace("{password}", password)
    return camera.source.replace("://", f"://{user}:{password}@", 1)


@contextmanager
def open_rtsp(camera: CameraPlan, fps: float) -> Iterator[Iterator[LiveFrame]]:
    address = address_with_login(camera)
    with _without_login(camera):
        container = av.open(address, format="rtsp", options=_OPTIONS, timeout=_ANSWER_WAIT_S)
    with container:
        yield _frames(container, camera, Cadence(fps))


@contextmanager
def _without_login(camera: CameraPlan) -> Iterator[None]:
    """FFmpeg's errors quote the whole address."""
    try:
        yield
    except av.FFmpegError as error:
        silent = isinstance(error, av.ExitError)
        cause = f"no answer for {_ANSWER_WAIT_S:g} s" if silent else error.strerror
        raise ConnectionError(f"{camera.source}: {cause}") from None


def _frames(container: InputContainer, camera: CameraPlan, cadence: Cadence) -> Iterator[LiveFrame]:
    if not container.streams.video:
        raise ConnectionError(f"{camera.source}: the stream holds no video")
    clock = StreamClock()
    with _without_login(camera):
        for packet in container.demux(container.streams.video[0]):
            try:
                pictures = packet.decode()
            except av.InvalidDataError:  # until the first key frame
                continue
            for picture in pictures:
                if picture.pts is None or picture.is_corrupt:
                    continue
                t = clock.uptime_of(picture.time, uptime_s())
                if cadence.takes(t):
                    colour = _colour(picture) if camera.view.in_colour else None
                    yield LiveFrame(t, _luma(picture), colour=colour)
    raise ConnectionError(f"{camera.source}: the stream ended")


def _luma(picture: av.VideoFrame) -> Luma:
    """A copy, so that the decoder has its larger buffer back."""
    planar = picture.format.name in ("yuv420p", "yuvj420p")
    rows = picture.to_ndarray() if planar else picture.to_ndarray(format="gray")
    return np.array(rows[: picture.height], np.uint8)


def _colour(picture: av.VideoFrame) -> Bgr:
    return np.asarray(picture.to_ndarray(format="bgr24"), np.uint8)


class StreamClock:
    """Spaces frames as the camera took them, not as the network delivered them."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None  # the stream's time, and its uptime

    def uptime_of(self, stream_t: float, arrived_s: float) -> float:
        t = arrived_s
        if self._last:
            step_s = stream_t - self._last[0]
            expected = self._last[1] + step_s
            if step_s <= 0 or (step_s > _JUMP_S and expected > arrived_s + _JUMP_S):
                t = max(arrived_s, self._last[1])
            elif arrived_s - expected > _MOST_LAG_S:
                raise ConnectionError(
                    f"the stream is over {_MOST_LAG_S:g} s late: choose a smaller or slower one"
                )
            else:
                t = expected + max(-_SLEW * step_s, min(arrived_s - expected, _SLEW * step_s))
        self._last = stream_t, t
        return t

"""Shows what an open camera sees to whoever has asked: the office, for aiming, or `doctor`."""

import math
from collections import deque
from contextlib import suppress
from pathlib import Path

import msgspec

from counting.video.picture_size import Size
from device.sources.cameras.feed import LiveFrame
from device.sources.cameras.picture import full_picture
from device.sources.cameras.plan import CameraPlan
from device.sources.source import Finding
from device.storage.looks import LookRequest
from device.system.clock import uptime_s
from fieldrecords.footage import FullPicture, pack

SETTLE_S = 1.5  # long enough for the exposure to settle, and to measure the frame rate
_AIMING_S = 20.0  # a camera stays open this long after the office last asked
_SLOW = 0.7  # of the rate that was asked for


class Viewfinder:
    """Lasts while the camera is open."""

    def __init__(self, camera: CameraPlan, folder: Path) -> None:
        self._camera = camera
        self._office, self._doctor = LookRequest(folder, "office"), LookRequest(folder, "doctor")
        self._times: deque[float] = deque(maxlen=50)
        self._first_t = math.inf
        self._aimed_s = -math.inf

    @property
    def settled(self) -> bool:
        return bool(self._times) and self._times[-1] - self._first_t >= SETTLE_S

    @property
    def aiming(self) -> bool:
        return uptime_s() - self._aimed_s < _AIMING_S

    def see(self, frame: LiveFrame, drawn: Size, *, for_aiming: bool = True) -> None:
        """`drawn` is the size of picture that the view was drawn on."""
        self._times.append(frame.t)
        self._first_t = min(self._first_t, frame.t)
        if not self.settled:
            return
        if for_aiming:
            self.show_office(frame, drawn)
        with suppress(OSError):  # a full card must not stop the count
            if self._doctor.is_open:
                found = findings(self._camera, frame, list(self._times))
                self._doctor.answer(msgspec.json.encode(found))

    def show_office(self, frame: LiveFrame, drawn: Size) -> None:
        """If it has asked."""
        with suppress(OSError):
            if self._office.is_open:
                self._aimed_s = uptime_s()
                height, width = frame.image.shape
                about = FullPicture(self._camera.name, (width, height), drawn, frame.field)
                self._office.answer(pack(about, full_picture(frame)))


def findings(camera: CameraPlan, frame: LiveFrame, times: list[float]) -> list[Finding]:
    """What `doctor` says of a camera that gave frames at these times."""
    what, fps = f"camera {camera.name}", camera.live_fps
    height, width = frame.image.shape
    rate = (len(times) - 1) / (times[-1] - times[0])
    found = f"{width}×{height}, {rate:.1f} frames a second"
    if frame.field:
        found += ", showing {:.0%} of the sensor's width and {:.0%} of its height".format(
            *frame.field
        )
    remedy = f"It should give {fps:g}. Choose a smaller size or a shorter exposure, or set fps."
    said = [Finding(what, found, remedy if rate < _SLOW * fps else None)]
    if frame.refused:
        remedy = "Choose a value that it offers, or take the setting out."
        said.append(Finding(what, frame.refused, remedy))
    return said

"""Carries frames from a live camera's driver, on its own thread, to the counting."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from counting.video.frames import Frame

# Counting may fall this far behind. Frames are then dropped in one run of at least the same
# length: a gap can be reported as not watched, where every other frame missing would lose fish
# unseen.
QUEUE_S = 4.0
_QUEUE_BYTES = 24_000_000


@dataclass(frozen=True)
class LiveFrame(Frame):
    """`t` is the uptime. The image may be the driver's own buffer, lent until `release`."""

    release: Callable[[], object] = lambda: None
    field: tuple[float, float] | None = None  # the shares of the sensor's width and height in view
    refused: str | None = None  # a setting that the camera would not take


Driver = AbstractContextManager[Iterator[LiveFrame]]


def queue_length(fps: float, width: int, height: int) -> int:
    return max(min(math.ceil(QUEUE_S * fps), _QUEUE_BYTES // (width * height)), 3)


class Cadence:
    """Picks frames at a steady rate from a camera that gives more."""

    def __init__(self, fps: float) -> None:
        self._step_s, self._due_t = 1 / fps, -math.inf

    def takes(self, t: float) -> bool:
        early_s = self._step_s / 4  # a camera at just this rate wavers by a little
        if t < self._due_t - early_s:
            return False
        self._due_t = (self._due_t if t < self._due_t + self._step_s / 2 else t) + self._step_s
        return True


class Feed:
    """Every frame goes to `record` on the driver's thread, even one that is then dropped."""

    def __init__(self, driver: Driver, fps: float, record: Callable[[Frame], None]) -> None:
        self.dropped_t = -math.inf  # when a frame was last dropped
        self._fps, self._record = fps, record
        self._frames: deque[LiveFrame] = deque()
        self._changed = threading.Condition()
        self._fault: Exception | None = None
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._run, args=[driver], name="feed", daemon=True)
        self._thread.start()

    def take(self, timeout_s: float) -> LiveFrame | None:
        """Raises what the driver raised, once the frames before that have been taken."""
        with self._changed:
            self._changed.wait_for(lambda: self._frames or self._fault, timeout_s)
            if self._fault and not self._frames:
                raise self._fault
            return self._frames.popleft() if self._frames else None

    def close(self, timeout_s: float) -> bool:
        """False if the driver is stuck."""
        with self._changed:
            self._closed.set()
            while self._frames:
                self._frames.popleft().release()
        self._thread.join(timeout_s)
        return not self._thread.is_alive()

    def _run(self, driver: Driver) -> None:
        try:
            with driver as frames:
                try:
                    self._pass_on(frames)
                except Exception as error:
                    self._fail(error)
                self._closed.wait()  # until then its buffers may be in use
        except Exception as error:
            self._fail(error)

    def _pass_on(self, frames: Iterator[LiveFrame]) -> None:
        resume_t: float | None = None
        for frame in frames:
            self._record(frame)
            height, width = frame.image.shape
            if isinstance(frame.colour, np.ndarray):
                width *= 4  # three more bytes to each pixel
            with self._changed:
                if resume_t is None and len(self._frames) >= queue_length(self._fps, width, height):
                    resume_t = frame.t + QUEUE_S
                if resume_t is not None and frame.t >= resume_t and not self._frames:
                    resume_t = None
                if self._closed.is_set():
                    frame.release()
                    return
                if resume_t is None:
                    self._frames.append(frame)
                    self._changed.notify()
                else:
                    self.dropped_t = frame.t
                    frame.release()
        raise ConnectionError("the camera's stream ended")

    def _fail(self, error: Exception) -> None:
        with self._changed:
            self._fault = self._fault or error
            self._changed.notify()

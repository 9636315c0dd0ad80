"""Claims a unit's data folder, so that two units never work in one, and each of its cameras.

A camera has a lock of its own because its process can outlive the unit: one that is stuck in the
kernel cannot be killed, and must keep nothing but its camera.
"""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from fieldrecords.errors import InputError

LOCK_FILE = "unit.lock"
HEALTH_FILE = "health.json"
LAST_UNIT_LEAVES_S = 12.0  # to store what it has in hand, once it is stopped or its unit is killed
KILLED_LEAVES_S = 3.0
CAMERA_PROGRAM = "device.runtime.camera_main"


class CameraHeldError(OSError):
    """An earlier process for this camera was killed, and has not ended."""


def _lock(descriptor: int, *, shared: bool = False) -> None:
    """Raises `BlockingIOError` if another process holds it."""
    if sys.platform == "win32":  # where only the demo runs units
        import msvcrt

        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError:
            raise BlockingIOError from None
    else:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)


def _wait_for(lock: BinaryIO, wait_s: float, going_on: Callable[[], bool] = lambda: True) -> bool:
    deadline = time.monotonic() + wait_s
    while True:
        try:
            _lock(lock.fileno())
            return True
        except BlockingIOError:
            if time.monotonic() >= deadline or not going_on():
                return False
            time.sleep(0.05)


@contextmanager
def claim(data: Path, wait_s: float = LAST_UNIT_LEAVES_S) -> Iterator[None]:
    try:
        data.mkdir(parents=True, exist_ok=True)
        lock = (data / LOCK_FILE).open("ab")
    except OSError as error:
        raise InputError(f"{data}: cannot be the unit's data folder: {error.strerror}") from None
    with lock:
        if not _wait_for(lock, wait_s):
            raise InputError(f"{data}: another unit is running on this folder")
        yield


def camera_lock(data: Path, camera: str) -> Path:
    return data / f"camera-{camera}.lock"


def claim_camera(data: Path, camera: str, going_on: Callable[[], bool]) -> BinaryIO:
    """Keep the result open until the process ends. A process that overstays is killed."""
    path = camera_lock(data, camera)
    lock = path.open("ab", buffering=0)
    if not _wait_for(lock, LAST_UNIT_LEAVES_S, going_on):
        # The unit that started it may have been killed before it could do this itself.
        with suppress(OSError, ValueError):
            holder = int(path.read_bytes())
            is_camera = CAMERA_PROGRAM.encode() in Path(f"/proc/{holder}/cmdline").read_bytes()
            if is_camera and going_on() and sys.platform != "win32":
                os.kill(holder, signal.SIGKILL)
        if not _wait_for(lock, KILLED_LEAVES_S, going_on):
            lock.close()
            raise CameraHeldError("its last process is stuck in the driver, and cannot be killed")
    with suppress(OSError):  # a full card
        lock.truncate(0)
        lock.write(b"%d" % os.getpid())
    return lock


def is_claimed(data: Path, camera: str | None = None) -> bool:
    try:
        with (camera_lock(data, camera) if camera else data / LOCK_FILE).open("rb") as lock:
            _lock(lock.fileno(), shared=True)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False

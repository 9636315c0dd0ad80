"""Claims a unit's data folder, so that two units never work in one."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldrecords.errors import InputError

LOCK_FILE = "unit.lock"
HEALTH_FILE = "health.json"
LAST_UNIT_LEAVES_S = 12.0  # a killed unit's cameras take a moment to notice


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


@contextmanager
def claim(data: Path, wait_s: float = LAST_UNIT_LEAVES_S) -> Iterator[int]:
    """Yields a descriptor. The claim lasts while any process has that open."""
    try:
        data.mkdir(parents=True, exist_ok=True)
        lock = (data / LOCK_FILE).open("ab")
    except OSError as error:
        raise InputError(f"{data}: cannot be the unit's data folder: {error.strerror}") from None
    with lock:
        deadline = time.monotonic() + wait_s
        while True:
            try:
                _lock(lock.fileno())
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise InputError(f"{data}: another unit is running on this folder") from None
                time.sleep(0.05)
        yield lock.fileno()


def is_claimed(data: Path) -> bool:
    try:
        with (data / LOCK_FILE).open("rb") as lock:
            _lock(lock.fileno(), shared=True)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False

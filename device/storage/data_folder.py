"""Claims a unit's data folder, so that two units never work in one."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fieldrecords.errors import InputError

LOCK_FILE = "unit.lock"
HEALTH_FILE = "health.json"
LAST_UNIT_LEAVES_S = 12.0  # a killed unit's cameras take a moment to notice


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
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    raise InputError(f"{data}: another unit is running on this folder") from None
                time.sleep(0.05)
        yield lock.fileno()


def is_claimed(data: Path) -> bool:
    try:
        with (data / LOCK_FILE).open("rb") as lock:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False

"""Small jobs that the unit repeats, each at its own interval."""

import logging
import sqlite3
import time
from collections.abc import Callable

log = logging.getLogger(__name__)


class Chores:
    def __init__(self) -> None:
        self._due_s: dict[str, float] = {}
        self._faults: dict[str, str] = {}

    @property
    def faults(self) -> list[str]:
        return list(self._faults.values())

    def do(self, what: str, every_s: float, work: Callable[[], object]) -> None:
        """A full or failing disk may clear, and must not stop the other chores meanwhile."""
        if time.monotonic() < self._due_s.get(what, 0):
            return
        self._due_s[what] = time.monotonic() + every_s
        try:
            work()
            self._faults.pop(what, None)
        except (OSError, sqlite3.Error) as error:
            if self._faults.get(what) != str(error):
                log.warning("cannot %s: %s", what, error)
            self._faults[what] = str(error)

"""Notices that the store is damaged, and says what to do."""

import logging
import threading
import time
from pathlib import Path

from fieldrecords.database import damage_in

log = logging.getLogger(__name__)

_QUICK_S = 0.1  # a store that is read through in this time is checked at every asking
_SHARE_OF_TIME = 0.002  # that goes on checking a larger one
_LEAST_PAUSE_S = 30.0


def what_to_do(path: Path | None, damage: str) -> str:
    store, data = (f"{path}: the store", path.parent) if path else ("the office's store", "DIR")
    return (
        f"{store} is damaged ({damage}). Stop the office, move store.sqlite* out of its data "
        f"folder, and run `smoltwatch restore BACKUP --data {data}`; with no backup, start the "
        "office on the emptied folder. Units will send again all that they still keep."
    )


class DamageWatch:
    """Once it has found damage, it goes on saying so: only a restore puts that right."""

    def __init__(self, path: Path) -> None:
        self.found: str | None = None
        self._path, self._took_s = path, 0.0

    def check(self, *, whole: bool = True) -> str | None:
        """Returns the damage, if any. Unless `whole`, only the start of a large store is read."""
        whole, began_s = whole or self._took_s < _QUICK_S, time.monotonic()
        if not self.found:
            self.found = damage_in(self._path, "quick_check" if whole else "schema_version")
            self._took_s = time.monotonic() - began_s if whole else self._took_s
        return self.found

    def keep_checking(self, stop: threading.Event) -> None:
        while not stop.wait(max(self._took_s / _SHARE_OF_TIME, _LEAST_PAUSE_S)):
            if damage := self.check():
                log.error("%s", what_to_do(self._path, damage))
                stop.wait()

"""Looks after the unit's card: at the start, and while it runs."""

import logging
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

from device.storage.retention import clear_way
from device.storage.salvage import find_damage, repair
from device.storage.spare_folder import can_return, takes_writes, working_folder
from fieldrecords.database import speaks_of_damage
from fieldrecords.errors import InputError
from fieldrecords.systemd import notify
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

REPAIR_NOTE = "repaired.txt"
_NOTE_TOLD_FOR_S = 3 * 86_400  # long enough for a poor link and a weekend
_CHECK_EVERY_S = 1800.0  # reading both files through takes a second or two on a card
_PAUSES = 50  # between two checks, as multiples of the time that one takes
_RETRY_S = 1.0
_IN_MEMORY = (
    "its card is full or takes no writes, so it keeps records in memory and records no video"
)


class StartAgain(Exception):
    """The unit must close its files, and begin as a new process."""


class CardCare:
    """Make it once the data folder is claimed, and before anything in it is opened."""

    def __init__(
        self, card: Path, site: str, unit: str, rereadable: Collection[str], *, draining: bool
    ) -> None:
        self.card = card
        self.folder = _wait_for_room(card, draining)  # where the unit works
        self._checked_s, self._took_s = time.monotonic(), 0.0
        if self.in_memory:
            log.warning("%s", _IN_MEMORY)
        if told := "; ".join(repair(self.folder, site, unit, rereadable)):
            log.warning("%s", told)
            with suppress(OSError):
                write_whole(self.folder / REPAIR_NOTE, told.encode())
        self.notice = self._describe()  # for the office

    @property
    def in_memory(self) -> bool:
        return self.folder != self.card

    def _describe(self) -> str | None:
        told = [_IN_MEMORY] if self.in_memory else []
        return "; ".join(filter(None, [*told, recent_repair(self.folder)])) or None

    def check(self, complaints: Iterable[str | None]) -> None:
        """Raises `StartAgain` if a start would put something right."""
        self.notice = self._describe()
        if self.in_memory and can_return(self.card):
            raise StartAgain("its card has room again")
        suspect = any(speaks_of_damage(text) for text in complaints if text)
        began_s = time.monotonic()
        # A full card makes the same complaints, perhaps for days.
        if began_s - self._checked_s > (_PAUSES * self._took_s if suspect else _CHECK_EVERY_S):
            for name, damage in find_damage(self.folder).items():
                raise StartAgain(f"{name} is damaged ({damage})")
            self._checked_s, self._took_s = began_s, time.monotonic() - began_s


def recent_repair(folder: Path) -> str | None:
    with suppress(OSError):
        if abs(time.time() - (folder / REPAIR_NOTE).stat().st_mtime) < _NOTE_TOLD_FOR_S:
            return (folder / REPAIR_NOTE).read_text(errors="replace")
    return None


def _wait_for_room(card: Path, draining: bool) -> Path:
    clear_way(card)
    if draining and not takes_writes(card):  # a person is there, and can make room
        raise InputError(f"{card}: the disk is full, or cannot be written to")
    if not (folder := working_folder(card)):
        log.warning("%s: nothing can be written, here or in memory; waiting for room", card)
    while not folder:
        notify("WATCHDOG=1")
        time.sleep(_RETRY_S)
        folder = working_folder(card)
    return folder

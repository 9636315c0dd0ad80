"""Reads a unit's data folder, as on a memory card, without writing to it."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from device.storage.library import LIBRARY_FILE, Library, WaitingClip
from device.storage.outbox import OUTBOX_FILE, Outbox
from device.storage.salvage import find_damage, owner_of_damaged, salvage_outbox
from device.system.retiming import release_earlier_boots
from fieldrecords.errors import InputError
from fieldrecords.footage import Reel
from fieldrecords.records import decode_field_record
from fieldrecords.records.base import Record


def is_data_folder(path: Path) -> bool:
    return (path / OUTBOX_FILE).is_file()


@dataclass(frozen=True)
class Card:
    outbox: Outbox  # a copy
    clips: list[WaitingClip]
    segments: list[tuple[str, Reel]]  # each with its camera
    warnings: list[str]

    def records(self) -> Iterator[Record]:
        unread = []
        for body in self.outbox.bodies():
            try:
                yield decode_field_record(body)
            except ValueError as error:
                unread.append(str(error))
        if unread:
            self.warnings.append(f"{len(unread)} records were left out as unreadable: {unread[0]}")


@contextmanager
def open_card(data: Path, owners: Sequence[tuple[str, str]] = ()) -> Iterator[Card]:
    """`owners` are the sites and units that it may be of, for an outbox too damaged to say."""
    data = data.resolve()
    with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder, ExitStack() as opened:
        copy = Path(folder)
        # After a power cut the newest records are in the write-ahead log.
        for name in (
            f"{file}{part}" for file in (OUTBOX_FILE, LIBRARY_FILE) for part in ("", "-wal")
        ):
            if (data / name).is_file():
                shutil.copyfile(data / name, copy / name)
        warnings = []
        if OUTBOX_FILE in find_damage(copy):
            owner = owner_of_damaged(copy / OUTBOX_FILE, owners)
            if owner is None:
                raise InputError(f"{data / OUTBOX_FILE}: damaged, and no record can be read")
            for ending in ("-wal", ""):
                with suppress(FileNotFoundError):
                    (copy / f"{OUTBOX_FILE}{ending}").rename(copy / f"damaged{ending}")
            (copy / f"{OUTBOX_FILE}-shm").unlink(missing_ok=True)
            saved = salvage_outbox(copy / "damaged", copy, owner)
            warnings = [f"{data / OUTBOX_FILE} is damaged: {saved}"]
        try:
            outbox = opened.enter_context(closing(Outbox(copy, *Outbox.owner_of(copy))))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(data))) from None
        try:
            release_earlier_boots(outbox, boot="")  # as the unit will when it starts again
            card = _with_video(data, outbox, copy / LIBRARY_FILE)
            card.warnings.extend(warnings)
            yield card
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_CORRUPT:
                raise
            raise InputError(f"{data / OUTBOX_FILE}: damaged: {error}") from None


def _with_video(data: Path, outbox: Outbox, index: Path) -> Card:
    def on_card(path: Path) -> bool:
        return path.resolve().is_relative_to(data) and path.is_file()

    try:
        with closing(Library(data, index)) as library:
            clips = [clip for clip in library.clips() if on_card(clip.path)]
            segments = [row for row in library.segments() if on_card(Path(row[1].path))]
    except (ValueError, sqlite3.DatabaseError):
        return Card(outbox, [], [], [f"{LIBRARY_FILE} is damaged, so no video was taken"])
    return Card(outbox, clips, segments, [])

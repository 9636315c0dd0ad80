"""Sets a damaged outbox or video index aside, and makes a new one of what can still be read.

Each step can be repeated, so a power cut or a full disk in the middle loses nothing more.
"""

import re
import sqlite3
from bisect import bisect_left
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

import msgspec

from device.storage.carving import carve
from device.storage.data_folder import HEALTH_FILE
from device.storage.library import LIBRARY_FILE, VIDEO_FOLDER, Library
from device.storage.outbox import OUTBOX_FILE, Outbox
from fieldrecords.database import damage_in
from fieldrecords.errors import InputError
from fieldrecords.footage import Reel
from fieldrecords.records import decode_field_record
from fieldrecords.records.base import record_id, to_us
from fieldrecords.records.watch import Span
from fieldrecords.stretches import Stretches

DAMAGED_FOLDER = "damaged"
_UNREAD = ".unread"  # ends a file's name from when it is set aside until it has been salvaged
_KEPT = 3  # of each kind: a dying card must not be filled with them
_OUT_OF_ORDER_US = 180_000_000  # a span is stored this long after it began, at most
_SEGMENT_MS = 300_000


def find_damage(data: Path) -> dict[str, str]:
    """By file, what is wrong with it. This changes nothing, and may be done while the unit runs."""
    found = {}
    for name in (OUTBOX_FILE, LIBRARY_FILE):
        path = data / name
        # An empty file is also what a unit leaves that is switched off as it first starts.
        with suppress(OSError):
            in_use = path.stat().st_size or (data / HEALTH_FILE).exists()
            if in_use and (damage := damage_in(path)):
                found[name] = damage
    return found


def repair(data: Path, site: str, unit: str, rereadable: Collection[str]) -> list[str]:
    """Returns what it did, in sentences. Nothing else may have the files open.

    `rereadable` names the sources that read files, and so can make lost records again.
    """
    aside, told = data / DAMAGED_FOLDER, []
    for name in find_damage(data):
        aside.mkdir(exist_ok=True)
        numbers = [number for number, _ in _set_aside(aside, name)]
        target = aside / f"{max(numbers, default=0) + 1}-{name}{_UNREAD}"
        with suppress(FileNotFoundError):
            (data / f"{name}-wal").replace(f"{target}-wal")
        (data / f"{name}-shm").unlink(missing_ok=True)
        (data / name).replace(target)
    for name in (OUTBOX_FILE, LIBRARY_FILE):
        for _, path in _set_aside(aside, name):
            if path.suffix != _UNREAD:
                continue
            try:
                if name == OUTBOX_FILE:
                    saved = salvage_outbox(path, data, (site, unit), rereadable)
                else:
                    saved = salvage_library(path, data)
            except (OSError, sqlite3.Error, InputError) as error:  # tonight's count comes first
                told.append(f"{name} was damaged, and will be read at the next start: {error}")
                continue
            path.replace(path.with_suffix(""))
            with suppress(FileNotFoundError):
                Path(f"{path}-wal").replace(f"{path.with_suffix('')}-wal")
            told.append(f"{name} was damaged and has been set aside: {saved}")
        for _, path in _set_aside(aside, name)[:-_KEPT]:
            for ending in ("", "-wal"):
                Path(f"{path}{ending}").unlink(missing_ok=True)
    return told


def _set_aside(aside: Path, name: str) -> list[tuple[int, Path]]:
    """Oldest first, each after its number."""
    form = re.compile(rf"(\d+)-{re.escape(name)}({re.escape(_UNREAD)})?")
    return sorted((int(m[1]), path) for path in aside.glob("*") if (m := form.fullmatch(path.name)))


def _owners_in(damaged: Path) -> Iterator[tuple[str, str, str | None]]:
    """The site, unit and office's store that a damaged outbox names, if that can be read."""
    for _, row in carve(damaged):
        match row:
            case [str(site), str(unit), str() | None as store]:
                yield site, unit, store


def owner_of_damaged(damaged: Path, among: Collection[tuple[str, str]]) -> tuple[str, str] | None:
    """As it says, or else the site and unit that its records' ids were made for."""
    for site, unit, _ in _owners_in(damaged):
        return site, unit
    for _, row in carve(damaged):
        match row:
            case [None, bytes(key), bytes(body), _]:
                for owner in among:
                    if _is_whole(key, body, *owner):
                        return owner
    return None


def _is_whole(key: bytes, body: bytes, site: str, unit: str) -> bool:
    """An id follows from its record, and so shows whether the record is whole."""
    try:
        return record_id(site, unit, decode_field_record(body)) == key
    except (ValueError, ArithmeticError):
        return False


def salvage_outbox(
    damaged: Path, data: Path, owner: tuple[str, str], rereadable: Collection[str] = ()
) -> str:
    site, unit, store = next(_owners_in(damaged), (*owner, None))
    positions: dict[str, tuple[int, bytes]] = {}
    live: dict[int, tuple[datetime, Span | None]] = {}  # unsent, and not to be had again
    sent, waiting, last_seq = set[int](), set[int](), list[int]()

    def records() -> Iterator[tuple[int, bytes, bytes, int | None]]:
        for rowid, row in carve(damaged):
            match row:
                case [None, bytes(key), bytes(body), int() | None as acked]:
                    if _is_whole(key, body, site, unit):
                        (waiting if acked is None else sent).add(rowid)
                        record = decode_field_record(body) if acked is None else None
                        if record and record.source not in rereadable:
                            live[rowid] = record.time, record if isinstance(record, Span) else None
                        yield rowid, key, body, acked
                case ["records", int(seq)]:
                    last_seq.append(seq)
                case [str(name), bytes(value)]:
                    positions[name] = max(positions.get(name, (0, b"")), (rowid, value))

    with closing(Outbox(data, site, unit)) as outbox:
        outbox.take_in(records(), store)
        # Records are acknowledged in order, so any that are missing after these were not sent.
        first_waiting = min(waiting - sent, default=None)
        sent_to = max((seq for seq in sent if not first_waiting or seq < first_waiting), default=0)
        lost = [
            seq
            for seq in range(sent_to + 1, max([*last_seq, *waiting], default=0) + 1)
            if seq not in waiting and seq not in sent
        ]
        whole = bool(last_seq) and not lost
        again = () if whole else tuple(f"source/{name}/" for name in rereadable)
        kept = {name: value for name, (_, value) in positions.items() if not name.startswith(again)}
        kept = {name: value for name, value in kept.items() if outbox.position(name) is None}
        outbox.put(_blind_spans(live, lost), kept)
    saved = f"{len(waiting - sent):,} unsent records were saved"
    if whole:
        return f"{saved}, and none was lost"
    return f"{saved}, and others may be lost{'; its files are being read again' * bool(again)}"


def _blind_spans(live: dict[int, tuple[datetime, Span | None]], lost: list[int]) -> Iterator[Span]:
    """Time whose fish may have been in the lost rows must not pass for watched."""
    seqs, doubtful = sorted(live), []
    for index in {bisect_left(seqs, seq) for seq in lost} if seqs else ():
        beside = [to_us(live[seq][0]) for seq in seqs[max(index - 1, 0) : index + 1]]
        doubtful.append((min(beside) - _OUT_OF_ORDER_US, max(beside) + _OUT_OF_ORDER_US))
    around = Stretches(doubtful)
    for _, span in live.values():
        if span and not span.blind and around.within(to_us(span.time), to_us(span.end)):
            yield msgspec.structs.replace(span, blind="records lost")


def salvage_library(damaged: Path, data: Path) -> str:
    with closing(Library(data)) as library, library.transaction():
        for _, row in carve(damaged):
            with suppress(ValueError, OSError, msgspec.MsgspecError):
                library.take_in(row)
        known = library.paths()
        # Video that the index has forgotten could be neither asked for nor cleared away.
        for path in sorted(data.glob(f"{VIDEO_FOLDER}/*/*/*.mp4")):
            if path not in known:
                _enter_again(library, path)
        return f"{len(library.paths()):,} video files are listed again"


def _enter_again(library: Library, path: Path) -> None:
    camera = path.parent.parent.name
    if path.parent.name == "segments":
        try:
            start_ms = to_us(datetime.fromisoformat(path.stem)) // 1000
        except (ValueError, TypeError):  # made before the clock was set
            start_ms = 0
        library.add_found_segment(camera, Reel(str(path), start_ms, start_ms + _SEGMENT_MS))
    elif span := re.fullmatch(r"(\d+)-(\d+)-\d+", path.stem):
        library.want(camera, [(int(span[1]), int(span[2]))])  # a clip, to be cut afresh
        path.unlink()

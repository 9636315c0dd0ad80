"""Lets a unit that starts on a full card work in memory, until the card has room again.

It counts and delivers as usual, but records no video, and a power cut loses what it has not sent.
"""

import os
import shutil
import tempfile
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path

from device.storage.library import LIBRARY_FILE
from device.storage.outbox import OUTBOX_FILE
from device.storage.salvage import DAMAGED_FOLDER
from fieldrecords.errors import InputError
from fieldrecords.whole_file import move_whole

_IN_MEMORY = Path("/dev/shm")
_TRIAL_BYTES = 1_000_000  # a night's records
_ROOM_TO_RETURN_BYTES = 20_000_000  # so much more, that the unit does not go back and forth
_OUTBOX_PARTS = (OUTBOX_FILE, f"{OUTBOX_FILE}-wal")
_LEFT_BEHIND = shutil.ignore_patterns(
    "segments", "clips", "*.lock", "*-shm", f"{LIBRARY_FILE}*", DAMAGED_FOLDER
)


def spare_of(data: Path) -> Path:
    memory = _IN_MEMORY if _IN_MEMORY.is_dir() else Path(tempfile.gettempdir())
    name = blake2b(os.fsencode(data.resolve()), digest_size=6).hexdigest()
    return memory / f"smoltwatch-{name}"


def takes_writes(folder: Path) -> bool:
    """By trial, since a quota or a failing card may refuse what the free space allows."""
    try:
        with tempfile.TemporaryFile(dir=folder) as trial:
            trial.write(bytes(_TRIAL_BYTES))
            trial.flush()
            os.fsync(trial.fileno())
            return True
    except OSError:
        return False


def can_return(data: Path) -> bool:
    """Whether the card has room for the outbox that is in memory."""
    parts = (spare_of(data) / name for name in _OUTBOX_PARTS)
    needed = _ROOM_TO_RETURN_BYTES + sum(part.stat().st_size for part in parts if part.exists())
    return shutil.disk_usage(data).free >= needed and takes_writes(data)


def working_folder(data: Path) -> Path | None:
    """The data folder, or else its spare. None if neither can be written to."""
    spare = spare_of(data)
    if spare.exists() and not _is_ours(spare):
        raise InputError(f"{spare}: it belongs to another user; remove it")
    if spare.exists() and can_return(data):
        _bring_back(spare, data)
    if not spare.exists() and takes_writes(data):
        return data
    if not spare.exists():
        draft = Path(tempfile.mkdtemp(prefix=f"{spare.name}-", dir=spare.parent))
        try:
            shutil.copytree(data, draft, ignore=_LEFT_BEHIND, dirs_exist_ok=True)
            draft.chmod(0o700)
            if takes_writes(draft):
                draft.rename(spare)
        except OSError:
            return None
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return spare if spare.exists() and takes_writes(spare) else None


def _is_ours(spare: Path) -> bool:
    return not hasattr(os, "getuid") or spare.lstat().st_uid == os.getuid()


def _bring_back(spare: Path, data: Path) -> None:
    """The spare outbox began as a copy of the card's, so it has all that that one has."""
    with suppress(OSError):
        parts = [name for name in _OUTBOX_PARTS if (spare / name).exists()]
        for name in parts:
            shutil.copyfile(spare / name, data / f".{name}.part")
        # A log must never be replayed into a file that it does not belong to.
        for ending in ("-wal", "-shm") if parts else ():
            (data / f"{OUTBOX_FILE}{ending}").unlink(missing_ok=True)
        for name in parts:
            move_whole(data / f".{name}.part", data / name)
        gone = Path(tempfile.mkdtemp(prefix=f"{spare.name}-", dir=spare.parent))
        shutil.rmtree(spare.replace(gone / "returned").parent)

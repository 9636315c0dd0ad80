"""Holds records that were stamped with the uptime until the unit knows the true time.

A record's id follows from its time, so it cannot enter the outbox sooner.
"""

from collections.abc import Iterable
from contextlib import suppress
from datetime import timedelta
from uuid import uuid4

import msgspec

from device.storage.outbox import Outbox
from device.system.clock import Setting, read_setting
from fieldrecords.records import decode_field_record, encode
from fieldrecords.records.base import Record
from fieldrecords.records.watch import CLOCK_NOT_SET, Span

HELD = "held/"  # then the boot, then anything
OPEN_SPAN = "open-span/"  # then the boot and the source: a span that has not ended yet
_AT_ONCE = 500


def held_key(boot: str) -> str:
    return f"{HELD}{boot}/{uuid4().hex}"


def pack_held(stamped: Iterable[Record]) -> bytes:
    return b"\n".join(map(encode, stamped))


def retime(record: Record, setting: Setting) -> Record:
    """Where the setting is only a guess, the record is marked so that no estimate uses it."""
    offset = timedelta(microseconds=max(setting.offset_us, 0))
    changes: dict[str, object] = {
        name: moment + offset for name in ("time", "end") if (moment := getattr(record, name, None))
    }
    if not setting.known and isinstance(record, Span):
        changes["blind"] = CLOCK_NOT_SET
    elif not setting.known and hasattr(record, "clock_suspect"):
        changes["clock_suspect"] = True
    return msgspec.structs.replace(record, **changes)


def retime_held(held: bytes, setting: Setting | None) -> list[Record]:
    setting = setting or Setting("unknown", 0)
    records = []
    for line in held.splitlines():
        with suppress(ValueError):  # damaged on the card, and no reason to hold back the others
            records.append(retime(decode_field_record(line), setting))
    return records


def boot_of(key: str) -> str:
    return key.split("/")[1]


def release_earlier_boots(outbox: Outbox, boot: str) -> None:
    """They will learn no more about their time, so what they held goes as it is."""
    left = outbox.positions(OPEN_SPAN) | outbox.positions(HELD)
    keys = [key for key in left if boot_of(key) != boot]
    settings = {old: read_setting(outbox, old) for old in set(map(boot_of, keys))}
    records = (r for key in keys for r in retime_held(left[key], settings[boot_of(key)]))
    outbox.put(records, dict.fromkeys(keys))


def release(outbox: Outbox, boot: str, setting: Setting) -> None:
    """Moves some of this boot's held records into the outbox."""
    if held := outbox.positions(f"{HELD}{boot}/", limit=_AT_ONCE):
        records = [record for value in held.values() for record in retime_held(value, setting)]
        outbox.put(records, dict.fromkeys(held))

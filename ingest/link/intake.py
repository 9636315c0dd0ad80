"""Decides what becomes of one message from a unit: stored, set aside or refused."""

import logging
import sqlite3
from contextlib import suppress
from typing import NamedTuple

from fieldrecords import wire
from fieldrecords.packing import unpack
from fieldrecords.records import decode_field_record
from fieldrecords.records.base import Record
from fieldrecords.topics import STATUS, Topic
from ingest.link.inbox import Message
from ingest.store import Store, set_aside
from ingest.store.contacts import note_heard, note_online

log = logging.getLogger("ingest.link")


class Answer(NamedTuple):
    """To be sent only once the transaction has been committed."""

    batch: str
    refused: str | None = None


def take_in(store: Store, message: Message) -> Answer | None:
    """For a unit that the office knows. The topic alone says which: the broker vouches for it."""
    site, unit, channel = message.topic
    try:
        if channel == STATUS:
            _take_status(store, message)
            return None
        batch = wire.decode_batch(message.payload)
    except ValueError as error:
        set_message_aside(store, message, str(error))
        return None
    if not message.retained:
        note_heard(store, site, unit)
    return Answer(batch.batch, _take_records(store, message.topic, batch))


def turn_away(store: Store, message: Message) -> Answer | None:
    """For a unit in no site file. It keeps its records, and is told why."""
    site, unit, _ = message.topic
    reason = f"no site file at this office lists unit {unit} of site {site} on this broker"
    set_aside.keep_message(store, site, unit, reason, b"")
    with suppress(ValueError):
        return Answer(wire.decode_batch(message.payload).batch, reason)
    return None


def set_message_aside(store: Store, message: Message, reason: str) -> None:
    site, unit, channel = message.topic
    content = message.payload
    with suppress(ValueError):
        content = unpack(content)
    set_aside.keep_message(store, site, unit, f"unreadable message on {channel}: {reason}", content)


def _take_status(store: Store, message: Message) -> None:
    site, unit, _ = message.topic
    # An empty message is how a retained one is cleared.
    online = bool(message.payload) and wire.decode_status(message.payload).online
    if online and not message.retained:
        note_heard(store, site, unit)
    else:
        note_online(store, site, unit, online)


def _take_records(store: Store, topic: Topic, batch: wire.Batch) -> str | None:
    """Returns why the batch is refused, if it is."""
    site, unit, _ = topic
    sound: list[tuple[bytes, Record]] = []
    unsound: list[tuple[bytes, str]] = []
    for body in map(bytes, batch.records):
        try:
            sound.append((body, decode_field_record(body)))
        except Exception as error:  # a record's own checks may raise anything
            unsound.append((body, str(error)))
    if _try_adding(store, topic, [record for _, record in sound]):
        # One record that cannot be stored must not hold back its batch for ever.
        failures = ((body, _try_adding(store, topic, [record])) for body, record in sound)
        unsound += [(body, reason) for body, reason in failures if reason]
    if not unsound:
        return None
    if not set_aside.room_for_records(store, site, unit):
        return "too many of its records have been set aside; upgrade the office"
    for body, reason in unsound:
        set_aside.keep_record(store, site, unit, reason, body)
    log.warning("set aside %d records from %s/%s: %.200r", len(unsound), site, unit, unsound[0][1])
    return None


def _try_adding(store: Store, topic: Topic, records: list[Record]) -> str | None:
    """Returns what is wrong with the records. What is wrong with the store is raised."""
    try:
        store.add(topic.site, topic.unit, records)
    except (sqlite3.Error, MemoryError, OSError):
        raise
    except Exception as error:
        return f"cannot be stored: {error!r}"
    return None

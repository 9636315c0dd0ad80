"""The office's client of one broker: commits what units send, and only then acknowledges it."""

import logging
import secrets
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import msgspec

from fieldrecords import wire
from fieldrecords.connection import Connection, Patience, Session
from fieldrecords.login import Login
from fieldrecords.packing import LARGEST_MESSAGE_BYTES, unpack
from fieldrecords.topics import ACKS, FROM_UNIT, HEARTBEAT, RECORDS, STATUS, Topic, parse_topic
from ingest.link.inbox import MOST_FROM_UNIT, Inbox, Message
from ingest.link.intake import Answer, set_message_aside, take_in, turn_away
from ingest.store import Store
from ingest.store.contacts import note_heard
from ingest.store.identity import store_name

# Messages share a commit for this long: one disk flush for many units, and the write lock is
# soon free again for a reviewer.
COMMIT_EVERY_S = 0.2
_IDLE_S = 0.2
_RETRY_S = 0.5
_QUIET_S = 60  # between warnings about a flood

Handler = Callable[[str, str, bytes], object]

log = logging.getLogger("ingest.link")


class Receiver:
    """The network thread only queues, so a busy store never costs the connection.

    Records have a thread to themselves; heartbeats and footage share another.
    """

    def __init__(
        self,
        store: Store,
        name: str,
        login: Callable[[], Login],
        units: set[tuple[str, str]],
        handlers: Mapping[str, Handler],
        patience: Patience,
    ) -> None:
        self.units = units
        self._store, self._login, self._handlers = store, login, handlers
        self._records, self._side = Inbox(), Inbox()
        self._connection = Connection(name, self._new_session, self._opened, patience, log)
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._work, args=[job], name=job.__name__, daemon=True)
            for job in (self._store_records, self._handle_side)
        ]
        self._in_hand: list[Message] = []
        self._announced: str | None = None  # the store's name, as units were last told it
        self._warned_at = float("-inf")
        self._faults: dict[str, str] = {}

    def start(self) -> None:
        self._connection.start()
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._records.close()
        self._side.close()
        for thread in self._threads:
            thread.join(5)
        self._connection.stop()

    @property
    def problem(self) -> str | None:
        return self._connection.problem or self._faults.get(self._store_records.__name__)

    @property
    def alive(self) -> bool:
        return self._connection.alive and all(thread.is_alive() for thread in self._threads)

    def publish(self, topic: Topic, payload: bytes) -> bool:
        return self._connection.publish(str(topic), payload)

    def _new_session(self) -> Session:
        channels = {str(Topic("+", "+", channel)): 1 for channel in FROM_UNIT}
        # A random id, since Mosquitto lets any client take over one that it can guess.
        return Session(self._login(), secrets.token_hex(11), channels, self._receive)

    def _opened(self) -> None:
        self._announced = None

    def _receive(self, name: str, payload: bytes, retained: bool) -> None:
        topic = parse_topic(name)
        if topic is None or (topic[:2] not in self.units and topic.channel != RECORDS):
            return
        inbox = self._records if topic.channel in (RECORDS, STATUS) else self._side
        payload = payload[: LARGEST_MESSAGE_BYTES + 1]  # enough to be refused for
        queued = inbox.put(Message(topic, payload, retained))
        if not queued and time.monotonic() - self._warned_at > _QUIET_S:
            self._warned_at = time.monotonic()
            log.warning("too many messages wait from %r; dropping more", name)

    def _work(self, job: Callable[[], bool]) -> None:
        """`job` returns whether it wrote to the store, which shows that a fault has cleared."""
        while not self._stopping.is_set():
            try:
                if job():
                    self._faults.pop(job.__name__, None)
            except Exception as error:  # such as a full disk; nothing has been acknowledged
                fault = f"{self._store.path}: {error}"
                if fault != self._faults.get(job.__name__):
                    expected = isinstance(error, sqlite3.OperationalError | OSError)
                    log.error("cannot store what units send: %s", fault, exc_info=not expected)
                self._faults[job.__name__] = fault
                self._stopping.wait(_RETRY_S)
        with suppress(Exception):
            self._store.close()

    def _store_records(self) -> bool:
        self._announce()
        if not self._in_hand and (first := self._records.take(_IDLE_S)):
            self._in_hand.append(first)
        messages, self._in_hand = self._in_hand, []
        if not messages:
            return False
        try:
            with self._store.transaction():
                name = store_name(self._store)
                answers = [(m.topic, self._judge(m)) for m in self._with_more(messages)]
        except sqlite3.OperationalError:  # full or locked: trying again saves units sending again
            self._in_hand = messages[:MOST_FROM_UNIT]
            raise
        for topic, answer in answers:
            if answer:
                self._acknowledge(topic.site, topic.unit, name, *answer)
        return True

    def _with_more(self, messages: list[Message]) -> Iterator[Message]:
        """These, then others that wait, which are added to the list."""
        deadline = time.monotonic() + COMMIT_EVERY_S
        yield from messages
        while time.monotonic() < deadline and (message := self._records.take()):
            messages.append(message)
            yield message

    def _judge(self, message: Message) -> Answer | None:
        judge = take_in if message.topic[:2] in self.units else turn_away
        return judge(self._store, message)

    def _announce(self) -> None:
        """Tells units that the office listens, so that none sits out a long wait to send again."""
        name = store_name(self._store)
        if name != self._announced and self._connection.session:
            self._announced = name
            for site, unit in sorted(self.units):
                self._acknowledge(site, unit, name)

    def _acknowledge(
        self, site: str, unit: str, name: str, batch: str | None = None, refused: str | None = None
    ) -> None:
        ack = wire.Ack(wire.VERSION, name, int(time.time()), batch, refused)
        self.publish(Topic(site, unit, ACKS), msgspec.json.encode(ack))

    def _handle_side(self) -> bool:
        message = self._side.take(_IDLE_S)
        if message is None or message.retained:
            return False
        (site, unit, channel), payload, _ = message
        try:
            if channel == HEARTBEAT:
                payload = unpack(payload)
                wire.check_nesting(payload)
                note_heard(self._store, site, unit)
            elif len(payload) > LARGEST_MESSAGE_BYTES:
                raise ValueError(f"over the limit of {LARGEST_MESSAGE_BYTES:,} bytes")
            if channel in self._handlers:
                self._handlers[channel](site, unit, payload)
        except (ValueError, RecursionError) as error:
            with self._store.transaction():
                set_message_aside(self._store, message, str(error))
        return True

"""The unit's link to the office: delivers the outbox, and carries heartbeats and footage."""

import logging
import queue
import sqlite3
import threading
import time
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import Self

from device.storage.outbox import Outbox
from device.uplink.sender import Sender
from fieldrecords import wire
from fieldrecords.connection import Connection, Patience, Presence, Session
from fieldrecords.login import read_login, unit_user
from fieldrecords.packing import pack
from fieldrecords.site import Site
from fieldrecords.topics import ACKS, FOOTAGE, HEARTBEAT, RECORDS, REQUESTS, STATUS, Topic

POLL_S = 0.2  # other processes write to the outbox, so it has to be looked at
# With nothing to send, a drain still gives a restored office this long to ask for records again.
LAST_CALL_S = 2.0
MOST_ACKS_WAITING = 1000

log = logging.getLogger(__name__)


class Uplink:
    """Works on its own threads, whether or not broker and office are there.

    With `hurry`, records go at once instead of being gathered. `on_request` is called on the
    network thread, and must be quick.
    """

    def __init__(
        self,
        site: Site,
        unit: str,
        data: Path,
        *,
        hurry: bool = False,
        on_request: Callable[[bytes], object] | None = None,
        patience: Patience = Patience(),  # noqa: B008  It is frozen.
    ) -> None:
        self._site, self._unit, self._data = site, unit, data
        self._hurry, self._on_request = hurry, on_request
        self._outbox = Outbox(data, site.name, unit)
        self._sender = Sender(
            self._outbox, site.broker, patience, lambda batch: self._publish(RECORDS, batch)
        )
        self._connection = Connection(
            site.broker.url, self._new_session, self._wake, patience, log, site.broker.keepalive_s
        )
        self._acks: queue.Queue[wire.Ack | None] = queue.Queue(MOST_ACKS_WAITING)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="uplink", daemon=True)
        self._started_at = time.monotonic()
        self._drained_at = float("-inf")  # when the outbox was last seen with nothing waiting
        self._draining = False
        self._session: Session | None = None
        self._fault: str | None = None

    def start(self) -> None:
        self._started_at = time.monotonic()
        self._connection.start()
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._wake()
        self._thread.join(5)
        self._connection.stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def connected(self) -> bool:
        return self._connection.session is not None

    @property
    def alive(self) -> bool:
        return self._thread.is_alive() and self._connection.alive

    @property
    def problem(self) -> str | None:
        """Why records are not getting through, if they are not."""
        return self._connection.problem or self._fault or self._sender.problem

    def wait_drained(self, timeout_s: float | None = None) -> bool:
        """Whether the office has stored all that is in the outbox now."""
        asked_at = time.monotonic()
        self._draining = True
        self._wake()
        while self._drained_at < asked_at:
            if timeout_s is not None and time.monotonic() - asked_at > timeout_s:
                break
            time.sleep(0.01)
        self._draining = False
        return self._drained_at >= asked_at

    def send_heartbeat(self, text: bytes) -> bool:
        """False if the broker is away. `text` is JSON."""
        return self._publish(HEARTBEAT, pack(text) if self._site.broker.compress else text)

    def send_footage(self, piece: bytes, timeout_s: float = 10) -> bool:
        """Waits until records and the last piece have left, so a record waits one piece at most."""
        deadline = time.monotonic() + timeout_s
        while (session := self._connection.session) and not self._stopping.is_set():
            if session.idle and not self._sender.busy:
                return self._publish(FOOTAGE, piece)
            if time.monotonic() > deadline:
                break
            time.sleep(0.01)
        return False

    def _topic(self, channel: str) -> str:
        return str(Topic(self._site.name, self._unit, channel))

    def _publish(self, channel: str, payload: bytes) -> bool:
        return self._connection.publish(self._topic(channel), payload)

    def _new_session(self) -> Session:
        login = read_login(self._site.broker, unit_user(self._site.name, self._unit))
        # The same each time, so that the broker ends a stale connection before its will can
        # mislead; and secret, since Mosquitto lets any client take over an id that it knows.
        secret = repr((login.user, login.password, self._data.resolve())).encode()
        return Session(
            login,
            client_id=blake2b(secret, digest_size=11).hexdigest(),
            subscriptions={self._topic(ACKS): 0, self._topic(REQUESTS): 0},
            on_message=self._receive,
            presence=Presence(self._topic(STATUS), wire.ONLINE, wire.OFFLINE),
        )

    def _receive(self, topic: str, payload: bytes, _retained: bool) -> None:
        try:
            if topic == self._topic(ACKS):
                self._wake(wire.decode_ack(payload))
            elif self._on_request:
                self._on_request(payload)
        except Exception as error:  # no message may take the connection down
            log.warning("ignored a message on %s: %r", topic, error)

    def _wake(self, ack: wire.Ack | None = None) -> None:
        try:
            self._acks.put_nowait(ack)
        except queue.Full:
            log.debug("dropped an acknowledgement; its batch will go again")

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                ack = self._acks.get(timeout=POLL_S)
            except queue.Empty:
                ack = None
            try:
                self._step(ack)
                self._fault = None
            except Exception as error:  # such as a full disk, which may clear
                fault = f"{self._data}: the outbox failed: {error}"
                if fault != self._fault:
                    log.warning("%s", fault, exc_info=not isinstance(error, sqlite3.Error))
                self._fault = fault
        self._outbox.close()

    def _step(self, ack: wire.Ack | None) -> None:
        now, session = time.monotonic(), self._connection.session
        if session and session is not self._session:
            self._session = session
            self._sender.restart(now)
        if ack:
            self._sender.take(ack, now)
        if session:
            self._sender.step(now, hurry=self._hurry or self._draining)
        settled = self._sender.answered or now - self._started_at > LAST_CALL_S
        if self._draining and settled and not self._outbox.waiting(0, 1):
            self._drained_at = now

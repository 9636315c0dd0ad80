"""The unit's side of delivery: which records go when, and which an acknowledgement releases.

It has no thread, socket or clock of its own, so a night can be replayed through it in a second.
"""

import logging
import secrets
from collections.abc import Callable
from dataclasses import dataclass

from device.storage.outbox import Outbox
from fieldrecords.connection import Patience
from fieldrecords.packing import LARGEST_MESSAGE_BYTES, pack
from fieldrecords.site.broker import Broker
from fieldrecords.wire import Ack, encode_batch

BATCHES_IN_FLIGHT = 4  # keeps the office busy while acknowledgements cross the link
# Batches grow while the link keeps up and shrink when it does not: a weak link must finish one.
SMALLEST_BATCH, FIRST_BATCH, LARGEST_BATCH = 16, 125, 2000
BATCH_BYTES = LARGEST_MESSAGE_BYTES // 2
# A quiet unit saves up this many sends, so that a technician's test fish shows at once.
SAVED_SENDS = 5
# Two offices on one broker would otherwise have the unit send its season to each in turn.
SHUN_REPLACED_STORE_S = 3600
SECONDS_PER_DAY = 86_400

log = logging.getLogger("device.uplink")


@dataclass(frozen=True)
class _Flight:
    seqs: list[int]  # empty in a probe
    sent_at: float


class Sender:
    """Sends nothing but an empty batch, a probe, until the office has answered one.

    A batch has a random name that is held only in memory, and an acknowledgement releases only
    the batch that it names. So none that is stale, guessed or meant for another outbox can.
    """

    def __init__(
        self, outbox: Outbox, broker: Broker, patience: Patience, publish: Callable[[bytes], object]
    ) -> None:
        self._outbox, self._broker, self._patience = outbox, broker, patience
        self._publish = publish
        self._gap_s = broker.batch_gap_s
        self._flights: dict[str, _Flight] = {}  # oldest first
        self._sent_to = 0  # the last sequence number sent
        self._batch_size = FIRST_BATCH
        self._wait_s = patience.office_s
        self._deadline: float | None = None
        self._sends_spent_to = float("-inf")
        self._store: str | None = None
        self._replaced_at: dict[str, float] = {}
        self._unsaved: list[int] = []  # acknowledged, but the disk has not taken that yet
        self._office_time = 0
        self.answered = False
        self.problem: str | None = None

    @property
    def busy(self) -> bool:
        """Records are on their way, and should have the link to themselves."""
        return self.answered and bool(self._flights)

    def restart(self, now: float) -> None:
        """The connection is new, or the office is: whatever was in flight is lost."""
        self._flights.clear()
        self._wait_s = self._patience.office_s
        self._probe(now)

    def step(self, now: float, *, hurry: bool) -> None:
        if self._deadline is not None and now > self._deadline:
            self._time_out(now)
        while self.answered and len(self._flights) < BATCHES_IN_FLIGHT:
            if not self._send_batch(now, hurry):
                break
        self._save()

    def take(self, ack: Ack, now: float) -> None:
        if now - self._replaced_at.get(ack.store, float("-inf")) < SHUN_REPLACED_STORE_S:
            return
        if ack.batch is None:
            self.restart(now)
        elif ack.batch in self._flights:
            if ack.refused is None:
                self._land(ack, ack.batch, now)
            else:
                self._complain(f"the office refuses this unit's records: {ack.refused[:200]!r}")

    def _land(self, ack: Ack, batch: str, now: float) -> None:
        moved = ack.store != self._store
        if moved:
            self._follow(ack.store, now)
        # Messages keep their order, so any batch sent before this one has been dropped.
        overtaken = next(iter(self._flights)) != batch
        flight = self._flights.pop(batch)
        self._unsaved += flight.seqs
        self._office_time = ack.time
        if moved or overtaken or not flight.seqs:
            self._flights.clear()
            self._sent_to = 0
        if flight.seqs:
            self._wait_s = self._patience.office_s
            if now - flight.sent_at < self._wait_s / 4 and len(flight.seqs) >= self._batch_size:
                self._batch_size = min(2 * self._batch_size, LARGEST_BATCH)
        self._deadline = now + self._wait_s if self._flights else None
        self.answered, self.problem = True, None
        self._save()

    def _follow(self, store: str, now: float) -> None:
        self._unsaved.clear()
        if recalled := self._outbox.follow_store(store):
            log.info("the office's store is new or restored: sending %d records again", recalled)
        if self._store:
            self._replaced_at[self._store] = now
        self._store = store

    def _save(self) -> None:
        if self._unsaved:
            keep_s = self._broker.keep_days * SECONDS_PER_DAY
            self._outbox.release(self._unsaved, self._office_time, keep_s)
            self._unsaved = []

    def _time_out(self, now: float) -> None:
        if self.answered:
            self._batch_size = max(self._batch_size // 4, SMALLEST_BATCH)
        self._wait_s = self._patience.doubled(self._wait_s)
        if not self.problem:
            self._complain("the office does not answer")
        # Batches in flight may still be answered, late. Of the probes, only the last few matter.
        probes = [name for name, flight in self._flights.items() if not flight.seqs]
        for name in probes[:-BATCHES_IN_FLIGHT]:
            del self._flights[name]
        self._probe(now)

    def _complain(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("%s; records are kept until it has them", problem)
        self.problem = problem

    def _probe(self, now: float) -> None:
        self.answered, self._deadline = False, None
        self._send([], now)

    def _send_batch(self, now: float, hurry: bool) -> bool:
        rows = self._outbox.waiting(self._sent_to, self._batch_size)
        if not rows:
            return False
        if not (hurry or len(rows) == self._batch_size or self._spend_send(now)):
            return False
        size = 0
        for count, (_, body) in enumerate(rows):
            size += len(body) + 1
            if size > BATCH_BYTES and count:
                rows = rows[:count]
                break
        self._sent_to = rows[-1][0]
        self._send(rows, now)
        return True

    def _spend_send(self, now: float) -> bool:
        """A token bucket: one send is earned every `batch_gap_s`."""
        spent_to = max(self._sends_spent_to, now - SAVED_SENDS * self._gap_s) + self._gap_s
        if spent_to > now:
            return False
        self._sends_spent_to = spent_to
        return True

    def _send(self, rows: list[tuple[int, bytes]], now: float) -> None:
        name = secrets.token_hex(8)
        payload = encode_batch(name, (body for _, body in rows))
        self._flights[name] = _Flight([seq for seq, _ in rows], now)
        if self._deadline is None:
            self._deadline = now + self._wait_s
        self._publish(pack(payload) if self._broker.compress else payload)

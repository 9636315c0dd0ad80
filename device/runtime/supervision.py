"""Keeps one source running: notices when it fails or sticks, and starts it again."""

import logging
import sqlite3
import time
from collections.abc import Callable

from device.runtime.workers import Failure, Worker
from device.sources.source import STUCK_AFTER_S
from fieldrecords.backoff import doubled
from fieldrecords.errors import InputError
from fieldrecords.heartbeat import LONGEST_PROBLEM, SourceHealth

log = logging.getLogger(__name__)

FIRST_PAUSE_S = 1.0
LONGEST_PAUSE_S = 60.0  # a camera that is plugged in again loses at most a minute
_STEADY_S = 120.0  # a worker that lasted this long starts the pauses afresh
_RECOVERED_S = 40.0  # a worker that works for less than this has not cured the trouble
_LOADING_S = 120.0  # a Pi Zero is slow to import OpenCV from a cold card
_DRAIN_TRIES = 3


class Supervised:
    def __init__(
        self, name: str, start: Callable[[], Worker], *, live: bool, draining: bool
    ) -> None:
        self.name, self.live = name, live
        self.worker: Worker | None = None
        self.failure: Failure | None = None  # of the last worker, until a new one is at work
        self.finished = False  # only when draining
        self.restarts = 0
        self.has_worked = False
        self._start, self._draining = start, draining
        self._started_s = self._due_s = 0.0
        self._pause_s = FIRST_PAUSE_S
        self._unwell_since_s: float | None = None
        self._logged: Failure | None = None
        self._stuck: list[Worker] = []
        self._replaced = False  # the worker has been asked to make way for one with new settings

    @property
    def stuck_workers(self) -> int:
        """How many were given up and still have not ended."""
        self._stuck = [worker for worker in self._stuck if worker.alive()]
        return len(self._stuck)

    @property
    def verdict(self) -> bool | str | None:
        """On a camera's settings: True if it works with them, why if not, and None until known."""
        if self.failure:
            return self.failure.cause
        return True if self.worker and self.worker.status.proven and not self._replaced else None

    def restart(self, start: Callable[[], Worker]) -> None:
        """With new settings. The old worker first stores what it has in hand."""
        self._start, self.failure = start, None
        self._due_s, self._pause_s = 0.0, FIRST_PAUSE_S
        if self.worker:
            self._replaced = True
            self.worker.ask_to_stop()

    def tend(self) -> None:
        now, worker = time.monotonic(), self.worker
        if worker is None:
            if not self.finished and now >= self._due_s:
                self._begin(now)
        elif not worker.alive():
            self._ended(now, worker.failure)
        elif now > self._deadline_s(worker):
            worker.give_up()
            self._stuck.append(worker)
            self._ended(now, Failure(f"no answer for {STUCK_AFTER_S:g} s"))
        elif self._is_at_work(worker) or now - self._started_s > _RECOVERED_S:
            self.failure, self.has_worked = None, True
        if self.health().state in ("blind", "failing"):
            self._unwell_since_s = self._unwell_since_s or now
        elif now - self._started_s > _RECOVERED_S or not self.restarts:
            self._unwell_since_s = None

    def _is_at_work(self, worker: Worker) -> bool:
        return worker.status.state in ("watching", "blind") or (self.live and worker.status.proven)

    def _deadline_s(self, worker: Worker) -> float:
        beat_s = worker.status.beat_s
        return self._started_s + _LOADING_S if beat_s is None else beat_s + STUCK_AFTER_S

    def again(self) -> None:
        """Runs a source that had finished once more."""
        self.finished = False

    def _begin(self, now: float) -> None:
        self._started_s = now
        try:
            self.worker = self._start()
        except (OSError, InputError, sqlite3.Error, RuntimeError) as error:
            self._ended(now, Failure(str(error)))

    def _ended(self, now: float, failure: Failure | None) -> None:
        self.worker = None
        if self._replaced:
            self._replaced = False
            return
        if self._draining and (not failure or failure.bad_input or self.restarts >= _DRAIN_TRIES):
            self.failure, self.finished = failure, True
            return
        if now - self._started_s > _STEADY_S:
            self._pause_s, self._logged = FIRST_PAUSE_S, None
        failure = failure or Failure("it stopped by itself")
        may_end_the_unit = failure.bad_input and not self.live and not self.restarts
        if failure != self._logged and not may_end_the_unit:  # then the command tells it
            self._logged = failure
            log.warning("%s: %s; starting it again", self.name, failure.cause)
        self.failure = failure
        self.restarts += 1
        self._due_s = now + self._pause_s
        self._pause_s = doubled(self._pause_s, LONGEST_PAUSE_S)

    def health(self) -> SourceHealth:
        for_s = round(time.monotonic() - self._unwell_since_s) if self._unwell_since_s else 0
        if self.failure:
            cause = self.failure.cause[:LONGEST_PROBLEM]
            return SourceHealth("failing", cause, for_s, restarts=self.restarts)
        if self.worker is None:
            return SourceHealth("resting" if self.finished else "starting", restarts=self.restarts)
        status = self.worker.status
        for_s = for_s if status.state == "blind" else 0
        problem = "; ".join(filter(None, [status.blind, status.problem]))[:LONGEST_PROBLEM]
        return SourceHealth(
            status.state, problem or None, for_s, status.fps, self.restarts, status.doubt
        )

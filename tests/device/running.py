"""Runs one source as the unit would, on a thread, with a real outbox."""

import sqlite3
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

from device.runtime.workers import ThreadWorker, UnitContext
from device.storage.outbox import Outbox
from device.system.clock import Clock
from fieldrecords.records import decode_field_record
from fieldrecords.records.base import Record


def until(condition, timeout_s=90):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return result


def records_in(data, kind=Record):
    """Every record in a unit's outbox, acknowledged or not."""
    if not (data / "outbox.sqlite").exists():
        return []
    with closing(sqlite3.connect(data / "outbox.sqlite", timeout=30)) as db:
        try:
            bodies = db.execute("SELECT body FROM records ORDER BY seq").fetchall()
        except sqlite3.OperationalError:  # the unit is still making it
            return []
    return [r for (body,) in bodies if isinstance(r := decode_field_record(body), kind)]


class Running(ThreadWorker):
    """`status.problem` is what the source reported, and `failure.cause` what it raised."""

    def __init__(self, source, unit_context):
        super().__init__(source, unit_context)
        self.data = unit_context.data

    def records(self, kind=Record):
        return records_in(self.data, kind)

    def until(self, condition):
        until(lambda: condition() or not self.alive())
        result = condition()
        assert result, f"the source ended first: {self.failure}"
        return result

    def ended(self):
        """Waits for the source to return or raise, and gives the failure, if any."""
        until(lambda: not self.alive())
        return self.failure


@contextmanager
def run_source(source, data, *, draining=False, site="betsie", unit="weir", machine=None):
    """The open span is committed when the block ends."""
    with closing(Outbox(data, site, unit)) as outbox:
        clock = Clock(outbox, trusted=machine is None, machine=machine)
        clock.check()
    run = Running(source, UnitContext(SimpleNamespace(name=site), unit, data, clock.boot, draining))
    try:
        yield run
    finally:
        run.ask_to_stop()
        run.ended()

"""Works through a unit's file sources, and waits until the office has stored everything."""

import logging
import time
from collections.abc import Callable

from device.system.retiming import HELD
from device.unit import TICK_S, RunningUnit
from fieldrecords.errors import InputError

log = logging.getLogger(__name__)

_SAY_WAITING_AFTER_S = 5.0
_PATIENCE_S = 5.0  # with an office that is away, when there is bad input to report
_ANSWER_WAIT_S = 10.0
_CLIP_STALL_S = 90.0


# Is told the stage, and the share of it that is done.
Report = Callable[[str, float], None]


def drain(unit: RunningUnit, report: Report) -> None:
    """Counts and reads the files, and then delivers records and clips.

    A source's failure is raised once what the others found has been delivered.
    """
    for name in unit.left_out:
        log.warning("%s is live, so --drain leaves it out", name)
    while not all(source.finished for source in unit.sources):
        # Bad input is refused before any word about the link.
        if unit.outbox.waiting(0, 1):
            unit.connect()
        _tick(unit)
        shares = [
            1.0 if source.finished else (source.worker and source.worker.status.share_done) or 0.0
            for source in unit.sources
        ]
        report("Reading files", sum(shares) / len(shares))
    failures = [
        failure.cause if failure.bad_input else f"{source.name}: {failure.cause}"
        for source in unit.sources
        if (failure := source.failure)
    ]
    if failures:
        if unit.outbox.waiting(0, 1) and _deliver_records(unit, _PATIENCE_S, report):
            _deliver_clips(unit, report)
        raise InputError(failures[0])
    _deliver_records(unit, None, report)
    _deliver_clips(unit, report)


def _tick(unit: RunningUnit) -> None:
    unit.tick()
    time.sleep(TICK_S / 2)


def _deliver_records(unit: RunningUnit, patience_s: float | None, report: Report) -> bool:
    unit.connect()
    backlog, moved_s, said = unit.outbox.backlog(), time.monotonic(), False
    most = backlog or 1
    while unit.outbox.positions(HELD, limit=1) or not unit.uplink.wait_drained(0.5):
        _tick(unit)
        if (left := unit.outbox.backlog()) != backlog:
            backlog, moved_s = left, time.monotonic()
        most = max(most, left)
        report("Sending records", 1 - left / most)
        idle_s = time.monotonic() - moved_s
        if patience_s is not None and idle_s > patience_s:
            return False
        if patience_s is None and idle_s > _SAY_WAITING_AFTER_S and not said:
            log.warning("waiting for the office to store %s records", f"{backlog:,}")
            said = True
    return True


def _deliver_clips(unit: RunningUnit, report: Report) -> None:
    """And the spans that the office asks for. Unlike records, they are not waited for for ever."""
    cameras = [source for source in unit.sources if source.name in unit.settings.cameras]
    work_done, moved_s, asked = None, time.monotonic(), False
    most = 1
    while True:
        for source in cameras:
            if not source.failure and unit.library.is_wanted(source.name):
                source.again()
        _tick(unit)
        most = max(most, left := unit.library.count_clips())
        if left:
            report("Sending clips", 1 - left / most)
        if (now_done := unit.upload.work_done) != work_done:
            work_done, moved_s, asked = now_done, time.monotonic(), False
        answered = (
            unit.heartbeat_timer.answered
        )  # read first: it comes after the office's open requests
        busy = unit.upload.has_mail or unit.library.has_work()
        if busy or not all(source.finished for source in cameras):
            limit_s = _CLIP_STALL_S if unit.uplink.connected else _ANSWER_WAIT_S
            if unit.upload.over_budget or time.monotonic() - moved_s > limit_s:
                break
        elif not asked:
            unit.heartbeat_timer.hurry()
            asked = True
        elif answered or time.monotonic() - moved_s > _ANSWER_WAIT_S:
            break
    if clips := unit.library.count_clips():
        why = "upload_mb_per_day is used up" if unit.upload.over_budget else "the office is away"
        log.warning("%d clips wait for the next run: %s", clips, why)

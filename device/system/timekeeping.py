"""Sets the unit's clock, and gives true times to what was stamped before it was set."""

import queue
from contextlib import suppress

from device.storage.library import Library
from device.storage.outbox import Outbox
from device.system.clock import Clock, read_setting, uptime_s
from device.system.retiming import release, release_earlier_boots
from fieldrecords.footage import OfficeTime


class Timekeeper:
    def __init__(self, clock: Clock, outbox: Outbox, library: Library) -> None:
        self._clock, self._outbox, self._library = clock, outbox, library
        self._answers: queue.Queue[tuple[OfficeTime, float]] = queue.Queue(10)
        self._earlier_boots_done = False

    def hear(self, answer: OfficeTime) -> None:
        """May be called from any thread."""
        with suppress(queue.Full):
            self._answers.put_nowait((answer, uptime_s()))

    def keep_time(self) -> None:
        clock = self._clock
        clock.check()
        while not self._answers.empty():
            answer, answered_s = self._answers.get()
            clock.hear_office(answer.time, answer.uptime_s, answered_s)
        if not self._earlier_boots_done:
            release_earlier_boots(self._outbox, clock.boot)
            self._earlier_boots_done = True
        for boot in self._library.boots_to_retime():
            setting = read_setting(self._outbox, boot)
            if setting and (setting.known or boot != clock.boot):
                self._library.retime(boot, setting.offset_us // 1000)
        if clock.setting.known:
            release(self._outbox, clock.boot, clock.setting)

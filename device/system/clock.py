"""The unit's time. A Pi has no clock of its own, and boots believing whatever it last saved.

Everything live is timed by the uptime, which never steps. The true time is the uptime plus an
offset that holds for one boot, and is kept in the outbox for every process to read.
"""

import logging
import platform
import time
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import msgspec

from device.storage.outbox import Outbox
from fieldrecords.heartbeat import ClockState
from fieldrecords.records.base import from_us, to_us

log = logging.getLogger(__name__)

EARLIEST = datetime(2025, 1, 1, tzinfo=UTC)  # before this software: such a clock was never set
_STEP_US = 500_000  # slewing moves both clocks alike, so more than this is a step
_RTC_AGREES_S = 60
_SLOWEST_ANSWER_S = 10.0  # the office's time is uncertain by half the round trip
_DRIFT_US = 2_000_000


def uptime_s() -> float:
    """Runs on through a suspend, where Linux offers that."""
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


@cache
def boot_id() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return f"booted-{round((time.time() - uptime_s()) / 60)}"


class Machine:
    """What the operating system says about its clock."""

    def boot(self) -> str:
        return boot_id()

    def offset_us(self) -> int:
        while True:  # a pause between the two readings would look like a step
            before, wall, after = uptime_s(), time.time(), uptime_s()
            if after - before < 0.01:
                return round((wall - before) * 1e6)

    def voucher(self) -> ClockState:
        """What the system clock's time can be believed on, if anything."""
        if Path("/run/systemd/timesync/synchronized").exists():
            return "network"
        with suppress(OSError, ValueError):
            rtc_s = int(Path("/sys/class/rtc/rtc0/since_epoch").read_text())
            if abs(rtc_s - time.time()) < _RTC_AGREES_S:
                return "rtc"
        small_board = platform.system() == "Linux" and platform.machine()[:3] in ("arm", "aar")
        return "unknown" if small_board else "system"


class Setting(msgspec.Struct, frozen=True):
    state: ClockState
    offset_us: int  # only the system clock's guess while the state is "unknown"

    @property
    def known(self) -> bool:
        return self.state != "unknown"

    def time_at(self, uptime: float) -> datetime:
        return from_us(round(uptime * 1e6) + self.offset_us)


def setting_key(boot: str) -> str:
    return f"clock/{boot}"


def read_setting(outbox: Outbox, boot: str) -> Setting | None:
    kept = outbox.position(setting_key(boot))
    return msgspec.json.decode(kept, type=Setting) if kept else None


class Clock:
    """Decides what the time is. Only the unit's main loop has one."""

    def __init__(self, outbox: Outbox, *, trusted: bool, machine: Machine | None = None) -> None:
        self._outbox, self._trusted = outbox, trusted
        self._machine = machine or Machine()
        self.boot = self._machine.boot()
        self._system_us = self._machine.offset_us()
        self._kept = read_setting(outbox, self.boot)
        self.setting = self._kept or Setting("unknown", self._system_us)

    def now(self) -> datetime:
        """Its best guess, if the time is not known."""
        return self.setting.time_at(uptime_s())

    def check(self) -> None:
        """Follows the system clock whenever there is reason to believe that."""
        offset_us = self._machine.offset_us()
        stepped = abs(offset_us - self._system_us) > _STEP_US
        if stepped:
            self._system_us = offset_us
        state = self._machine.voucher()
        if state == "unknown" and (stepped or self._trusted):
            state = "system"  # a step means that something, or someone, has just set it
        believable = Setting(state, offset_us).time_at(uptime_s()) >= EARLIEST
        if state != "unknown" and believable:
            moved = abs(self._system_us - self.setting.offset_us) > _STEP_US
            self._set(Setting(state, self._system_us if moved else self.setting.offset_us))
        self._keep()

    def hear_office(self, office_time: datetime, asked_s: float, answered_s: float) -> None:
        """Takes the office's time if there is no other. Both moments are uptimes."""
        if not 0 <= answered_s - asked_s <= _SLOWEST_ANSWER_S:
            return
        if not EARLIEST.year <= office_time.year < 2199:
            return
        offset_us = to_us(office_time) - round((asked_s + answered_s) / 2 * 1e6)
        doubt_us = _DRIFT_US + (answered_s - asked_s) * 1e6
        drifted = abs(offset_us - self.setting.offset_us) > doubt_us
        if not self.setting.known or (self.setting.state == "office" and drifted):
            self._set(Setting("office", offset_us))
            self._keep()

    def _set(self, setting: Setting) -> None:
        step_s = (setting.offset_us - self.setting.offset_us) / 1e6
        if step_s:
            log.info("the clock moved by %+.1f s (%s time)", step_s, setting.state)
        self.setting = setting

    def _keep(self) -> None:
        if self.setting != self._kept:
            self._outbox.put([], {setting_key(self.boot): msgspec.json.encode(self.setting)})
            self._kept = self.setting

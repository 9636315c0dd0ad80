"""Reboots the machine when a camera's killed process will not end, but not too often.

A process that is stuck in the kernel's camera driver keeps the camera until the next boot. The
limit goes by the time since the machine started, because a Pi's clock may be wrong after one.
"""

import logging
import os
import shlex
import subprocess
from collections.abc import Callable
from pathlib import Path

import msgspec

from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

# Only an installed unit has this set, so a laptop is never rebooted.
COMMAND_VARIABLE = "SMOLTWATCH_REBOOT_COMMAND"
REBOOTS_FILE = "reboots.json"
LINGERS_S = 120.0  # a driver that is only slow has let go by then
# How long the machine must have been up, by how many reboots there have been in a row.
LEAST_UPTIMES_S = (600, 3600, 2 * 3600, 4 * 3600, 8 * 3600, 12 * 3600)
_CURED_S = 24 * 3600  # a boot that lasted this long ends the row
_COMMAND_WAIT_S = 30


class _Reboots(msgspec.Struct):
    version: int = 1
    in_a_row: int = 0
    boot: str = ""  # in which the last was asked for


class Rebooter:
    def __init__(self, card: Path, boot: str, uptime_s: Callable[[], float]) -> None:
        self.notice: str | None = None  # for the office
        self._file, self._boot, self._uptime_s = card / REBOOTS_FILE, boot, uptime_s
        self._command = shlex.split(os.environ.get(COMMAND_VARIABLE, ""))
        self._since_s: float | None = None
        self._outcome: str | None = None  # of having asked in this run

    def tend(self, lingering: list[str]) -> None:
        """`lingering` names the cameras whose killed process has still not ended."""
        if not lingering:
            self._since_s = self.notice = None
            return
        now_s = self._uptime_s()
        self._since_s = now_s if self._since_s is None else self._since_s
        if now_s - self._since_s >= LINGERS_S:
            self.notice = f"camera {lingering[0]} is stuck in its driver: {self._reboot(now_s)}"

    def _reboot(self, now_s: float) -> str:
        if not self._command:
            return "only a reboot will free it"
        if self._outcome:
            return self._outcome
        past = self._read()
        if past.boot == self._boot:
            return "a reboot was asked for, and has not come"
        in_a_row = 0 if now_s >= _CURED_S else min(past.in_a_row, len(LEAST_UPTIMES_S) - 1)
        waiting = "the unit will reboot, but not so soon after it last started"
        if now_s < LEAST_UPTIMES_S[in_a_row]:
            return waiting
        try:
            noted = _Reboots(in_a_row=in_a_row + 1, boot=self._boot)
            write_whole(self._file, msgspec.json.encode(noted))
        except OSError:  # the next boot would not know of this one
            if now_s < LEAST_UPTIMES_S[-1]:
                return waiting
        try:
            subprocess.run(self._command, check=True, timeout=_COMMAND_WAIT_S)
            self._outcome = "the unit is rebooting"
        except (OSError, subprocess.SubprocessError) as error:
            self._outcome = f"the unit could not reboot: {error}"
        log.warning("a camera is stuck in its driver: %s", self._outcome)
        return self._outcome

    def _read(self) -> _Reboots:
        try:
            return msgspec.json.decode(self._file.read_bytes(), type=_Reboots)
        except FileNotFoundError:
            return _Reboots()
        except (OSError, msgspec.MsgspecError):
            return _Reboots(in_a_row=len(LEAST_UPTIMES_S))

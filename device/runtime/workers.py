"""The two ways to run a source: on a thread, or in a process that can be killed.

A serial port or a folder needs little memory and gets a thread. A camera gets a process, since a
stuck driver can hold the device, or the interpreter, until its process ends.
"""

import logging
import os
import pickle
import subprocess
import sys
import threading
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import msgspec

from device.sources.cameras.plan import CameraPlan, plan_camera
from device.sources.context import GivenUp, OutboxContext, Status
from device.sources.source import Source
from device.storage.data_folder import CAMERA_PROGRAM, CameraHeldError
from device.storage.outbox import Outbox
from fieldrecords.errors import InputError

if TYPE_CHECKING:
    from fieldrecords.site import Site

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class UnitContext:
    """The unit that a worker belongs to."""

    site: "Site"
    unit: str
    data: Path
    boot: str
    draining: bool
    card: Path | None = None  # the data folder, while that is full and `data` is in memory

    def outbox(self) -> Outbox:
        return Outbox(self.data, self.site.name, self.unit)


class Failure(msgspec.Struct, frozen=True):
    cause: str
    bad_input: bool = False
    held: bool = False  # by an earlier process, which only a reboot will end

    @classmethod
    def of(cls, error: Exception) -> "Failure":
        if isinstance(error, InputError | OSError):
            cause = str(error) or type(error).__name__
            return cls(cause, isinstance(error, InputError), isinstance(error, CameraHeldError))
        return cls(f"{type(error).__name__}: {error}")


class Worker(Protocol):
    status: Status
    failure: Failure | None

    def alive(self) -> bool: ...

    def ask_to_stop(self) -> None: ...

    def give_up(self) -> None: ...


class ThreadWorker:
    def __init__(self, source: Source, unit_context: UnitContext) -> None:
        self.failure: Failure | None = None
        self._outbox = unit_context.outbox()
        self._context = OutboxContext(
            source.name, self._outbox, unit_context.boot, draining=unit_context.draining
        )
        self.status = self._context.status
        self._thread = threading.Thread(
            target=self._run, args=[source], name=source.name, daemon=True
        )
        self._thread.start()

    def _run(self, source: Source) -> None:
        try:
            with closing(self._outbox), suppress(GivenUp):
                self._context.beat()
                self._context.run(source.run)
        except Exception as error:
            self.failure = Failure.of(error)

    def alive(self) -> bool:
        return self._thread.is_alive()

    def ask_to_stop(self) -> None:
        self._context.stop.set()

    def give_up(self) -> None:
        """A thread cannot be killed. This one can store nothing more, and its port is closed."""
        threading.Thread(target=self._context.give_up, daemon=True).start()


@dataclass(frozen=True)
class WorkerConfig:
    """What a camera's process reads when it starts. It stops when its input closes."""

    camera: CameraPlan
    site: str
    unit: str
    data: Path
    boot: str
    draining: bool
    locks: Path  # the folder that holds its lock
    on_trial: bool = False  # its settings are new from the office

    def outbox(self) -> Outbox:
        return Outbox(self.data, self.site, self.unit)


class WorkerReport(msgspec.Struct, frozen=True, omit_defaults=True):
    """A line that a camera's process writes."""

    status: Status | None = None
    logged: tuple[int, str] | None = None  # level and message
    failure: Failure | None = None


# More threads or heaps only cost memory here, and freed pictures should go back to the system.
_FRUGAL = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_THRESHOLD_": "262144",
}


class CameraWorker:
    def __init__(self, camera: str, unit_context: UnitContext, on_trial: bool = False) -> None:
        self.status = Status()
        self.failure: Failure | None = None
        plan = plan_camera(unit_context.site, unit_context.unit, camera)
        plan = replace(plan, keeps_video=False) if unit_context.card else plan
        config = WorkerConfig(
            plan,
            unit_context.site.name,
            unit_context.unit,
            unit_context.data,
            unit_context.boot,
            unit_context.draining,
            unit_context.card or unit_context.data,
            on_trial,
        )
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", CAMERA_PROGRAM],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**_FRUGAL, **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._listener = threading.Thread(target=self._listen, args=[config], daemon=True)
        self._configured = threading.Event()
        self._listener.start()

    def _listen(self, config: WorkerConfig) -> None:
        assert self._process.stdin and self._process.stdout
        with suppress(OSError, ValueError):
            pickle.dump(config, self._process.stdin)
            self._process.stdin.flush()
        self._configured.set()
        with self._process.stdout as lines:
            for line in lines:
                with suppress(msgspec.DecodeError):  # it may have been killed in mid-line
                    self._hear(msgspec.json.decode(line, type=WorkerReport))
        code = self._process.wait()
        self.ask_to_stop()
        if code and not self.failure:
            how = f"was ended by signal {-code}" if code < 0 else f"exited with status {code}"
            self.failure = Failure(f"its process {how}")

    def _hear(self, report: WorkerReport) -> None:
        self.status = report.status or self.status
        self.failure = report.failure or self.failure
        if report.logged:
            log.log(report.logged[0], "%s", report.logged[1])

    def alive(self) -> bool:
        return self._listener.is_alive()

    def ask_to_stop(self) -> None:
        assert self._process.stdin
        self._configured.wait(1)
        with suppress(OSError):
            self._process.stdin.close()

    def give_up(self) -> None:
        self._process.kill()

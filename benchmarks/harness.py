"""What the benchmarks share: the public data, a measured process, and a line per target."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

SMOLTWATCH = [sys.executable, "-m", "smoltwatch"]


def public_data(part: str) -> Path:
    root = Path(os.environ.get("SMOLTWATCH_DATA") or Path(__file__).parents[2] / "shared" / "data")
    if not (root / part).exists():
        sys.exit(
            f"This benchmark needs {root / part}. "
            "Set SMOLTWATCH_DATA: see docs/reference/testing.md."
        )
    return root / part


@dataclass(frozen=True)
class TimedCommand:
    wall_s: float
    cpu_s: float
    peak_mb: float
    output: str


def run(command: Sequence[object], *, one_core: bool = False) -> TimedCommand:
    """Runs a command to its end, with the kernel's own account of what it used.

    Linux starts a child's peak memory at its parent's size, so keep the caller small.
    """
    core = {min(os.sched_getaffinity(0))}
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(
            [str(word) for word in command],
            stdout=output,
            preexec_fn=(lambda: os.sched_setaffinity(0, core)) if one_core else None,
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return TimedCommand(
            wall_s, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, output.read()
        )


def report(what: str, measured: str, target: str, met: bool) -> bool:
    print(f"{what}: {measured} (target {target}) {'met' if met else 'MISSED'}", flush=True)
    return met

"""Starts the processes that work on video, so that pages stay quick and a crash costs one job."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import ingest

_STOP_WAIT_S = 5


def start_worker(*arguments: str, low_priority: bool = False) -> subprocess.Popen[bytes]:
    """It ends by itself when the office does, since its standard input then closes."""
    # The worker must load this very code, even from a checkout that is not installed.
    paths = [str(Path(ingest.__file__).parents[1]), os.environ.get("PYTHONPATH", "")]
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "ingest.video.worker", *arguments],
        stdin=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, paths))},
        creationflags=getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0) * low_priority,
    )


def stop_worker(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with suppress(subprocess.TimeoutExpired):  # stuck reading a card that has been pulled out
        process.communicate(timeout=_STOP_WAIT_S)

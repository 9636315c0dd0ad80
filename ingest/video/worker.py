"""A process that does one piece of work on video for the office, and ends."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import cv2
import msgspec

from fieldrecords.errors import InputError
from ingest.store import Store
from ingest.video.counting import count_batch
from ingest.video.trials import Trial, first_guesses, try_minute

_NICENESS = 10
_PROGRESS_EVERY_S = 0.3


def main(task: str, *arguments: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the office, which stops this
    _end_with_the_office()
    cv2.setNumThreads(0)  # on pictures this small, threads cost more than they save
    if task == "count":
        if sys.platform != "win32":
            os.nice(_NICENESS)
        data, batch_id, run = arguments
        count_batch(Store(Path(data), create=False), batch_id, run)
    else:
        _run_trial(task, Path(arguments[0]))


def _end_with_the_office() -> None:
    """The office holds the other end of standard input, however it ends."""
    # On Windows a read that waits on standard input itself would stall the loading of libraries.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(pipe, 1)
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _run_trial(task: str, folder: Path) -> None:
    """Reads trial.json, and writes share as it goes and result.json at the end."""
    trial = msgspec.json.decode((folder / "trial.json").read_bytes(), type=Trial)
    said_s = 0.0

    def progress(share: float) -> None:
        nonlocal said_s
        if time.monotonic() - said_s > _PROGRESS_EVERY_S:
            said_s = time.monotonic()
            with suppress(OSError):
                (folder / "share").write_text(f"{share:.3f}")

    try:
        movie = folder / "minute.mp4"
        result = first_guesses(trial) if task == "guess" else try_minute(trial, movie, progress)
    except InputError as error:
        result = {"problem": str(error).removeprefix(f"{trial.file}: ")}
    (folder / "result.json").write_bytes(msgspec.json.encode(result, enc_hook=float))


if __name__ == "__main__":
    main(*sys.argv[1:])

"""The office's work on video: reading a batch's files, trials, and the queue of counts."""

import logging
import shutil
import sqlite3
import subprocess
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import msgspec

from fieldrecords.errors import InputError
from ingest.store import Store
from ingest.video.batches import Batch, Job, batches, job_of, update_job, work_folder
from ingest.video.folders import Folders
from ingest.video.moved_data import take_uploads_along
from ingest.video.processes import start_worker, stop_worker
from ingest.video.uploads import clear_drafts

log = logging.getLogger(__name__)

TrialKind = Literal["guess", "try"]
CHECKPOINT = "checkpoint"
_LOOK_EVERY_S = 0.5
_CRASHED = "the counter stopped unexpectedly; the office's log may say why"


@dataclass
class Reading:
    """How far the opening of a batch's files has come."""

    done: int = 0
    files: int = 0
    problem: str | None = None


class VideoWork:
    def __init__(self, store: Store, folders: Folders) -> None:
        self.folders = folders
        self._store = store
        self._readings: dict[str, Reading] = {}
        # One of each kind at a time: a new one takes the place of the last.
        self._trials: dict[TrialKind, tuple[str, subprocess.Popen[bytes]]] = {}
        self._turn = threading.Lock()
        take_uploads_along(store)

    def read(self, batch: Batch) -> Reading:
        """Starts opening its files, unless that is under way. A failure is told once."""
        with self._turn:
            if batch.id not in self._readings:
                reading = self._readings[batch.id] = Reading()
                threading.Thread(target=self._read, args=(batch, reading), daemon=True).start()
                return reading
            failed = self._readings[batch.id].problem
            return self._readings.pop(batch.id) if failed else self._readings[batch.id]

    def _read(self, batch: Batch, reading: Reading) -> None:
        from ingest.video.contents import read_files

        def progress(done: int, files: int) -> None:
            reading.done, reading.files = done, files

        try:
            read_files(self._store, batch, self.folders, progress)
            del self._readings[batch.id]
        except Exception as error:  # the page must not wait for ever
            if not isinstance(error, InputError | OSError):
                log.exception("cannot read %s", batch.title)
            reading.problem = str(error) or repr(error)

    def start_trial(self, batch: Batch, kind: TrialKind, trial: msgspec.Struct) -> None:
        folder = self.trial_folder(batch, kind)
        with self._turn:
            if kind in self._trials:
                stop_worker(self._trials.pop(kind)[1])
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "result.json").unlink(missing_ok=True)
            (folder / "trial.json").write_bytes(msgspec.json.encode(trial))
            self._trials[kind] = batch.id, start_worker(kind, str(folder))

    def trial_result(self, batch: Batch, kind: TrialKind) -> object:
        """While it runs, this has only its `share`."""
        folder = self.trial_folder(batch, kind)
        with self._turn:
            of, process = self._trials.get(kind, (None, None))
        if process and of == batch.id and process.poll() is None:
            with suppress(OSError, ValueError):
                return {"share": float((folder / "share").read_text())}
            return {"share": 0}
        with suppress(OSError, msgspec.DecodeError):
            return msgspec.json.decode((folder / "result.json").read_bytes())
        return {"problem": _CRASHED if of == batch.id else "someone else's trial took its place"}

    def trial_folder(self, batch: Batch, kind: TrialKind) -> Path:
        return work_folder(self._store, batch) / kind

    def run(self, stop: threading.Event) -> None:
        """Counts batches in turn until `stop` is set. One that was under way goes on first."""
        clear_drafts(self._store.data / "video")
        while not stop.wait(_LOOK_EVERY_S):
            try:
                jobs = [(job_of(self._store, batch), batch) for batch in batches(self._store)]
                if due := [(job, batch) for job, batch in jobs if job and job.is_running]:
                    self._count(*min(due, key=lambda each: each[0].asked), stop)
            except (sqlite3.Error, OSError) as error:  # such as a store that an import has locked
                log.warning("cannot count video just now: %s", error)
        with self._turn:
            for _, process in self._trials.values():
                stop_worker(process)

    def _count(self, job: Job, batch: Batch, stop: threading.Event) -> None:
        store = self._store
        if problem := self._out_of_reach(batch):
            update_job(store, batch, job.run, state="failed", problem=problem)
            return
        process = start_worker("count", str(store.data), batch.id, job.run, low_priority=True)
        try:
            while process.poll() is None and not stop.wait(_LOOK_EVERY_S):
                now = job_of(store, batch)
                if not (now and now.run == job.run and now.is_running):
                    break
        finally:
            stop_worker(process)
        # A service manager stops both processes at once, and that is no failure.
        if not stop.wait(_LOOK_EVERY_S):
            now = job_of(store, batch)
            if now and now.state == "clips":
                update_job(store, batch, job.run, state="done")
            else:
                update_job(store, batch, job.run, state="failed", problem=_CRASHED)
            (work_folder(store, batch) / CHECKPOINT).unlink(missing_ok=True)

    def _out_of_reach(self, batch: Batch) -> str | None:
        """A link may have been changed, or the office started with other folders, since."""
        from ingest.video.contents import headers_of

        paths = [header.path for header in headers_of(self._store, batch) or ()]
        if batch.folder and not all(map(self.folders.allows, paths)):
            return "its files are no longer within the folders that the office was started with"
        return None

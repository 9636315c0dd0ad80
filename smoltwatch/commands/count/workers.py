"""Runs the jobs of an archive on local cores or a Dask cluster, and resumes if interrupted."""

import hashlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from multiprocessing.connection import Connection
from pathlib import Path

import msgspec

from counting.video.archive import FileCount, Job, count_file
from fieldrecords.errors import InputError
from smoltwatch.terminal import warn

_CONNECT_S = 10
Finished = Iterator[tuple[Job, FileCount]]


def count_all(
    jobs: Sequence[Job], cores: int | None, scheduler: str | None, done: Callable[[Job], None]
) -> list[FileCount]:
    """Each result is kept on disk until the last is in, so that the same command carries on."""
    kept = {job: _keeping_place(job) for job in jobs}
    counts = {job: count for job in jobs if (count := _recall(kept[job]))}
    if counts:
        warn(f"resuming: {len(counts)} of {len(jobs)} files were counted before the interruption")
    for job in counts:
        done(job)
    left = [job for job in jobs if job not in counts]
    finished = _on_cluster(left, scheduler) if scheduler else _on_cores(left, cores or _cores())
    for job, count in finished:
        counts[job] = count
        if not count.error:
            _keep(kept[job], count)
        done(job)
    for place in kept.values():
        with suppress(OSError):
            place.unlink()
    return [counts[job] for job in jobs]


def _keeping_place(job: Job) -> Path:
    """Named for everything that the result depends on."""
    facts: list[object] = [version("smoltwatch"), job]
    for path in (job.path, *job.before, *job.after):
        with suppress(OSError):
            facts += [path.resolve(), path.stat().st_size, path.stat().st_mtime_ns]
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "smoltwatch" / "count-v1" / hashlib.sha256(repr(facts).encode()).hexdigest()


def _recall(place: Path) -> FileCount | None:
    try:
        return msgspec.json.decode(place.read_bytes(), type=FileCount)
    except (OSError, msgspec.DecodeError):
        return None  # absent, or cut short by the interruption


def _keep(place: Path, count: FileCount) -> None:
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        place.write_bytes(msgspec.json.encode(count))
    except OSError as error:
        warn(f"{count.path} would be counted again after an interruption: {error}")


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _on_cores(jobs: list[Job], cores: int) -> Finished:
    if cores == 1:
        yield from ((job, count_file(job)) for job in jobs)
        return
    while jobs:
        lost = yield from _in_pool(jobs, cores)
        # One crash fails every job that is waiting. The first few were running: try those alone.
        for job in lost[: cores + 1]:
            if (yield from _in_pool([job], 1)):
                yield job, _crashed(job)
        jobs = lost[cores + 1 :]


def _in_pool(jobs: list[Job], cores: int) -> Generator[tuple[Job, FileCount], None, list[Job]]:
    """Returns the jobs that were lost to a worker's death."""
    context = multiprocessing.get_context("spawn")
    stop, stopper = context.Pipe(duplex=False)
    lost = set()
    pool = ProcessPoolExecutor(min(cores, len(jobs)), context, _exit_when_closed, (stop,))
    with pool, stopper:
        futures = {pool.submit(count_file, job): job for job in jobs}
        for future in as_completed(futures):
            try:
                yield futures[future], future.result()
            except BrokenProcessPool:
                lost.add(futures[future])
    return [job for job in jobs if job in lost]


def _exit_when_closed(stop: Connection) -> None:
    """However the command ends, by Ctrl-C or by being killed, its workers must not run on."""

    def wait() -> None:
        with suppress(EOFError, OSError):
            stop.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _crashed(job: Job) -> FileCount:
    return FileCount(str(job.path), f"{job.path}: the process that was reading it died")


def _on_cluster(jobs: list[Job], scheduler: str) -> Finished:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'smoltwatch[cluster]'") from None
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {scheduler}") from error
    with client:
        if not client.nthreads():
            warn(f"waiting for a worker to join {scheduler}")
        futures = {client.submit(count_file, _absolute(job), pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures[future]
            try:
                yield job, _as_named(future.result(), job.path)
            except distributed.KilledWorker:
                yield job, _crashed(job)
            except (CancelledError, OSError) as error:
                raise InputError(
                    f"--scheduler: lost {scheduler}; run the same command again to carry on"
                ) from error


def _absolute(job: Job) -> Job:
    """Workers start in folders of their own."""
    before, after = (tuple(path.absolute() for path in side) for side in (job.before, job.after))
    return replace(job, path=job.path.absolute(), before=before, after=after)


def _as_named(count: FileCount, path: Path) -> FileCount:
    return replace(
        count,
        path=str(path),
        error=count.error and count.error.replace(count.path, str(path)),
        warnings=[warning.replace(count.path, str(path)) for warning in count.warnings],
    )

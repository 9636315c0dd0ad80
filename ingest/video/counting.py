"""Counts one batch, in a worker process, and stores all of its records or none."""

import os
import sqlite3
import time
from collections import Counter, deque
from contextlib import suppress

import msgspec

from counting.video.listing import Header, read_header
from fieldrecords.errors import InputError
from fieldrecords.records.video import Passage
from ingest.footage.counting import count_videos
from ingest.review.moving import carrying_decisions
from ingest.store import Store
from ingest.store.imports import importing
from ingest.video import batches, contents
from ingest.video.background import CHECKPOINT
from ingest.video.batches import Batch, Job

_SAY_EVERY_S = 2.0
_PACE_FROM = 60  # reports: the time left follows the pace of the last two minutes
_MOST_WARNINGS = 200


class _Cancelled(Exception):
    pass


class _Progress:
    """Tells the store how far the count is, and learns from it whether to go on."""

    def __init__(self, store: Store, batch: Batch, job: Job) -> None:
        self._store, self._batch, self._job = store, batch, job
        self._share, self._said_s = 0.0, time.monotonic()
        self._reports: deque[tuple[float, float]] = deque(maxlen=_PACE_FROM)

    def advance(self, share: float) -> None:
        self._share += share
        if (now_s := time.monotonic()) - self._said_s < _SAY_EVERY_S:
            return
        self._reports.append((now_s, self._share))
        then_s, then_share = self._reports[0]
        done = self._share - then_share
        left_s = (now_s - then_s) / done * max(1 - self._share, 0) if done > 0 else None
        with suppress(sqlite3.OperationalError):  # an import has the store locked
            self.say(share=min(self._share, 1), left_s=left_s)
        self._said_s = time.monotonic()

    def say(self, **changes: object) -> None:
        if not batches.update_job(self._store, self._batch, self._job.run, **changes):
            raise _Cancelled


def count_batch(store: Store, batch_id: str, run: str) -> None:
    batch = batches.find_batch(store, batch_id)
    job = batch and batches.job_of(store, batch)
    if not (batch and job and job.run == run):
        return
    try:
        _count(store, batch, job)
    except _Cancelled:
        pass
    except (InputError, OSError, sqlite3.Error) as error:
        stored = (now := batches.job_of(store, batch)) and now.state == "clips"
        state = "done" if stored else "failed"  # review asks for any clip that is missing
        batches.update_job(store, batch, run, state=state, problem=str(error))


def _count(store: Store, batch: Batch, job: Job) -> None:
    site, progress = batches.season_of(store, batch), _Progress(store, batch, job)
    if not (site and batch.camera and batch.camera in site.cameras):
        raise InputError("its camera is no longer in the settings")
    site = batches.as_filmed(site, batch)
    read_as = batches.with_camera(batch, site, batch.camera)
    headers = [_as_now(header, read_as) for header in contents.headers_of(store, batch) or ()]
    videos = contents.to_count(contents.dated(headers, read_as, site.place.window), batch)
    if job.state != "clips":
        progress.say(state="counting")
    checkpoint = batches.work_folder(store, batch) / CHECKPOINT
    counted = count_videos(store, site, batch.camera, videos, progress.advance, checkpoint)
    if job.state != "clips":
        first, last = site.place.season
        nights = contents.nights_of(videos, site.place.window)
        seen_before = {warning for video in videos for warning in video.warnings}
        folder = f"{batches.video_folder(store, batch)}{os.sep}"
        warnings = [w.replace(folder, "") for w in counted.warnings if w not in seen_before]
        records = (record for each in counted.records.values() for record in each)
        with (
            carrying_decisions(store, site, [counted]),
            importing(store, site.name, f"Video: {batch.title}", job.who) as import_id,
        ):
            progress.say(
                state="clips",
                import_id=import_id,
                counted_with=batches.counting_settings(site, batch),
                nights=tuple(night for night in nights if first <= night <= last),
                passages=dict(Counter(r.direction for r in records if isinstance(r, Passage))),
                warnings=tuple(warnings[:_MOST_WARNINGS]),
            )
            counted.store(store, import_id)
            batches.withdraw_counts(store, batch, job.who)
            batches.update_batch(store, batch, imports=(*batch.imports, import_id))
    counted.keep_video(store)
    progress.say(state="done")


def _as_now(checked: Header, batch: Batch) -> Header:
    """A card that has been back to the field can hold other nights under the same names."""
    if checked.problem or checked.file in batch.left_out:
        return checked
    if not checked.path.exists():
        raise InputError(f"the file {checked.file} is gone; is its card or drive plugged in?")
    header = read_header(checked.path, batch.fps)
    if header.first_frame != checked.first_frame:
        raise InputError(
            f"the file {checked.file} is not the one whose start was checked; under Start times,"
            " look in the folder again"
        )
    return msgspec.structs.replace(header, copy_of=checked.copy_of)

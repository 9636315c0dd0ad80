"""A batch: a folder of one camera's video, such as a card, and what a person has said about it."""

import re
import secrets
import shutil
from collections.abc import Collection
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.settings import checked
from ingest.settings.editing import Changes, edited
from ingest.store import Store
from ingest.store.calendar import seasons_of
from ingest.store.imports import list_imports, withdraw

_BATCH, _JOB = "video-batch", "video-job"
_EVERY_SITE = ""
_ABANDONED_AFTER = timedelta(days=7)

# The keys of a camera that its count depends on.
COUNTING_KEYS = {
    "sill": "the counting line",
    "flow": "the flow",
    "fish_px": "the fish's length",
    "mask": "the areas to ignore",
    "view": "the camera's position",
    "size": "the picture size",
    "mm_per_px": "the scale",
    "fps": "the frame rate",
    "model": "the taught model",
}
# Those that moving a camera changes.
_VIEW_KEYS = ("sill", "flow", "fish_px", "mask", "view", "size", "mm_per_px")
_STARTS = "the start times"

JobState = Literal["waiting", "counting", "clips", "done", "cancelled", "failed"]


class Batch(msgspec.Struct, frozen=True):
    id: str
    folder: str  # empty for uploads, which lie in the office's data folder
    who: str
    made: datetime
    site: str | None = None  # None until the site has been made
    night: date | None = None  # in its season
    camera: str | None = None  # "unit/name"; it may not be in the settings yet
    date_order: str | None = None
    fps: float | None = None  # overrides the files' own rate; its camera's, once it has one
    starts: dict[str, datetime] = {}
    left_out: tuple[str, ...] = ()
    imports: tuple[int, ...] = ()  # of its counts that were stored
    own_view: dict[str, Any] = {}  # its camera's _VIEW_KEYS, if that was aimed otherwise then
    version: int = 1

    @property
    def title(self) -> str:
        return (Path(self.folder).name or self.folder) if self.folder else "Uploaded files"


class Job(msgspec.Struct, frozen=True):
    """One count of a batch. Nothing of it is in the store until it reaches "clips"."""

    run: str  # tells it from an earlier count that is still being stopped
    who: str
    asked: datetime
    state: JobState = "waiting"
    share: float = 0.0
    left_s: float | None = None
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    counted_with: dict[str, str] = {}
    nights: tuple[date, ...] = ()
    passages: dict[str, int] = {}
    import_id: int | None = None
    version: int = 1

    @property
    def is_running(self) -> bool:
        return self.state in ("waiting", "counting", "clips")


def new_batch(store: Store, folder: Path | None, who: str, site: Site | None = None) -> Batch:
    now = datetime.now(UTC)
    for old in batches(store):
        if now - old.made > _ABANDONED_AFTER and not job_of(store, old):
            remove_batch(store, old)
    batch = Batch(secrets.token_hex(8), str(folder or ""), who, now)
    work_folder(store, batch).mkdir(parents=True)
    if site:
        batch = msgspec.structs.replace(batch, site=site.name, night=site.place.season[0])
        if len(site.cameras) == 1:
            batch = with_camera(batch, site, *site.cameras)
    return update_batch(store, batch)


def with_camera(batch: Batch, site: Site, label: str) -> Batch:
    """Its files are then read as `import` reads that camera's."""
    if label != batch.camera:
        batch = msgspec.structs.replace(batch, own_view={})
    if (camera := site.cameras.get(label)) is None:
        return msgspec.structs.replace(batch, camera=label)
    fps, order = camera.fps if camera.driver == "files" else None, camera.date_order
    return msgspec.structs.replace(
        batch, camera=label, fps=fps, date_order=batch.date_order or order
    )


def update_batch(store: Store, batch: Batch, **changes: object) -> Batch:
    batch = msgspec.structs.replace(batch, **changes)
    store.put_state(_BATCH, _EVERY_SITE, batch.id, batch)
    return batch


def remove_batch(store: Store, batch: Batch) -> None:
    """With its uploaded files. Its records stay, and a folder of the user's is never touched."""
    with store.transaction():
        store.put_state(_BATCH, _EVERY_SITE, batch.id, None)
        store.put_state(_JOB, _EVERY_SITE, batch.id, None)
    shutil.rmtree(work_folder(store, batch), ignore_errors=True)


def find_batch(store: Store, batch_id: str) -> Batch | None:
    known = re.fullmatch(r"[0-9a-f]{16}", batch_id)
    return store.state(_BATCH, _EVERY_SITE, batch_id, Batch) if known else None


def batches(store: Store) -> list[Batch]:
    """Oldest first."""
    return sorted(store.states(_BATCH, _EVERY_SITE, Batch).values(), key=lambda batch: batch.made)


def work_folder(store: Store, batch: Batch) -> Path:
    return store.data.absolute() / "video" / batch.id


def headers_file(store: Store, batch: Batch) -> Path:
    return work_folder(store, batch) / "headers.json"


def video_folder(store: Store, batch: Batch) -> Path:
    return Path(batch.folder) if batch.folder else work_folder(store, batch) / "uploads"


def season_of(store: Store, batch: Batch) -> Site | None:
    """The one nearest to its night, since a season's dates can be changed."""
    night = batch.night
    if not (batch.site and night):
        return None

    def days_away(site: Site) -> int:
        first, last = site.place.season
        return max((first - night).days, (night - last).days, 0)

    return min(seasons_of(store, batch.site), key=days_away, default=None)


def job_of(store: Store, batch: Batch) -> Job | None:
    return store.state(_JOB, _EVERY_SITE, batch.id, Job)


def ask_for_count(store: Store, batch: Batch, who: str) -> None:
    with store.transaction():
        refuse_while_counting(store, batch)
        job = Job(secrets.token_hex(4), who, datetime.now(UTC))
        store.put_state(_JOB, _EVERY_SITE, batch.id, job)


def refuse_while_counting(store: Store, batch: Batch) -> None:
    if (job := job_of(store, batch)) and job.is_running:
        raise InputError("this video is being counted; wait for that, or cancel it")


def update_job(store: Store, batch: Batch, run: str, **changes: object) -> bool:
    """False, and no change, if that run has ended or been cancelled."""
    with store.transaction():
        job = job_of(store, batch)
        if not (job and job.run == run and job.is_running):
            return False
        store.put_state(_JOB, _EVERY_SITE, batch.id, msgspec.structs.replace(job, **changes))
        return True


def cancel_count(store: Store, batch: Batch) -> None:
    """A count that is stored already only loses the clips that were still to be cut."""
    with store.transaction():
        if job := job_of(store, batch):
            update_job(store, batch, job.run, state="done" if job.state == "clips" else "cancelled")


def withdraw_counts(store: Store, batch: Batch, who: str) -> None:
    for found in list_imports(store, batch.site or ""):
        if found.id in batch.imports and not found.withdrawn:
            withdraw(store, batch.site or "", found.id, who)


def as_filmed(site: Site, batch: Batch) -> Site:
    """The settings that this batch is counted with. They are not stored."""
    if not (batch.own_view and batch.camera and batch.camera in site.cameras):
        return site
    unit, _, name = batch.camera.partition("/")
    changes: Changes = {("units", unit, "cameras", name, k): v for k, v in batch.own_view.items()}
    return checked(edited(site.text, changes), site.path)


def keep_counted_view(store: Store, batch: Batch) -> None:
    """From now on, the batch keeps the line that it was counted at, whatever its camera's is."""
    job = job_of(store, batch)
    if not (job and job.counted_with):
        raise InputError("this video has not been counted yet")
    view = {key: msgspec.json.decode(job.counted_with[COUNTING_KEYS[key]]) for key in _VIEW_KEYS}
    update_batch(store, batch, own_view=view)


def view_has_changed(changed: Collection[str]) -> bool:
    """Of what `changed_since_count` gave."""
    return any(COUNTING_KEYS[key] in changed for key in _VIEW_KEYS)


def rename_files(
    store: Store, batch: Batch, starts: dict[str, datetime], left_out: tuple[str, ...]
) -> None:
    """The same choices under the files' new paths, which is no reason to count again."""
    later, job = update_batch(store, batch, starts=starts, left_out=left_out), job_of(store, batch)
    if job and job.counted_with.get(_STARTS) == _as_text(_times(batch)):
        counted_with = job.counted_with | {_STARTS: _as_text(_times(later))}
        job = msgspec.structs.replace(job, counted_with=counted_with)
        store.put_state(_JOB, _EVERY_SITE, batch.id, job)


def counting_settings(site: Site, batch: Batch) -> dict[str, str]:
    """All that a count depends on, by the words that say which of it has changed."""
    camera = as_filmed(site, batch).cameras.get(batch.camera or "")
    keys = camera.model_dump(mode="json", by_alias=True) if camera else {}
    settings = {words: keys.get(key) for key, words in COUNTING_KEYS.items()} | {
        "the camera": batch.camera,
        "the time zone": site.place.timezone,
        _STARTS: _times(batch),
    }
    return {words: _as_text(value) for words, value in settings.items()}


def _times(batch: Batch) -> object:
    return batch.date_order, batch.starts, batch.left_out


def _as_text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def changed_since_count(site: Site, batch: Batch, job: Job | None) -> list[str]:
    now = counting_settings(site, batch)
    then = job.counted_with if job and job.state == "done" else {}
    return [words for words, value in then.items() if now.get(words, value) != value]

"""A season's Video page: each batch, how its count is going, and what to do next."""

from pathlib import Path

from fastapi import APIRouter, Request, Response

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.imports import list_imports
from ingest.video import batches
from ingest.video.batches import Batch
from ingest.video.contents import forget_headers
from ingest.video.imported import imported_folders
from ingest.web.pages import Admin, SiteDep, StoreDep, render, season_url, see_other
from ingest.web.site_form import Posted
from ingest.web.video.batch import BatchDep, WorkDep
from ingest.web.video.choosing import chooser

router = APIRouter()


@router.get("/sites/{site}/{season}/video")
def video_page(request: Request, store: StoreDep, work: WorkDep, site: SiteDep) -> Response:
    withdrawn = {found.id for found in list_imports(store, site.name) if found.withdrawn}
    rows = [
        {
            "batch": batch,
            "job": (job := batches.job_of(store, batch)),
            "changed": (changed := batches.changed_since_count(site, batch, job)),
            "may_have_moved": batches.view_has_changed(changed),
            "withdrawn": bool(job and job.import_id in withdrawn),
        }
        for batch in reversed(batches_in(store, site))
    ]
    adding = chooser(work) if request.state.user.may("admin") else None
    imported = imported_folders(store, site) if adding else []
    return render(request, "video/batches.html", site, rows=rows, chooser=adding, imported=imported)


@router.post("/sites/{site}/{season}/video/imported")
def take_up_imported(
    store: StoreDep, work: WorkDep, site: SiteDep, user: Admin, posted: Posted
) -> Response:
    """Makes a batch of video that a command imported, with the starts that it was given then."""
    for found in imported_folders(store, site):
        if (str(found.folder), found.camera) == (posted.get("folder"), posted.get("camera")):
            batch = batches.new_batch(
                store, work.folders.choose(str(found.folder)), user.name, site
            )
            batches.update_batch(
                store, batches.with_camera(batch, site, found.camera), starts=found.starts
            )
            return see_other(f"/video/{batch.id}/times")
    raise InputError("that video is no longer among the imports")


def batches_in(store: Store, site: Site) -> list[Batch]:
    ours = (batch for batch in batches.batches(store) if batch.site == site.name)
    return [batch for batch in ours if batches.season_of(store, batch) == site]


@router.post("/video/{batch_id}/count")
def count_again(store: StoreDep, user: Admin, batch: BatchDep) -> Response:
    site = batches.season_of(store, batch)
    if not site or batch.camera not in site.cameras:
        raise InputError("draw the counting line first")
    batches.ask_for_count(store, batch, user.name)
    return _back(store, batch)


@router.post("/video/{batch_id}/keep-line")
def keep_line(store: StoreDep, _user: Admin, batch: BatchDep) -> Response:
    with store.transaction():
        batches.refuse_while_counting(store, batch)
        batches.keep_counted_view(store, batch)
    return _back(store, batch)


@router.post("/video/{batch_id}/cancel")
def cancel(store: StoreDep, batch: BatchDep) -> Response:
    batches.cancel_count(store, batch)
    return _back(store, batch)


@router.post("/video/{batch_id}/look-again")
def look_again(store: StoreDep, user: Admin, batch: BatchDep) -> Response:
    """A card may hold other nights by now, and their count must not replace the earlier ones."""
    if batch.folder and batches.job_of(store, batch):
        new = batches.new_batch(
            store, Path(batch.folder), user.name, batches.season_of(store, batch)
        )
        batch = batches.update_batch(
            store, new, camera=batch.camera, date_order=batch.date_order, fps=batch.fps
        )
    else:
        batches.refuse_while_counting(store, batch)
        forget_headers(store, batch)
    return see_other(f"/video/{batch.id}/times")


@router.post("/video/{batch_id}/remove")
def remove(store: StoreDep, user: Admin, batch: BatchDep) -> Response:
    """Every count of it leaves the results too."""
    with store.transaction():
        batches.refuse_while_counting(store, batch)
        batches.withdraw_counts(store, batch, user.name)
    batches.remove_batch(store, batch)
    return _back(store, batch)


def _back(store: Store, batch: Batch) -> Response:
    site = batches.season_of(store, batch)
    return see_other(f"{season_url(store, site)}/video" if site else "/start")

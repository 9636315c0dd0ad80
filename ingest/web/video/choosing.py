"""Choosing a folder on the office's machine, or uploading files."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Body, HTTPException, Request
from fastapi.concurrency import contextmanager_in_threadpool, run_in_threadpool
from starlette.requests import ClientDisconnect

from fieldrecords.errors import InputError
from ingest.store.calendar import choose_seasons
from ingest.video.batches import job_of, new_batch, video_folder
from ingest.video.folders import Contents
from ingest.video.uploads import LARGEST_VIDEO_BYTES, check_room, receiving, upload_path
from ingest.web.pages import Admin, StoreDep
from ingest.web.video.batch import BatchDep, WorkDep

router = APIRouter(prefix="/video")


def chooser(work: WorkDep) -> dict[str, Any]:
    """What video/chooser.html needs."""
    from counting.video.footage import VIDEO_SUFFIXES

    return {
        "places": work.folders.places(),
        "home": Path.home(),
        "suffixes": ",".join(sorted(VIDEO_SUFFIXES)),
        "largest_bytes": LARGEST_VIDEO_BYTES,
    }


@router.get("/folders")
def folder_contents(work: WorkDep, _user: Admin, path: str) -> Contents:
    return work.folders.contents(path)


@router.post("/batches")
def add_batch(
    store: StoreDep,
    work: WorkDep,
    user: Admin,
    folder: Annotated[str | None, Body()] = None,
    upload_bytes: Annotated[int, Body(ge=0, le=10**15)] = 0,
    site: Annotated[str, Body()] = "",
    season: Annotated[str, Body()] = "",
) -> dict[str, str]:
    """With no folder, the batch is for files that are about to be uploaded."""
    if folder is None:
        check_room(store.data, upload_bytes)
    chosen = None if folder is None else work.folders.choose(folder)
    of = choose_seasons(store, site, season)[0] if site else None
    return {"url": f"/video/{new_batch(store, chosen, user.name, of).id}"}


@router.put("/{batch_id}/upload")
async def upload(request: Request, store: StoreDep, batch: BatchDep, name: str) -> dict[str, str]:
    """The body is the file."""
    job = await run_in_threadpool(job_of, store, batch)
    if batch.folder or job:
        raise InputError("no more files can be added to that video")
    if "content-length" not in request.headers:
        raise HTTPException(411, "An upload must say how long it is.")
    path = upload_path(video_folder(store, batch), name)
    try:
        async with contextmanager_in_threadpool(
            receiving(path, int(request.headers["content-length"]))
        ) as write:
            async for piece in request.stream():
                await run_in_threadpool(write, piece)
    except ClientDisconnect:
        raise InputError("the upload was broken off") from None
    return {}

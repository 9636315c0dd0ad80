"""What the video pages are built from: their batch, and the office's work on video."""

from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request

from ingest.video.background import VideoWork
from ingest.video.batches import Batch, find_batch
from ingest.web.pages import Admin, StoreDep


def batch_router() -> APIRouter:
    return APIRouter(prefix="/video/{batch_id}")


def _batch(store: StoreDep, _user: Admin, batch_id: str) -> Batch:
    if batch := find_batch(store, batch_id):
        return batch
    raise HTTPException(404, "That video has been removed. Choose it again.")


async def _work(request: Request) -> VideoWork:
    work: VideoWork = request.app.state.video_work
    return work


BatchDep = Annotated[Batch, Depends(_batch)]  # only an admin is given one
WorkDep = Annotated[VideoWork, Depends(_work)]

"""Drawing a camera's view on a frame, trying it on a minute of video, and asking for the count."""

from typing import Annotated, Any

from fastapi import HTTPException, Query, Request, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel, ConfigDict, Field

from counting.video.detection.strip import check_view
from counting.video.footage import open_footage
from counting.video.listing import Video
from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.camera import Camera
from fieldrecords.view import Box, Flow, Shape, View, Viewpoint
from ingest.settings import change_settings
from ingest.settings.differences import Key
from ingest.settings.editing import Changes
from ingest.store import Store
from ingest.video import contents
from ingest.video.background import TrialKind, VideoWork
from ingest.video.batches import (
    Batch,
    as_filmed,
    ask_for_count,
    job_of,
    season_of,
    update_batch,
    video_folder,
)
from ingest.video.trials import Trial, picture_at
from ingest.web.pages import Admin, StoreDep, render, season_url, see_other
from ingest.web.video.batch import BatchDep, WorkDep, batch_router

router = batch_router()


class Drawn(BaseModel):
    """What the editor holds, in the pixels of the file that it shows."""

    model_config = ConfigDict(allow_inf_nan=False)

    file: int = 0
    t: Annotated[float, Field(ge=0)] = 0
    sill: Box | None = None
    flow: Flow | None = None
    fish_px: float | None = None
    mask: Annotated[tuple[Shape, ...], Field(max_length=100)] = ()
    view: Viewpoint = "overhead"


@router.get("/draw")
def drawing_page(request: Request, store: StoreDep, batch: BatchDep) -> Response:
    site = season_of(store, batch)
    if not (site and batch.camera and (videos := _videos(store, batch, site))):
        return see_other(f"/video/{batch.id}/times")
    camera, size = as_filmed(site, batch).cameras.get(batch.camera), _size(videos)
    files = [
        {"index": index, "duration_s": video.duration_s, "start": video.start}
        for index, video in videos.items()
        if (video.width, video.height) == size
    ]
    return render(
        request,
        "video/draw.html",
        site,
        batch=batch,
        files=files,
        other_sizes=len(videos) - len(files),
        size=size,
        view=_shown(camera, size) if camera else {},
        counted_s=sum(video.duration_s for video in videos.values()),
        counted_before=bool((job := job_of(store, batch)) and job.state == "done"),
    )


@router.get("/picture.jpg")
def picture(
    store: StoreDep,
    work: WorkDep,
    batch: BatchDep,
    file: int,
    t: Annotated[float, Query(ge=0, le=1e7)] = 0,
) -> Response:
    trial = _trial(store, work, batch, Drawn(file=file, t=t))
    jpeg = picture_at(open_footage(trial.file, trial.fps), t)
    return Response(jpeg, media_type="image/jpeg")


@router.post("/trials/{kind}")
def start_trial(
    store: StoreDep, work: WorkDep, batch: BatchDep, kind: TrialKind, drawn: Drawn
) -> dict[str, Any]:
    work.start_trial(batch, kind, _trial(store, work, batch, drawn))
    return {"share": 0}


@router.get("/trials/{kind}")
def trial_result(work: WorkDep, batch: BatchDep, kind: TrialKind) -> Any:
    return work.trial_result(batch, kind)


@router.get("/minute.mp4")
def tried_minute(work: WorkDep, batch: BatchDep) -> FileResponse:
    if not (path := work.trial_folder(batch, "try") / "minute.mp4").is_file():
        raise HTTPException(404, "No minute of this video has been tried.")
    return FileResponse(path, media_type="video/mp4")


@router.post("/view")
def save_and_count(store: StoreDep, user: Admin, batch: BatchDep, drawn: Drawn) -> dict[str, str]:
    site = season_of(store, batch)
    if not (site and batch.camera and (videos := _videos(store, batch, site))):
        raise InputError("check the video's times first")
    if not (drawn.sill and drawn.flow and drawn.fish_px):
        raise InputError("draw the counting line, the flow and one fish first")
    camera, size = as_filmed(site, batch).cameras.get(batch.camera), _size(videos)
    check_view(View(drawn.sill, drawn.flow, drawn.fish_px, drawn.mask, view=drawn.view), *size)
    keys = drawn.model_dump(exclude={"file", "t"})
    with store.transaction():
        ask_for_count(store, batch, user.name)
        if camera and batch.own_view:  # the camera has been moved since, and keeps its own line
            own_view = batch.own_view | _as_settings(keys, camera, size)
            as_filmed(site, update_batch(store, batch, own_view=own_view))  # checks it
        elif not camera or keys != _shown(camera, size):
            unit, _, name = batch.camera.partition("/")
            keys = _as_settings(keys, camera, size)
            if not camera:
                keys = {"source": str(video_folder(store, batch)), **keys, "fps": batch.fps}
            table: Key = ("units", unit, "cameras", name)
            changes: Changes = {(*table, key): value for key, value in keys.items()}
            site = change_settings(store, site, changes, user.name).site
    return {"url": f"{season_url(store, site)}/video"}


def _videos(store: Store, batch: Batch, site: Site) -> dict[int, Video]:
    """Those to be counted, by their place among all of the batch's files."""
    videos = contents.dated(contents.headers_of(store, batch) or (), batch, site.place.window)
    counted = {video.file for video in contents.to_count(videos, batch)}
    return {index: video for index, video in enumerate(videos) if video.file in counted}


def _size(videos: dict[int, Video]) -> tuple[int, int]:
    sizes = [(video.width, video.height) for video in videos.values()]
    return max(sorted(set(sizes)), key=sizes.count)


def _shown(camera: Camera, size: tuple[int, int]) -> dict[str, Any]:
    keys = camera.model_dump(include={"sill", "flow", "fish_px", "mask"})
    return scaled_view(keys, camera.size or size, size) | {"view": camera.viewpoint}


def _as_settings(
    keys: dict[str, Any], camera: Camera | None, size: tuple[int, int]
) -> dict[str, Any]:
    """A camera keeps its picture size, which a unit in the field records at."""
    if camera and camera.size:
        keys = scaled_view(keys, size, camera.size)
    elif not camera or camera.driver == "files":
        keys = keys | {"size": size}
    return keys | {
        "mask": keys["mask"] or None,
        "view": None if keys["view"] == "overhead" else keys["view"],
    }


def scaled_view(keys: dict[str, Any], size: tuple[int, int], to: tuple[int, int]) -> dict[str, Any]:
    if size == to:
        return keys

    def points(numbers: Shape) -> Shape:
        return tuple(round(n * to[i % 2] / size[i % 2], 1) for i, n in enumerate(numbers))

    return keys | {
        "sill": points(keys["sill"]),
        "mask": tuple(map(points, keys["mask"])),
        "fish_px": round(keys["fish_px"] * to[0] / size[0], 1),
    }


def _trial(store: Store, work: VideoWork, batch: Batch, drawn: Drawn) -> Trial:
    headers, site = contents.headers_of(store, batch) or [], season_of(store, batch)
    if not 0 <= drawn.file < len(headers):
        raise HTTPException(404, "There is no such file.")
    header = headers[drawn.file]
    if batch.folder and not contents.may_read(work.folders, header.path):
        raise InputError(f"{header.path.name} is no longer where it was")
    camera = site.cameras.get(batch.camera or "") if site else None
    return Trial(
        header.file,
        drawn.t,
        fps=batch.fps,
        model=str(camera.model) if camera and camera.model else None,
        **drawn.model_dump(exclude={"file", "t"}),
    )

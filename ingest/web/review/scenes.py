"""What the player is given: a span of one camera's video, its clips, and the line to count at."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC
from typing import Any
from urllib.parse import quote

from fastapi import HTTPException
from fastapi.responses import FileResponse

from fieldrecords.site import Site
from fieldrecords.view import Box, View
from ingest.footage.clips import Clip, find_clip, to_ms
from ingest.footage.views import view_at
from ingest.review.counts import VideoSpan
from ingest.store import Store
from ingest.store.watching import Stretches
from ingest.web.pages import SiteDep, StoreDep, season_router, season_url

Json = dict[str, Any]

_WHOLE_LINE = 10_000  # Stretches hold whole numbers
_SAME_SIZE = 0.1  # a clip's size is rounded, and a window's clips are cropped a little differently

router = season_router()


@router.get("/clips/{unit}/{camera}/{clip_id}.mp4")
def clip_file(store: StoreDep, site: SiteDep, unit: str, camera: str, clip_id: str) -> FileResponse:
    clip = find_clip(store, site.name, f"{unit}/{camera}", clip_id)
    if clip is None:
        raise HTTPException(404, "The office does not have that clip.")
    headers = {"Cache-Control": "private, max-age=86400"}
    return FileResponse(clip.path, media_type="video/mp4", headers=headers)


def scene(store: Store, site: Site, span: VideoSpan, clips: Sequence[Clip], video: str) -> Json:
    """Times are milliseconds since 1970. `video` says why there are no clips, if there are none."""
    base, local = season_url(store, site), span.start.astimezone(site.place.zone)
    view = _view_on(store, site, span, clips) if span.camera in site.cameras else None
    return {
        "camera": span.camera,
        "start_ms": to_ms(span.start),
        "end_ms": to_ms(span.end),
        "zone_ms": to_ms(local.replace(tzinfo=UTC)) - to_ms(local),
        "video": video,
        "flow": view.flow if view else None,
        "fish_px": view.fish_px if view else 0,
        "sill": own_sill(site, span.camera, view.sill) if view else [],
        "clips": [
            {
                "url": f"{base}/clips/{quote(clip.camera)}/{clip.id}.mp4",
                "start_ms": to_ms(clip.start),
                "end_ms": to_ms(clip.end),
                "fps": clip.fps,
                "width": clip.width / clip.scale,
                "height": clip.height / clip.scale,
            }
            for clip in clips
        ],
    }


def _view_on(store: Store, site: Site, span: VideoSpan, clips: Sequence[Clip]) -> View:
    """As the span was counted, in the pixels of its video, which may be of another size."""
    drawn = view_at(store, site, *span)
    view = drawn.view
    scale = clips[0].width / clips[0].scale / drawn.size[0] if clips and drawn.size else 1
    if abs(scale - 1) < _SAME_SIZE:
        return view
    x1, y1, x2, y2 = (scale * px for px in view.sill)
    return replace(view, sill=(x1, y1, x2, y2), fish_px=scale * view.fish_px)


def own_sill(site: Site, name: str, sill: Box | None = None) -> list[list[float]]:
    """The parts of a camera's line that no earlier camera covers, so that no fish counts twice."""
    names, camera = list(site.cameras), site.cameras[name]
    own = Stretches([(0, _WHOLE_LINE)])
    if camera.covers:
        start, end = camera.covers
        for other in names[: names.index(name)]:
            if covers := site.cameras[other].covers:
                a, b = sorted(round((at - start) / (end - start) * _WHOLE_LINE) for at in covers)
                own -= Stretches([(a, b)])
    x1, y1, x2, y2 = sill or camera.sill

    def point(along: int) -> list[float]:
        return [x1 + (x2 - x1) * along / _WHOLE_LINE, y1 + (y2 - y1) * along / _WHOLE_LINE]

    return [point(a) + point(b) for a, b in own.pairs()]

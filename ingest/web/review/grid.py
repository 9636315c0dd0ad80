"""The grid of small loops: its page, its pictures, and the JSON that its script uses."""

from datetime import date
from typing import Annotated

from fastapi import Body, HTTPException, Request, Response
from pydantic import BaseModel, Field

from fieldrecords.errors import InputError
from fieldrecords.records.base import from_us
from fieldrecords.site import Site
from ingest.footage.clips import clip_of_passage
from ingest.review import decisions, grid
from ingest.review.fish import stored_record
from ingest.web.pages import Reviewer, SiteDep, StoreDep, render, season_router
from ingest.web.review.scenes import Json

Id = Annotated[str, Field(pattern=r"^[0-9a-f]{32}$")]
_MOST_PASSED_OVER = 5000

router = season_router()


class Wanted(BaseModel):
    camera: str
    night: date | None = None
    question: grid.Question = "fish"
    passed_over: Annotated[set[Id], Field(max_length=_MOST_PASSED_OVER)] = set()


class Answer(BaseModel):
    fish: Id
    action: decisions.Action
    species: Annotated[str, Field(max_length=200)] = ""


def _check(site: Site, camera: str, night: date | None) -> None:
    if camera not in site.cameras:
        raise HTTPException(404, f"{site.title} has no camera {camera!r}.")
    if night and not site.place.season[0] <= night <= site.place.season[1]:
        raise HTTPException(404, f"The night of {night} is not in this season.")


@router.get("/teach/grid")
def grid_page(
    request: Request,
    store: StoreDep,
    site: SiteDep,
    _user: Reviewer,
    camera: str = "",
    night: date | None = None,
) -> Response:
    camera = camera or next(iter(site.cameras), "")
    _check(site, camera, night)
    species = decisions.species_choices(store, site)
    return render(request, "review/grid.html", site, camera=camera, night=night, species=species)


@router.post("/teach/grid/next")
def next_page(store: StoreDep, site: SiteDep, _user: Reviewer, wanted: Wanted) -> Json:
    """Also asks the unit for the clips that would teach most, of those that the office lacks."""
    _check(site, wanted.camera, wanted.night)
    page = grid.next_page(
        store, site, wanted.camera, wanted.night, wanted.question, wanted.passed_over
    )
    tiles = [
        {
            "id": fish.id,
            "counted": fish.counts,
            "direction": fish.direction,
            "night": site.place.window.night_of(from_us(fish.us)),
            "clock": f"{from_us(fish.us).astimezone(site.place.zone):%H:%M:%S}",
        }
        for fish in page.fish
    ]
    return {"tiles": tiles, "coming": grid.ask_for_clips(store, site, page.unseen)}


@router.get("/teach/grid/{fish_id}.webp")
def loop(store: StoreDep, site: SiteDep, fish_id: str) -> Response:
    from counting.video.drawing.loops import cut_loop

    fish = decisions.find_fish(store, site, fish_id)
    stored = stored_record(store, site, fish)
    if not (stored and (clip := clip_of_passage(store, site.name, stored))):
        raise HTTPException(404, "The office has no video of that.")
    view, crossed_t = (
        site.cameras[fish.camera].view,
        (stored.record.time - clip.start).total_seconds(),
    )
    x1, y1, x2, y2 = view.sill
    on_sill = x1 + fish.along * (x2 - x1), y1 + fish.along * (y2 - y1)
    points = stored.record.track or [(-1000, *on_sill), (1000, *on_sill)]
    track = [(crossed_t + ms / 1000, x * clip.scale, y * clip.scale) for ms, x, y in points]
    fish_px = min(max(view.fish_px, stored.record.length_px), 2 * view.fish_px) * clip.scale
    try:
        picture = cut_loop(clip.path, crossed_t, track, fish_px)
    except InputError:
        raise HTTPException(404, "The office's video of that cannot be read.") from None
    return Response(picture, 200, {"Cache-Control": "private, max-age=86400"}, "image/webp")


@router.post("/teach/grid/answers")
def answer(
    store: StoreDep,
    site: SiteDep,
    user: Reviewer,
    answers: Annotated[list[Answer], Body(embed=True, max_length=grid.TILES)],
) -> Json:
    given = [(each.fish, each.action, each.species) for each in answers]
    return {"decisions": decisions.decide_many(store, site, user.name, given)}


@router.post("/teach/grid/undo")
def undo(
    store: StoreDep,
    site: SiteDep,
    user: Reviewer,
    ids: Annotated[list[Id], Body(embed=True, alias="decisions", max_length=grid.TILES)],
) -> Json:
    decisions.undo_many(store, site, user.name, ids)
    return {}

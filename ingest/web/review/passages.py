"""Reviewing a night's passages one by one: the pages, and the JSON that their script uses."""

from datetime import date, datetime, time, timedelta
from typing import Annotated, Literal

from fastapi import Body, Depends, HTTPException, Request, Response
from pydantic import Field

from fieldrecords.errors import InputError
from fieldrecords.footage import LONGEST_CLIP_MS
from fieldrecords.nights import DAY
from fieldrecords.records.base import from_us
from fieldrecords.records.review import Direction
from fieldrecords.site import Site
from ingest.footage.clips import Clip, clip_of_passage
from ingest.footage.requests import request_span, span_state
from ingest.review import decisions
from ingest.review.counts import VideoSpan
from ingest.review.doubts import doubts_of_night
from ingest.review.fish import Fish, fish_between, fish_of_night, stored_record
from ingest.season import estimate_season
from ingest.store import Store
from ingest.web.pages import Reviewer, SiteDep, StoreDep, render, season_router
from ingest.web.review.scenes import Json, scene

PAGE_ROWS = 50
_UNLISTED = ("undone", "doubtful")
AROUND_ADDED = timedelta(seconds=3)
LOOK_FOR = timedelta(milliseconds=LONGEST_CLIP_MS)
IN_VIEW = timedelta(seconds=6)  # a fish may be in the picture this long before or after it crosses

Text = Annotated[str, Body(embed=True, max_length=200)]
EpochMs = Annotated[int, Body(), Field(ge=0, le=7 * 10**12)]

router = season_router()


def _night(site: SiteDep, night: date) -> date:
    if not site.place.season[0] <= night <= site.place.season[1]:
        raise HTTPException(404, f"The night of {night} is not in this season.")
    return night


Night = Annotated[date, Depends(_night)]


@router.get("/review")
def nights_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    rows = []
    for night in estimate_season(store, site).nights:
        tallies = [camera.tally for camera in night.cameras]
        names = ("machine", "undecided", "confirmed", "rejected", "added", "seen")
        sums = {name: sum(getattr(tally, name) for tally in tallies) for name in names}
        if any(sums.values()) or any(tally.watched_s for tally in tallies):
            rows.append({"night": night.night, "status": night.status, **sums})
    waiting = [row["night"] for row in rows if row["undecided"]]
    return render(request, "review/nights.html", site, rows=rows[::-1], waiting=waiting)


@router.get("/review/{night}")
def night_page(request: Request, store: StoreDep, site: SiteDep, night: Night) -> Response:
    season = estimate_season(store, site)
    first, last = site.place.season
    return render(
        request,
        "review/night.html",
        site,
        night=night,
        before=night - DAY if night > first else None,
        after=night + DAY if night < last else None,
        opens=site.place.window.bounds(night)[0],
        species=decisions.species_choices(store, site),
        doubts=doubts_of_night(store, site, night),
        audited=any(camera.audited for camera in season.nights[(night - first).days].cameras),
    )


@router.get("/review/{night}/fish")
def fish_page(
    store: StoreDep,
    site: SiteDep,
    night: Night,
    order: Literal["time", "doubt"] = "time",
    at: str = "",
    go: Literal["stay", "next", "previous", "undecided", "next page", "previous page"] = "stay",
) -> Json:
    """The page of the list that holds the fish reached by going from `at`."""
    # What the machine turned down is listed once it is counted, or while it is being looked at.
    fish = [
        one
        for one in fish_of_night(store, site, night, rejects=True)
        if (one.by_machine or one.changes or one.id == at)
        and (one.state not in _UNLISTED or (one.id, one.state) == (at, "doubtful"))
        and not one.clock_suspect
    ]
    if order == "doubt":
        fish.sort(key=lambda one: 2 if one.confidence is None else one.confidence)
    undecided = [i for i, one in enumerate(fish) if one.state == "open" and not one.at_seam]
    index = next((i for i, one in enumerate(fish) if one.id == at), None)
    if index is None:
        index = undecided[0] if undecided else 0
    elif go == "undecided":
        index = next((i for i in undecided if i > index), undecided[0] if undecided else index)
    else:
        index += {"next": 1, "previous": -1, "next page": PAGE_ROWS}.get(go, 0)
        index = min(max(0, index - PAGE_ROWS * (go == "previous page")), len(fish) - 1)
    first = index - index % PAGE_ROWS
    # The fish after the page's last, so that its clip can be made ready too.
    beyond = fish[first + PAGE_ROWS : first + PAGE_ROWS + 1]
    return {
        "rows": [_row(site, one) for one in fish[first : first + PAGE_ROWS]],
        "beyond": [_row(site, one) for one in beyond],
        "first": first,
        "index": index - first,
        "total": len(fish),
        "undecided": len(undecided),
        "machine": sum(one.sign for one in fish if one.by_machine and not one.at_seam),
        "reviewed": sum(one.sign for one in fish if one.counts),
    }


def _row(site: Site, fish: Fish) -> Json:
    return {
        "id": fish.id,
        "camera": fish.camera,
        "ms": fish.us // 1000,
        "clock": f"{from_us(fish.us).astimezone(site.place.zone):%H:%M:%S}",
        "direction": fish.direction,
        "confidence": fish.confidence,
        "model": fish.model,
        "state": fish.state,
        "species": fish.species,
        "who": fish.who,
        "at_seam": fish.at_seam,
    }


@router.get("/review/{night}/fish/{fish_id}")
def fish_scene(store: StoreDep, site: SiteDep, fish_id: str) -> Json:
    fish = decisions.find_fish(store, site, fish_id)
    moment, stored = from_us(fish.us), stored_record(store, site, fish)
    if stored is None:
        span = VideoSpan(fish.camera, moment - AROUND_ADDED, moment + AROUND_ADDED)
        return _scene_with_tracks(store, site, span, None, fish.id) | {"cues": {}}
    passage = stored.record
    before, after = (timedelta(milliseconds=ms) for ms in passage.shown_ms)
    span = VideoSpan(fish.camera, moment - before, moment + after)
    clip = clip_of_passage(store, site.name, stored)
    return _scene_with_tracks(store, site, span, clip, fish.id) | {
        "cues": passage.cues,
        "length_px": passage.length_px,
        "length_mm": passage.length_mm,
    }


@router.get("/review/{night}/video")
def video_scene(store: StoreDep, site: SiteDep, night: Night, camera: str, start: time) -> Json:
    """Some minutes from a time on the site's clock, in which to look for missed fish."""
    if camera not in site.cameras:
        raise InputError(f"{site.title} has no camera {camera!r}")
    opens, closes = site.place.window.bounds(night)
    for day in (night, night + DAY):
        moment = datetime.combine(day, start, site.place.zone).astimezone(opens.tzinfo)
        if opens <= moment < closes:
            span = VideoSpan(camera, moment, min(moment + LOOK_FOR, closes))
            return _scene_with_tracks(store, site, span)
    hours = " to ".join(f"{edge.astimezone(site.place.zone):%H:%M}" for edge in (opens, closes))
    raise InputError(f"{start:%H:%M} is outside this night, which runs from {hours}")


def _scene_with_tracks(
    store: Store, site: Site, span: VideoSpan, own: Clip | None = None, chosen: str = ""
) -> Json:
    if own:
        shown = scene(store, site, span, [own], "here")
    else:
        found = span_state(store, site.name, *span)
        shown = scene(store, site, span, found.clips, found.state)
    tracks = []
    for fish in fish_between(store, site, span.start - IN_VIEW, span.end + IN_VIEW, rejects=True):
        is_shown = fish.by_machine or fish.state == "added" or fish.id == chosen
        if fish.camera == span.camera and is_shown:
            stored = stored_record(store, site, fish)
            tracks.append(_row(site, fish) | {"track": stored.record.track if stored else []})
    return shown | {"fish": tracks}


@router.post("/review/{night}/ask")
def ask_for_video(
    store: StoreDep,
    site: SiteDep,
    _user: Reviewer,
    camera: Text,
    start_ms: EpochMs,
    end_ms: EpochMs,
) -> Json:
    span = from_us(start_ms * 1000), from_us(end_ms * 1000)
    return {"video": request_span(store, site.name, camera, *span).state}


@router.post("/review/{night}/decide")
def decide(
    store: StoreDep,
    site: SiteDep,
    user: Reviewer,
    fish: Text,
    action: Annotated[Literal["confirm", "reject", "species"], Body()],
    species: Text = "",
) -> Json:
    return _row(site, decisions.decide(store, site, user.name, fish, action, species))


@router.post("/review/{night}/add")
def add(
    store: StoreDep,
    site: SiteDep,
    user: Reviewer,
    camera: Text,
    ms: EpochMs,
    direction: Annotated[Direction, Body()],
) -> Json:
    moment = from_us(ms * 1000)
    return _row(site, decisions.add_fish(store, site, user.name, camera, moment, direction))


@router.post("/review/{night}/undo")
def undo(store: StoreDep, site: SiteDep, user: Reviewer, night: Night) -> Json:
    undone, fish = decisions.undo(store, site, user.name, night)
    return _row(site, fish) | {"undid": undone.action}

"""The recounts page, and counting a recount's spans."""

from urllib.parse import quote

from fastapi import HTTPException, Request, Response

from fieldrecords.records.base import to_us
from fieldrecords.site import Site
from ingest.accounts import User
from ingest.review import recounts
from ingest.review.acts import person
from ingest.review.counts import Video, ask_for_video, video_of
from ingest.review.recounts import RecountNight
from ingest.review.tallies import timelines
from ingest.season import estimate_season
from ingest.store import Store
from ingest.web.guard import UNNAMED
from ingest.web.pages import (
    Reviewer,
    SiteDep,
    StoreDep,
    Viewer,
    render,
    season_router,
    season_url,
    see_other,
)
from ingest.web.review.counting import SPANS_AHEAD, Count, Offer, taken_back, to_count
from ingest.web.review.scenes import Json

router = season_router()


@router.get("/recounts")
def recounts_page(request: Request, store: StoreDep, site: SiteDep, user: Viewer) -> Response:
    season, nights = estimate_season(store, site), recounts.recount_nights(store, site)
    cvs = {(night.night, night.camera): night.cv for night in season.recounts.nights}
    finished = [
        {"of": n, "cv": cvs.get((n.night, n.camera)), "machine": _machine(store, site, n)}
        for n in nights
        if n.done
    ]
    unfinished = [(n, _videos(store, site, n)) for n in nights if not n.done]
    ready = sum(
        video == "here" and span in night.left_for(user.name)
        for night, videos in unfinished
        if "gone" not in videos
        for span, video in zip(night.spans, videos, strict=True)
    )
    return render(
        request,
        "review/recounts.html",
        site,
        season=season,
        finished=finished,
        unfinished=unfinished,
        ready=ready,
        can_draw=bool(recounts.drawable(store, site, season.on_video, season.through)),
    )


def _videos(store: Store, site: Site, night: RecountNight) -> list[Video]:
    return [video_of(store, site, span, "recount")[0] for span in night.spans]


def _machine(store: Store, site: Site, night: RecountNight) -> int | None:
    line = timelines(store, site, night.night).get(night.camera)
    spans = [(to_us(span.start), to_us(span.end)) for span in night.spans]
    return int(line.net(spans, as_of_us=0).sum()) if line else None


@router.post("/recounts/draw")
def draw(store: StoreDep, site: SiteDep, user: Reviewer) -> Response:
    season = estimate_season(store, site)
    recounts.draw_weeks(store, site, user.name, season.on_video, season.through)
    return see_other(f"{season_url(store, site)}/recounts")


@router.post("/recounts/{draw_id}/replace")
def replace_night(store: StoreDep, site: SiteDep, user: Reviewer, draw_id: str) -> Response:
    recounts.give_up_night(store, site, user.name, draw_id)
    return draw(store, site, user)


@router.post("/recounts/ask-again")
def ask_again(store: StoreDep, site: SiteDep, _user: Reviewer) -> Response:
    for night in recounts.recount_nights(store, site):
        for span in night.spans if not night.done else ():
            if video_of(store, site, span, "recount")[0] == "gone":
                ask_for_video(store, site, [span])
    return see_other(f"{season_url(store, site)}/recounts")


def _lacks_name(request: Request, user: User) -> bool:
    return not request.app.state.needs_login and person(user.name) == UNNAMED


@router.get("/recounts/count")
def counting_page(request: Request, site: SiteDep, user: Reviewer) -> Response:
    if _lacks_name(request, user):
        return see_other(f"/login?then={quote(request.url.path)}")
    return render(request, "review/count.html", site, purpose="recounts")


@router.post("/recounts/next")
def next_spans(store: StoreDep, site: SiteDep, user: Reviewer) -> Json:
    nights = [night for night in recounts.recount_nights(store, site) if not night.done]
    # A night that someone has begun comes first, so that nights get finished.
    nights.sort(key=lambda night: (person(user.name) not in night.counts, not night.counts))
    ready: list[Offer] = []
    waiting: list[Offer] = []
    done = 0
    for night in nights:
        videos = {span: video_of(store, site, span, "recount") for span in night.spans}
        if any(video == "gone" for video, _ in videos.values()):
            continue
        left = night.left_for(user.name)
        done += len(night.spans) - len(left)
        for span in left:
            video, clips = videos[span]
            if video == "not asked":
                ask_for_video(store, site, [span])
            (ready if clips else waiting).append((span, clips))
    spans = [to_count(store, site, *found) for found in ready[:SPANS_AHEAD] or waiting[:1]]
    return {"spans": spans, "done": done, "total": done + len(ready) + len(waiting)}


@router.post("/recounts/counts")
def save_count(
    request: Request, store: StoreDep, site: SiteDep, user: Reviewer, count: Count
) -> Json:
    if _lacks_name(request, user):
        raise HTTPException(400, "Give your name first: a recount needs two different people.")
    if count.skipped is not None:
        raise HTTPException(400, "A recount's span cannot be skipped; draw another night instead.")
    recounts.count_recount(store, site, user.name, count.span, count.marks)
    return {}


@router.post("/recounts/undo")
def undo(store: StoreDep, site: SiteDep, user: Reviewer) -> Json:
    return taken_back(recounts.undo_recount(store, site, user.name))

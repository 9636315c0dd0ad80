"""The audit's page, and counting its spans."""

from typing import Annotated

from fastapi import BackgroundTasks, Form, Request, Response

from estimators.audit import FEWEST_COUNTS, SPAN_S, answered_part
from ingest.review import audit as audits
from ingest.review.correction import AuditEffect
from ingest.review.counts import ask_for_video, video_of
from ingest.review.error_rates import error_rates
from ingest.season import estimate_season
from ingest.season.best import season_best
from ingest.web.charts import Chart
from ingest.web.pages import (
    Admin,
    Reviewer,
    SiteDep,
    StoreDep,
    render,
    season_router,
    season_url,
    see_other,
)
from ingest.web.review.counting import SPANS_AHEAD, Count, Offer, taken_back, to_count
from ingest.web.review.scenes import Json

# The share of the footage that gave about ±5% in simulation.
USUAL_SHARE = 0.02
# How far down the list to look for spans whose video has come.
LOOK_AHEAD = 40

router = season_router()


@router.get("/audit")
def audit_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    season, audit = estimate_season(store, site), audits.read_audit(store, site)
    on_video = season.on_video
    watched_minutes = sum(
        camera.tally.watched_s / 60
        for night in season.nights
        for camera in night.cameras
        if camera.tally.camera in on_video.get(night.night, ())
    )
    answered = audit.answered if audit else {}
    in_order = sum(len(draw.picks) for draw in answered_part(audit.draws, answered)) if audit else 0
    viewed_minutes = season.audit.minutes if season.audit else 0
    fewest_minutes = FEWEST_COUNTS * SPAN_S / 60
    suggested = max(USUAL_SHARE * watched_minutes - viewed_minutes, 2 * fewest_minutes)
    before = season.run.estimate - season.audit.correction if season.run and season.audit else 0
    sampled = {(night, camera) for night, cameras in on_video.items() for camera in cameras}
    return render(
        request,
        "review/audit.html",
        site,
        season=season,
        best=season_best(store, site, season).total,
        audit=audit,
        rates=error_rates(store, site, audit, sampled) if audit and season.audit else None,
        answered=len(answered),
        counted=sum(count is not None for count in answered.values()),
        held_up=len(answered) - in_order,
        before=max(0, before),
        chart=_narrowing(season.audit, before) if season.audit else None,
        watched_minutes=watched_minutes,
        suggested=min(round(suggested), audits.MOST_MINUTES),
        most_minutes=audits.MOST_MINUTES,
        fewest=FEWEST_COUNTS,
        span_s=SPAN_S,
    )


def _narrowing(effect: AuditEffect, before: float) -> Chart | None:
    if len(effect.history) < 2:
        return None
    chart = Chart("The estimate as the audit went on", "Minutes of video counted", "Fish")
    steps = [(s.minutes, max(0, before + s.correction), s.spread) for s in effect.history]
    limits = [(x, max(0, y - spread.below), y + spread.above) for x, y, spread in steps]
    chart.band(limits, label="95% limits from the audit alone")
    chart.line([(x, before) for x, _, _ in steps], tone="grey", dashed=True, label="Uncorrected")
    chart.line([(x, y) for x, y, _ in steps], label="Corrected")
    return chart


@router.post("/audit/draw")
def draw(
    store: StoreDep,
    site: SiteDep,
    user: Reviewer,
    minutes: Annotated[float, Form()],
    afterwards: BackgroundTasks,
) -> Response:
    on_video = estimate_season(store, site).on_video
    spans = audits.draw_audit(store, site, user.name, minutes, on_video)
    afterwards.add_task(ask_for_video, store, site, spans)
    return see_other(f"{season_url(store, site)}/audit")


@router.post("/audit/ask-again")
def ask_again(store: StoreDep, site: SiteDep, user: Reviewer) -> Response:
    ask_for_video(store, site, audits.reopen_lost(store, site, user.name))
    return see_other(f"{season_url(store, site)}/audit")


@router.post("/audit/set-aside")
def set_aside(store: StoreDep, site: SiteDep, user: Admin) -> Response:
    audits.set_audit_aside(store, site, user.name)
    return see_other(f"{season_url(store, site)}/audit")


@router.get("/audit/count")
def counting_page(request: Request, site: SiteDep, _user: Reviewer) -> Response:
    return render(request, "review/count.html", site, purpose="audit")


@router.post("/audit/next")
def next_spans(store: StoreDep, site: SiteDep, user: Reviewer) -> Json:
    """Also skips the spans whose video is lost, which would hold up the counts after them."""
    audit = audits.read_audit(store, site)
    if audit is None:
        return {"spans": [], "done": 0, "total": 0}
    left, gone = audit.waiting, []
    ready: list[Offer] = []
    waiting: list[Offer] = []
    taken = audits.claimed_by_others(store, site, user.name)
    for span in sorted(left[:LOOK_AHEAD], key=lambda span: span in taken):
        video, clips = video_of(store, site, span, "audit")
        if video == "not asked":
            ask_for_video(store, site, [span])
        if video == "gone":
            gone.append(span)
        else:
            (ready if clips else waiting).append((span, clips))
        if len(ready) == SPANS_AHEAD:
            break
    audits.skip_lost(store, site, gone)
    if ready:
        audits.claim(store, site, user.name, ready[0][0])
    spans = [to_count(store, site, *found) for found in ready or waiting[:1]]
    total = len(audit.spans)
    return {"spans": spans, "done": total - len(left) + len(gone), "total": total}


@router.post("/audit/counts")
def save_count(store: StoreDep, site: SiteDep, user: Reviewer, count: Count) -> Json:
    audits.count_audit(store, site, user.name, count.span, count.marks, count.skipped)
    return {}


@router.post("/audit/undo")
def undo(store: StoreDep, site: SiteDep, user: Reviewer) -> Json:
    return taken_back(audits.undo_audit_count(store, site, user.name))

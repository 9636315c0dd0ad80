"""The start found for each file, to be corrected before anything is counted; and its season."""

import string
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

from fastapi import Request, Response

from counting.video.listing import Header, Video
from fieldrecords.errors import InputError
from fieldrecords.nights import NOON, NightWindow
from fieldrecords.site import Site
from ingest.settings import change_settings
from ingest.settings.hours import usual_hours
from ingest.settings.new_seasons import add_season, season_taking, take_in_nights
from ingest.store import Store
from ingest.video import contents
from ingest.video.batches import (
    Batch,
    refuse_while_counting,
    season_of,
    update_batch,
    video_folder,
    with_camera,
)
from ingest.web.pages import Admin, StoreDep, render, see_other
from ingest.web.site_form import Posted, SiteForm, zone_choices
from ingest.web.video.batch import BatchDep, WorkDep, batch_router

router = batch_router()

_WAIT_S = 1.5  # for a few files to be opened, rather than show a page for a moment
_NEW_CAMERA = "new"
_BASES = {
    "name": "its name",
    "metadata": "inside the file",
    "given": "you",
    "follows": "the file before",
}


@dataclass(frozen=True)
class Row:
    index: int
    name: str
    start: str  # as a datetime-local field takes it
    night: date | None
    duration_s: float
    basis: str
    readable: bool
    counted: bool
    problem: str | None
    warnings: list[str]


@dataclass(frozen=True)
class _Seen:
    """A batch as the form's answers so far make it."""

    videos: list[Video]
    window: NightWindow
    form: SiteForm
    suggested: dict[str, str]
    camera: str | None


@router.get("/times")
def times_page(request: Request, store: StoreDep, work: WorkDep, batch: BatchDep) -> Response:
    site = season_of(store, batch)
    if (headers := contents.headers_of(store, batch)) is None:
        reading, until = work.read(batch), time.monotonic() + _WAIT_S
        while (headers := contents.headers_of(store, batch)) is None:
            if reading.problem or time.monotonic() > until:
                return render(request, "video/reading.html", site, batch=batch, reading=reading)
            time.sleep(0.05)
    return _page(request, store, batch, site, _look(headers, batch, site, {}), None)


@router.post("/times")
def save_times(
    request: Request, store: StoreDep, user: Admin, batch: BatchDep, posted: Posted
) -> Response:
    site, headers = season_of(store, batch), contents.headers_of(store, batch)
    if headers is None:
        return see_other(f"/video/{batch.id}/times")
    problem, earlier = None, batch
    try:
        refuse_while_counting(store, batch)
        batch = _corrected(store, batch, site, headers, posted)
    except InputError as error:
        problem = str(error)
    if batch.fps != earlier.fps:
        contents.forget_headers(store, batch)
        return see_other(f"/video/{batch.id}/times")
    seen = _look(headers, batch, site, posted)
    # A corrected start can move others, and the season: these are shown before they are used.
    moved = (batch.starts, batch.date_order) != (earlier.starts, earlier.date_order)
    if problem or moved or "update" in posted or (not site and seen.form != SiteForm.of(posted)):
        return _page(request, store, batch, site, seen, problem, updated=not problem)
    try:
        with store.transaction():
            _settle(store, batch, site, seen, posted, user.name)
    except InputError as error:
        return _page(request, store, batch, site, seen, str(error))
    return see_other(f"/video/{batch.id}/draw")


def _look(
    headers: Sequence[Header], batch: Batch, site: Site | None, posted: Mapping[str, str]
) -> _Seen:
    form = SiteForm.of(posted)
    if site:
        window, camera = site.place.window, posted.get("camera", batch.camera)
        return _Seen(contents.dated(headers, batch, window), window, form, {}, camera)
    suggested: dict[str, str] = {}
    window = NightWindow(form.zone, NOON, NOON)
    videos = contents.to_count(contents.dated(headers, batch, window), batch)
    if hours := _hours(videos, form.zone):
        suggested = {"opens": hours[0], "closes": hours[1]}
        form = form.suggesting(suggested, posted)
    with suppress(ValueError):
        edges = (datetime.strptime(edge, "%H:%M").time() for edge in (form.opens, form.closes))  # noqa: DTZ007
        window = NightWindow(form.zone, next(edges), next(edges))
    if nights := contents.nights_of(videos, window):
        suggested |= {"first": str(nights[0]), "last": str(nights[-1])}
    form = form.suggesting(suggested, posted)
    return _Seen(contents.dated(headers, batch, window), window, form, suggested, None)


def _hours(videos: Sequence[Video], zone: ZoneInfo) -> list[str]:
    spans = ((video.start, video.duration_s) for video in videos if video.start)
    return [f"{edge:%H:%M}" for edge in usual_hours(spans, zone) or ()]


def _corrected(
    store: Store,
    batch: Batch,
    site: Site | None,
    headers: Sequence[Header],
    posted: Mapping[str, str],
) -> Batch:
    zone = site.place.zone if site else SiteForm(timezone=posted.get("shown_zone", "")).zone
    shown = contents.dated(headers, batch, NightWindow(zone, NOON, NOON))
    starts = {v.file: contents.on_site_clock(v.start, zone) for v in shown if v.start}
    typed = {}
    for index, video in enumerate(shown):
        text = posted.get(f"start_{index}", "")
        if text and (start := _moment(text)) != _to_second(starts.get(video.file)):
            typed[video.file] = start
    if "move_all" in posted and len(typed) > 1:
        raise InputError("to move every start by as much, correct just one of them")
    if "move_all" in posted and (known := typed.keys() & starts.keys()):
        file = known.pop()
        shift = typed[file] - starts[file]
        typed = {v.file: starts[v.file] + shift for v in shown if v.start and v.basis != "follows"}
        typed[file] = starts[file] + shift
    order = posted.get("date_order")
    return update_batch(
        store,
        batch,
        fps=_rate(posted["fps"]) if "fps" in posted else batch.fps,
        starts=batch.starts | typed,
        date_order=order if order in ("dmy", "mdy") else batch.date_order,
        left_out=tuple(
            h.file for i, h in enumerate(headers) if not h.problem and f"count_{i}" not in posted
        ),
    )


def _moment(text: str) -> datetime:
    with suppress(ValueError):
        if 1971 <= (moment := datetime.fromisoformat(text)).year < 2199:
            return moment.replace(tzinfo=None)
    raise InputError(f"{text[:40]!r} cannot be the time at which a video began")


def _rate(text: str) -> float | None:
    with suppress(ValueError):
        if not text or 0 < float(text) <= 1000:
            return float(text) if text else None
    raise InputError(f"{text[:40]!r} cannot be a number of frames a second")


def _to_second(moment: datetime | None) -> datetime | None:
    return moment and moment.replace(microsecond=0)


def _settle(
    store: Store, batch: Batch, site: Site | None, seen: _Seen, posted: Mapping[str, str], who: str
) -> None:
    """Gives the batch its season and camera."""
    rows = _rows(store, batch, seen)
    if undated := [row.name for row in rows if row.counted and not row.start]:
        raise InputError(f"give {undated[0]} a start, or untick it to leave it out")
    if not (videos := contents.to_count(seen.videos, batch)):
        raise InputError("there is no file to count")
    if site and "take_hours" in posted and (hours := _hours(videos, site.place.zone)):
        site = change_settings(store, site, {("site", "night"): hours}, who).site
    nights = contents.nights_of(videos, site.place.window if site else seen.window)
    if not nights:
        raise InputError("none of the video lies in the hours that are counted; check its starts")
    if site is None:
        site = add_season(store, seen.form.draft(store), who)
    elif "take_in" in posted:
        site = take_in_nights(store, site, nights[0], nights[-1], who)
    camera = posted.get("camera", _NEW_CAMERA)
    camera = camera if camera in site.cameras else _new_camera(site)
    batch = with_camera(batch, site, camera)
    update_batch(store, batch, site=site.name, night=site.place.season[0])


def _new_camera(site: Site) -> str:
    """A unit in the field must not be given a camera that it does not have."""
    unit = "cards" if "weir" in site.units and site.expects_unit("weir") else "weir"
    labels = (f"{unit}/{letter}" for letter in string.ascii_uppercase)
    return next((label for label in labels if label not in site.cameras), f"{unit}/more")


def _rows(store: Store, batch: Batch, seen: _Seen) -> list[Row]:
    folder, zone, left_out = video_folder(store, batch), seen.window.zone, set(batch.left_out)
    return [
        Row(
            index=index,
            name=_within(video.path, folder),
            start=_field_value(video.start, zone),
            night=video.start and NightWindow(zone, NOON, NOON).current_or_next(video.start),
            duration_s=video.duration_s,
            basis=_BASES.get(video.basis or "", ""),
            readable=bool(video.width),
            counted=bool(video.width) and video.file not in left_out,
            problem=video.problem and video.problem.removeprefix(f"{video.file}: "),
            warnings=[warning.removeprefix(f"{video.file}: ") for warning in video.warnings],
        )
        for index, video in enumerate(seen.videos)
    ]


def _within(path: Path, folder: Path) -> str:
    return path.name if path == folder else path.relative_to(folder).as_posix()


def _field_value(start: datetime | None, zone: ZoneInfo) -> str:
    return f"{start.astimezone(zone):%Y-%m-%dT%H:%M:%S}" if start else ""


def _page(
    request: Request,
    store: Store,
    batch: Batch,
    site: Site | None,
    seen: _Seen,
    problem: str | None,
    updated: bool = False,
) -> Response:
    rows, counted = _rows(store, batch, seen), contents.to_count(seen.videos, batch)
    nights = contents.nights_of(counted, seen.window)
    opens, closes = seen.window.bounds(nights[0] if nights else batch.made.date())
    open_date = next((video for video in seen.videos if video.readings), None)
    needed = season_taking(store, site, nights[0], nights[-1]) if site and nights else None
    return render(
        request,
        "video/times.html",
        site,
        status=400 if problem else 200,
        batch=batch,
        problem=problem,
        updated=updated,
        groups=[(night, list(some)) for night, some in groupby(rows, lambda row: row.night)],
        files=len(rows),
        counted_s=sum(video.duration_s for video in counted),
        nights=nights,
        open_name=open_date and open_date.path.name,
        readings=[each.astimezone(seen.window.zone) for each in open_date.readings]
        if open_date
        else [],
        needed=needed if site and needed and needed.nights != site.place.season else None,
        outside=contents.share_outside(counted, seen.window) if counted else 0,
        own_hours=_hours(counted, seen.window.zone),
        hours_s=(closes - opens).total_seconds(),
        chosen=seen.camera,
        form=seen.form,
        suggested=seen.suggested,
        zones=zone_choices(),
    )

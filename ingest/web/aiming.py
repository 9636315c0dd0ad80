"""The page on which a live camera is aimed, and its view is drawn and sent to its unit."""

from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel, ConfigDict, PositiveFloat, PositiveInt

from counting.video.detection.strip import check_view
from counting.video.picture_size import same_shape
from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.sendable import VIEW_KEYS
from fieldrecords.view import Box, Flow, Shape, View
from ingest.settings import change_settings
from ingest.settings.editing import Changes
from ingest.store import Store
from ingest.store.contacts import Contact, contacts
from ingest.units.aiming import Answered, full_picture_path, last_answer, note_drawn, want_pictures
from ingest.units.changed_values import note_values
from ingest.units.heartbeats import last_heartbeats
from ingest.units.settings import is_in_use, takes_values, values_delivery
from ingest.web.pages import Admin, SiteDep, StoreDep, render, season_router
from ingest.web.video.drawing import scaled_view

router = season_router()

_PATH = "/units/{unit}/{camera}/aim"


def _live_camera(site: SiteDep, unit: str, camera: str) -> str:
    found = site.cameras.get(label := f"{unit}/{camera}")
    if found is None or found.driver == "files":
        raise HTTPException(404, "This site has no live camera of that name.")
    return label


Label = Annotated[str, Depends(_live_camera)]


class DrawnView(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, extra="forbid")

    sill: Box
    flow: Flow
    fish_px: PositiveFloat
    mask: tuple[Shape, ...] = ()
    size: tuple[PositiveInt, PositiveInt]  # of the picture that it was drawn on


@router.get(_PATH)
def aim(
    request: Request, store: StoreDep, site: SiteDep, _user: Admin, unit: str, label: Label
) -> HTMLResponse:
    delivery = values_delivery(store, site, unit)
    return render(request, "aim.html", site, unit=unit, label=label, delivery=delivery)


@router.post(f"{_PATH}/look")
def look(store: StoreDep, site: SiteDep, _user: Admin, label: Label) -> dict[str, Any]:
    """The page asks every second. Pictures stop coming soon after it stops."""
    want_pictures(store, site.name, label)
    answer = last_answer(store, site.name, label)
    said: dict[str, Any] = {"problem": _why_no_picture(store, site, label, answer)}
    if (picture := answer.picture) and answer.received:
        keys = site.cameras[label].model_dump(include={"sill", "flow", "fish_px", "mask"})
        said["picture"] = {
            "id": answer.received.timestamp(),
            "taken": f"{answer.received.astimezone(site.place.zone):%d %b, %H:%M:%S}",
            "size": picture.size,
            "field": picture.field,
            "view": scaled_view(keys, picture.drawn, picture.size),
        }
    return said


@router.get(f"{_PATH}/picture.jpg")
def full_picture(store: StoreDep, site: SiteDep, _user: Admin, label: Label) -> FileResponse:
    if not (path := full_picture_path(store, site.name, label)).is_file():
        raise HTTPException(404, "That camera has sent no picture.")
    return FileResponse(path, media_type="image/jpeg")


@router.post(_PATH)
def send_view(
    store: StoreDep, site: SiteDep, user: Admin, label: Label, drawn: DrawnView
) -> dict[str, list[str]]:
    unit, _, name = label.partition("/")
    camera, picture = site.cameras[label], last_answer(store, site.name, label).picture
    if picture is None or picture.size != drawn.size:
        raise InputError("the camera's picture has changed size; reload the page, and draw again")
    check_view(View(drawn.sill, drawn.flow, drawn.fish_px, view=camera.viewpoint), *drawn.size)
    keys = drawn.model_dump(exclude={"size"}) | {"mask": drawn.mask or None}
    if camera.mm_per_px and picture.drawn != picture.size and same_shape(picture.drawn, drawn.size):
        keys["mm_per_px"] = round(camera.mm_per_px * picture.drawn[0] / picture.size[0], 4)
    changes: Changes = {("units", unit, "cameras", name, key): keys[key] for key in keys}
    with store.transaction():
        outcome = change_settings(store, site, changes, user.name)
        note_drawn(store, site.name, label)
        if not outcome.differences and is_in_use(store, site):
            note_values(store, site, unit, [f"{name}/{key}" for key in VIEW_KEYS])
    return {"warnings": outcome.warnings}


def _why_no_picture(store: Store, site: Site, label: str, answer: Answered) -> str | None:
    unit, _, name = label.partition("/")
    heard = last_heartbeats(store, site.name).get(unit)
    if heard is None or not contacts(store, site.name).get(unit, Contact()).online:
        return "The unit is not connected, so no new picture can come."
    if not takes_values(heard):
        return "This unit's smoltwatch is too old to send a picture to aim by."
    if (health := heard.heartbeat.sources.get(name)) is None:
        return "The unit is not running this camera."
    if health.state == "failing":
        return f"The camera is not working: {health.problem}"
    if answer.over_budget:
        return (
            "Aiming has used its share of the unit's daily upload. To go on today, raise that"
            " on the Settings page."
        )
    return None

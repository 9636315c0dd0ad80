"""The keys of the site file that an office may send to a unit.

They say how and when to count, and how much to spend on it. None names a source, a path, an
address or a command, so whoever holds the office's password cannot make a unit open or run
anything. A camera's key is written "camera/key", and the others as they are.
"""

from collections.abc import Mapping
from datetime import time
from hashlib import blake2b
from typing import Any, TypeVar

import msgspec
from pydantic import ValidationError

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.section import Section

VIEW_KEYS = ("sill", "flow", "fish_px", "mask", "view")  # they make sense only together
CAMERA_KEYS = (*VIEW_KEYS, "mm_per_px", "fps", "exposure_ms", "gain", "focus_m")
SCHEDULE_KEYS = ("night", "latitude", "longitude")
BUDGET_KEYS = ("video_gb", "upload_mb_per_day", "heartbeat_s")

S = TypeVar("S", bound=Section)


def camera_of(key: str) -> str:
    """Empty for a key of the whole unit."""
    return key.rpartition("/")[0]


def sendable_values(site: Site, unit: str) -> dict[str, Any]:
    """Every such key of the unit, as JSON would give it back."""
    own = site.unit(unit)
    values = {key: getattr(site.place, key) for key in SCHEDULE_KEYS}
    values |= {key: getattr(own, key) for key in BUDGET_KEYS}
    for name, camera in own.cameras.items():
        fields = camera.model_dump(by_alias=True)
        values |= {f"{name}/{key}": fields[key] for key in CAMERA_KEYS}
    return {key: _plain(value) for key, value in values.items()}


def digest_of(values: Mapping[str, Any]) -> str:
    """Lets a unit and its office find whether they agree, in a few bytes."""
    return blake2b(msgspec.json.encode(values, order="sorted"), digest_size=4).hexdigest()


def with_values(site: Site, unit: str, values: Mapping[str, Any]) -> Site:
    """Raises InputError for a key that cannot be sent, or a value that a site file may not have."""
    if not values:
        return site
    own, allowed = site.unit(unit), sendable_values(site, unit)
    for key in values:
        if camera_of(key) and camera_of(key) not in own.cameras:
            raise InputError("the unit has no such camera")
        if key not in allowed:
            raise InputError(f"{key.rpartition('/')[2]} cannot be set from the office")

    def among(keys: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
        return {key: values[prefix + key] for key in keys if prefix + key in values}

    cameras = {
        name: _changed(site, camera, among(CAMERA_KEYS, f"{name}/"))
        for name, camera in own.cameras.items()
    }
    own = _changed(site, own, among(BUDGET_KEYS)).model_copy(update={"cameras": cameras})
    place = _changed(site, site.place, among(SCHEDULE_KEYS))
    return site.model_copy(update={"place": place, "units": site.units | {unit: own}})


def _changed(site: Site, section: S, changes: dict[str, Any]) -> S:
    if not changes:
        return section
    fields = type(section).model_fields
    table = {fields[key].alias or key: getattr(section, key) for key in section.model_fields_set}
    try:
        return section.model_validate(table | changes, context={"folder": site.path.parent})
    except ValidationError as error:
        fault = error.errors()[0]
        cause = fault["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise InputError(f"{fault['loc'][0]}: {cause}" if fault["loc"] else cause) from None


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(each) for each in value]
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return float(value) if isinstance(value, int) else value

"""`[units.UNIT.cameras.NAME]`."""

import re
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    Field,
    PositiveFloat,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from fieldrecords.errors import InputError
from fieldrecords.site.section import Section, SitePath, beside_site_file
from fieldrecords.view import Box, Flow, Shape, View, Viewpoint, mask_corners

Driver = Literal["picamera2", "usb", "rtsp", "simulator", "files"]
Side = Annotated[int, Field(ge=16, le=8192)]

_DRIVERS: dict[Driver, str] = {
    "picamera2": r"picamera2(:[0-9])?",
    "usb": r"/dev/(video[0-9]+|v4l/.+|[^/]+)",  # udev rules give cameras names of their own
    "rtsp": r"(?i:rtsps?)://.*",
    "simulator": r"simulator",
}
# Some cameras take the login in the path or the query, where {user} and {password} stand for it.
_PASSWORD_IN_ADDRESS = re.compile(r"(?i)(password|passwd|pass|pwd|token)=(?!\{password\})[^&_/]")


class Camera(Section):
    # What pages call it. Its name is part of every record's id, so renaming changes only this.
    title: Annotated[str, Field(min_length=1, max_length=64)] | None = None
    in_service: tuple[date, date] | None = None  # its first and last night, if not the season's
    source: Annotated[str, Field(min_length=1)]
    sill: Box
    flow: Flow
    fish_px: PositiveFloat
    viewpoint: Viewpoint = Field("overhead", alias="view")
    mask: tuple[Shape, ...] = ()
    mm_per_px: PositiveFloat | None = None
    model: SitePath | None = None  # a file that `smoltwatch learn` made for this view
    start: datetime | None = None  # of a file whose name and metadata do not say
    date_order: Literal["dmy", "mdy"] | None = None  # in files' names, where they leave it open
    fps: Annotated[float, Field(gt=0, le=1000)] | None = None
    covers: tuple[float, float] | None = None  # its stretch of a sill shared with other cameras
    size: tuple[Side, Side] | None = None
    full_field: bool = False  # a Pi camera shows its whole sensor, not a crop of it
    focus_m: Annotated[float, Field(ge=0.05)] = 1.0  # from the lens to the water
    exposure_ms: Annotated[float, Field(gt=0, le=1000)] | None = None
    gain: Annotated[float, Field(ge=1, le=64)] | None = None
    login_file: SitePath | None = None  # holds user:password, for an RTSP camera

    _path: Path = PrivateAttr()

    @field_validator("source")
    @classmethod
    def _check_address(cls, source: str) -> str:
        """No message here repeats the address, which may hold a password."""
        if "://" not in source:
            return source
        if "@" in source or _PASSWORD_IN_ADDRESS.search(source):
            raise ValueError(
                "a password does not belong in the site file: take it out of the address, and put "
                "user:password in a file named by login_file"
            )
        if not re.fullmatch(_DRIVERS["rtsp"], source):
            raise ValueError("a stream's address must start with rtsp:// or rtsps://")
        try:
            address = urlsplit(source)
            if address.hostname and address.port != 0:
                return source
        except ValueError:
            pass
        raise ValueError("not an address such as rtsp://192.168.1.64:554/stream")

    @field_validator("mask")
    @classmethod
    def _check_shapes(cls, mask: tuple[Shape, ...]) -> tuple[Shape, ...]:
        try:
            for shape in mask:
                mask_corners(shape)
        except InputError as error:
            raise ValueError(str(error)) from None
        return mask

    @model_validator(mode="after")
    def _finish(self, info: ValidationInfo) -> Self:
        self._path = beside_site_file(Path(self.source), info)
        if self.covers and self.covers[0] == self.covers[1]:
            raise ValueError("covers needs two different places along the shared sill")
        if self.in_service and self.in_service[1] < self.in_service[0]:
            raise ValueError("in_service ends before it starts")
        if self.start and not 1971 <= self.start.year < 2199:
            raise ValueError(f"start cannot be in the year {self.start.year}")
        return self

    @property
    def driver(self) -> Driver:
        named = (name for name, form in _DRIVERS.items() if re.fullmatch(form, self.source))
        return next(named, "files")

    @property
    def path(self) -> Path:
        """The file or folder, where the driver is "files"."""
        return self._path

    @property
    def view(self) -> View:
        return View(self.sill, self.flow, self.fish_px, self.mask, self.mm_per_px, self.viewpoint)

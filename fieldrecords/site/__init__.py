"""The site file: one TOML file that describes a site's season to its units and to the office."""

import codecs
import tomllib
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import Field, PrivateAttr, ValidationError

from fieldrecords.errors import InputError
from fieldrecords.site.alerts import Alerts
from fieldrecords.site.broker import Broker
from fieldrecords.site.camera import Camera
from fieldrecords.site.instruments import Telemetry
from fieldrecords.site.place import Place
from fieldrecords.site.section import Name, Section
from fieldrecords.site.unit import Unit

SITE_FILE_VERSION = 1
LARGEST_SITE_FILE_BYTES = 1_000_000


class Site(Section):
    version: int = SITE_FILE_VERSION
    place: Place = Field(alias="site")
    # Validated even when absent, so that its default paths lie beside the site file.
    broker: Broker = Field(default_factory=dict, validate_default=True)
    units: dict[Name, Unit] = {}
    alerts: Alerts = Alerts()
    telemetry: Telemetry = Telemetry()

    _path: Path = PrivateAttr()
    _text: str = PrivateAttr()

    @property
    def path(self) -> Path:
        """Where the file was read from. Paths in it are relative to its folder."""
        return self._path

    @property
    def text(self) -> str:
        return self._text

    @property
    def name(self) -> str:
        return self.place.name

    @property
    def title(self) -> str:
        return self.place.title or self.place.name

    @property
    def cameras(self) -> dict[str, Camera]:
        """By "unit/camera"."""
        return {
            f"{unit_name}/{name}": camera
            for unit_name, unit in self.units.items()
            for name, camera in unit.cameras.items()
        }

    def cameras_on(self, night: date) -> dict[str, Camera]:
        """Those of `cameras` that are in service on this night."""
        return {
            label: camera
            for label, camera in self.cameras.items()
            if not camera.in_service or camera.in_service[0] <= night <= camera.in_service[1]
        }

    def camera_title(self, label: str) -> str:
        """What pages call the camera "unit/camera"."""
        camera = self.cameras.get(label)
        return (camera and camera.title) or label

    def expects_unit(self, name: str) -> bool:
        """Whether that unit runs by itself. Otherwise its files are only ever carried in."""
        unit = self.units[name]
        linked = "broker" in self.model_fields_set
        instruments = [unit.counter, *unit.receivers.values()]
        return any(linked or camera.driver != "files" for camera in unit.cameras.values()) or any(
            each and (each.port or each.folder) for each in instruments
        )

    def unit(self, name: str) -> Unit:
        if name not in self.units:
            known = ", ".join(self.units) or "none"
            raise InputError(f"{self.path}: there is no unit {name!r}; its units are: {known}")
        return self.units[name]


def load_site(path: str | Path) -> Site:
    path = Path(path)
    try:
        with path.open("rb") as file:
            content = file.read(LARGEST_SITE_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > LARGEST_SITE_FILE_BYTES:
        raise InputError(f"{path}: over 1 MB, so not a site file")
    # Windows editors add a byte-order mark, or save as UTF-16.
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text; save the file as UTF-8") from None
    return parse_site(text, path)


def parse_site(text: str, path: Path) -> Site:
    """`path` need not exist: the office keeps each season's text after its file has changed."""
    try:
        tables = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    if tables.get("version", SITE_FILE_VERSION) != SITE_FILE_VERSION:
        raise InputError(
            f"{path}: version {tables['version']!r} is not one this smoltwatch reads; upgrade it"
        )
    try:
        site = Site.model_validate(tables, context={"folder": path.absolute().parent})
    except ValidationError as error:
        raise InputError(f"{path}: {_describe(error.errors()[0])}") from None
    site._path, site._text = path.absolute(), text
    return site


def _describe(fault: Any) -> str:
    place = ".".join(part for part in fault["loc"] if isinstance(part, str) and part != "[key]")
    if fault["type"] == "missing":
        too_short = isinstance(fault["loc"][-1], int)
        return f"{place} has too few values" if too_short else f"{place} is missing"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        cause = f"{fault['msg'].removeprefix('Input ')}, not {fault['input']!r}"
    return f"{place}: {cause}" if place else cause

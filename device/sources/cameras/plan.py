"""What the site file says of one camera, as plain values.

A camera's process is given this and never loads the site file's parser, which saves it 12 MB.
"""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from fieldrecords.nights import NightWindow
from fieldrecords.recording import LIVE_FPS, recording_rates
from fieldrecords.view import View

if TYPE_CHECKING:
    from fieldrecords.site import Site

MODEL_FILE = "model.json"  # in a camera's folder on a unit: the model that it counts with


@dataclass(frozen=True)
class CameraPlan:
    name: str
    driver: str
    source: str
    path: Path
    view: View
    window: NightWindow
    keeps_video: bool
    start: datetime | None
    file_fps: float | None  # overrides a file's own times
    live_fps: float
    size: tuple[int, int] | None
    focus_m: float
    exposure_ms: float | None
    gain: float | None
    login_file: Path | None
    model_file: Path | None = None
    season: tuple[date, date] | None = None
    date_order: str | None = None
    full_field: bool = False
    recording_bits_s: int | None = None
    auto_exposure: bool = False  # undoes a fixed exposure that the camera may remember


def plan_camera(site: "Site", unit: str, name: str) -> CameraPlan:
    camera = site.unit(unit).cameras[name]
    return CameraPlan(
        name=name,
        driver=camera.driver,
        source=camera.source,
        path=camera.path,
        view=camera.view,
        window=site.place.window,
        keeps_video=site.unit(unit).video_gb > 0,
        start=camera.start,
        file_fps=camera.fps if camera.driver == "files" else None,
        live_fps=camera.fps or LIVE_FPS,
        size=camera.size,
        focus_m=camera.focus_m,
        exposure_ms=camera.exposure_ms,
        gain=camera.gain,
        login_file=camera.login_file,
        model_file=camera.model,
        season=site.place.season,
        date_order=camera.date_order,
        full_field=camera.full_field,
        recording_bits_s=recording_rates(site, unit).get(name),
    )

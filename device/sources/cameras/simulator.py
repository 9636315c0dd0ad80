"""A camera that looks at a simulated weir in real time, so that a unit runs with no hardware."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from counting.video.detection.strip import check_view
from counting.video.simulation.scene import Scene
from device.sources.cameras.feed import LiveFrame
from device.sources.cameras.plan import CameraPlan
from device.system.clock import uptime_s
from fieldrecords.view import FLOW_VECTORS

_LEAST_FISH_LENGTHS = 4  # of picture, each way
_STEEPEST_DEG = 60.0


def scene_for(camera: CameraPlan, fps: float) -> Scene:
    """The simulator puts its sill through the middle, so the picture is made to suit the sill."""
    x1, y1, x2, y2 = camera.view.sill
    least = _LEAST_FISH_LENGTHS * camera.view.fish_px
    width, height = camera.size or (round(max(side, least)) for side in (x1 + x2, y1 + y2))
    check_view(camera.view, width, height)  # drawing a fish larger than the picture takes minutes
    dx, dy = FLOW_VECTORS[camera.view.flow]
    along, across = (x2 - x1) * dx + (y2 - y1) * dy, (x2 - x1) * abs(dy) + (y2 - y1) * abs(dx)
    slant = math.degrees(math.atan(along / across)) if across else 0.0
    return Scene(
        width=width,
        height=height,
        fps=fps,
        fish_px=camera.view.fish_px,
        flow=camera.view.flow,
        slant_deg=max(-_STEEPEST_DEG, min(slant, _STEEPEST_DEG)),
    )


@contextmanager
def open_simulator(camera: CameraPlan, fps: float) -> Iterator[Iterator[LiveFrame]]:
    yield _frames(scene_for(camera, fps))


def _frames(scene: Scene) -> Iterator[LiveFrame]:
    zero = uptime_s()
    for frame in scene.frames(endless=True):
        time.sleep(max(zero + frame.t - uptime_s(), 0))
        yield LiveFrame(zero + frame.t, frame.image)

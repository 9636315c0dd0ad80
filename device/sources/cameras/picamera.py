"""A Raspberry Pi camera, through picamera2."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Any

import cv2
import numpy as np

from counting.video.frames import Bgr, Luma
from device.sources.cameras.feed import LiveFrame, queue_length
from device.sources.cameras.plan import CameraPlan
from device.system.clock import uptime_s

DEFAULT_SIZE = (640, 480)
_SPARE_BUFFERS = 4  # the sensor's own, and the one being counted
_FRAME_WAIT_S = 10.0
_WHOLE = 0.95  # of the widest field; binned modes trim a few rows
_AF_MANUAL = 0  # libcamera's AfModeEnum.Manual
_EXPOSURE_SHORT = 1  # libcamera's AeExposureModeEnum.Short


@contextmanager
def open_picamera(camera: CameraPlan, fps: float) -> Iterator[Iterator[LiveFrame]]:
    try:
        from picamera2 import MappedArray, Picamera2
    except ImportError as error:
        raise OSError(f"picamera2 cannot be loaded: {error}") from None
    width, height = camera.size or DEFAULT_SIZE
    with closing(Picamera2(int(camera.source.partition(":")[2] or 0))) as device:
        configuration = device.create_video_configuration(
            main={"format": "YUV420", "size": (width, height)},
            raw=None,
            sensor=_full_field_mode(device.sensor_modes, width) if camera.full_field else {},
            buffer_count=queue_length(fps, width, height) + _SPARE_BUFFERS,
            controls=_controls(camera, fps, device.camera_controls),
        )
        device.configure(configuration)
        device.start()
        yield _frames(device, MappedArray, camera.view.in_colour)


def _full_field_mode(modes: list[dict[str, Any]], width: int) -> dict[str, Any]:
    """The smallest mode that sees the whole sensor.

    Left to itself picamera2 takes the mode nearest the picture's size, which is a crop.
    """
    modes = [mode for mode in modes if "crop_limits" in mode]
    if not modes:
        return {}
    areas = [mode["crop_limits"][2] * mode["crop_limits"][3] for mode in modes]
    whole = [m for m, area in zip(modes, areas, strict=True) if area >= _WHOLE * max(areas)]
    wide_enough = [mode for mode in whole if mode["size"][0] >= width]
    chosen = min(
        wide_enough or [max(whole, key=lambda mode: mode["size"])],
        key=lambda mode: (mode["size"], -mode["bit_depth"]),
    )
    return {"output_size": chosen["size"], "bit_depth": chosen["bit_depth"]}


def _field(metadata: dict[str, Any], properties: dict[str, Any]) -> tuple[float, float] | None:
    crop, sensor = metadata.get("ScalerCrop"), properties.get("PixelArraySize")
    return (crop[2] / sensor[0], crop[3] / sensor[1]) if crop and sensor else None


def _controls(camera: CameraPlan, fps: float, offered: dict[str, Any]) -> dict[str, Any]:
    frame_us = round(1e6 / fps)
    controls: dict[str, Any] = {"FrameDurationLimits": (frame_us, frame_us)}
    if "AfMode" in offered:  # or insects in the lamp's light would pull the focus off the water
        controls |= {"AfMode": _AF_MANUAL, "LensPosition": 1 / camera.focus_m}
    if camera.exposure_ms:
        controls["ExposureTime"] = round(camera.exposure_ms * 1000)
    elif "AeExposureMode" in offered:  # left alone it would expose long enough to smear a fish
        controls["AeExposureMode"] = _EXPOSURE_SHORT
    if camera.gain:
        controls["AnalogueGain"] = camera.gain
    return controls


def _frames(device: Any, mapped_array: Any, in_colour: bool) -> Iterator[LiveFrame]:
    width, height = device.camera_configuration()["main"]["size"]
    while True:
        with ExitStack() as held:
            try:
                request = device.capture_request(wait=_FRAME_WAIT_S)
            except TimeoutError:
                raise TimeoutError(f"no picture for {_FRAME_WAIT_S:g} s") from None
            held.callback(request.release)
            mapped = held.enter_context(mapped_array(request, "main", write=False))
            # libcamera stamps a frame with the uptime. YUV420 starts with the brightness plane.
            metadata = request.get_metadata()
            t = min(metadata["SensorTimestamp"] / 1e9, uptime_s())
            colour = partial(_colour, mapped.array, width) if in_colour else None
            frame = LiveFrame(
                t,
                mapped.array[:height, :width],
                held.pop_all().close,
                colour=colour,
                field=_field(metadata, device.camera_properties),
            )
        yield frame


def _colour(planes: Luma, width: int) -> Bgr:
    """Rows are padded to the buffer's stride in every plane, so the padding is cut off last."""
    return np.asarray(cv2.cvtColor(planes, cv2.COLOR_YUV2BGR_I420)[:, :width], np.uint8)

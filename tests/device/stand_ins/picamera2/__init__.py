"""Stands in for picamera2, which needs a Pi. A test holds it to the real package's signatures."""

import threading
import time

import numpy as np

from device.system.clock import uptime_s

FIXED_FOCUS = {"FrameDurationLimits", "ExposureTime", "AnalogueGain", "AeExposureMode"}
AUTOFOCUS = FIXED_FOCUS | {"AfMode", "LensPosition"}
# Size, bits and the part of the sensor that is read, as `rpicam-hello --list-cameras` lists them.
MODULE_2 = [
    ((640, 480), 10, (1000, 752, 1280, 960)),
    ((1640, 1232), 8, (0, 0, 3280, 2464)),
    ((1640, 1232), 10, (0, 0, 3280, 2464)),
    ((1920, 1080), 10, (680, 692, 1920, 1080)),
    ((3280, 2464), 10, (0, 0, 3280, 2464)),
]
_ROW_BYTES = 128  # rows are padded to a multiple of this


class Picamera2:
    offered = AUTOFOCUS
    opened = None

    def __init__(self, camera_num=0, verbose_console=None, tuning=None, allocator=None):
        if camera_num:
            raise RuntimeError(f"No camera number {camera_num} found")
        self.started = self.closed = False
        Picamera2.opened = self

    @property
    def camera_controls(self):
        return dict.fromkeys(self.offered, (0, 1, 0))

    @property
    def camera_properties(self):
        return {"PixelArraySize": (3280, 2464)}

    @property
    def sensor_modes(self):
        return [dict(zip(("size", "bit_depth", "crop_limits"), m, strict=True)) for m in MODULE_2]

    def create_video_configuration(
        self,
        main={},  # noqa: B006
        lores=None,
        raw={},  # noqa: B006
        transform=None,
        colour_space=None,
        buffer_count=6,
        controls={},  # noqa: B006
        display="main",
        encode="main",
        queue=True,
        sensor={},  # noqa: B006
        use_case="video",
    ):
        return {
            "main": dict(main),
            "buffer_count": buffer_count,
            "controls": controls,
            "sensor": sensor,
        }

    def configure(self, camera_config=None):
        for name in camera_config["controls"].keys() - self.offered:
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        assert camera_config["main"]["format"] == "YUV420"
        self.config = camera_config
        self.free = threading.Semaphore(camera_config["buffer_count"])
        self.lent = []

    def camera_configuration(self):
        return self.config

    def start(self, config=None, show_preview=False):
        self.started = True

    def capture_request(self, wait=None, signal_function=None, flush=None):
        assert self.started and not self.closed
        if not self.free.acquire(timeout=wait):
            raise TimeoutError
        time.sleep(self.config["controls"]["FrameDurationLimits"][0] / 1e6)
        self.lent.append(CompletedRequest(None, self))
        return self.lent[-1]

    def close(self):
        self.closed = True


class CompletedRequest:
    def __init__(self, request, picam2):
        self.picam2 = picam2
        width, height = picam2.config["main"]["size"]
        self.buffer = np.zeros((height * 3 // 2, -(-width // _ROW_BYTES) * _ROW_BYTES), np.uint8)
        self.buffer[:height, :width] = np.random.default_rng().integers(90, 110, (height, width))
        self.exposed_ns = int((uptime_s() - 0.03) * 1e9)

    def get_metadata(self):
        size = self.picam2.config["sensor"].get("output_size", (640, 480))
        crop = next(crop for mode_size, _, crop in MODULE_2 if mode_size == size)
        return {"SensorTimestamp": self.exposed_ns, "ScalerCrop": crop}

    def release(self):
        self.picam2.lent.remove(self)  # a second release is an error there too
        self.picam2.free.release()


class MappedArray:
    def __init__(self, request, stream, reshape=True, write=True):
        assert stream == "main" and reshape
        self._request = request

    def __enter__(self):
        return self

    def __exit__(self, exc_type, exc_value, exc_traceback):
        assert self._request in self._request.picam2.lent, "unmapped after its release"

    @property
    def array(self):
        return self._request.buffer

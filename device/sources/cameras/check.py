"""Tries a camera for `doctor`."""

from collections.abc import Iterator

from counting.video.detection.strip import check_view
from device.sources.cameras.drivers import open_driver
from device.sources.cameras.feed import Feed
from device.sources.cameras.file_count import open_timed
from device.sources.cameras.files import footage_in
from device.sources.cameras.live import NO_FRAME_S
from device.sources.cameras.plan import CameraPlan
from device.sources.source import Finding
from fieldrecords.errors import InputError

_LOOK_S = 1.5  # long enough to measure the frame rate
_SLOW = 0.7  # of the rate that was asked for
_REMEDIES = {
    "picamera2": "Check the ribbon cable, and that `rpicam-hello --list-cameras` shows the camera. "
    "Install picamera2, and put this user in the group video.",
    "usb": "Check the cable and the name (`v4l2-ctl --list-devices`), close any other program that "
    "uses it, and put this user in the group video.",
    "rtsp": "Check the camera's power, network and address, and the user:password in login_file.",
    "simulator": "Check the camera's sill, size and fish_px in the site file.",
}


def check_camera(camera: CameraPlan) -> Iterator[Finding]:
    what = f"camera {camera.name}"
    if camera.driver == "files":
        yield _check_files(what, camera)
        return
    fps = camera.live_fps
    try:
        times, (height, width) = _look(camera, fps)
    except Exception as error:  # each driver has errors of its own
        yield Finding(what, str(error), _REMEDIES[camera.driver])
        return
    rate = (len(times) - 1) / (times[-1] - times[0])
    found = f"{width}×{height}, {rate:.1f} frames a second"
    try:
        check_view(camera.view, width, height)
    except InputError as error:
        yield Finding(what, str(error), "Correct the sill or the size in the site file.")
        return
    remedy = f"It should give {fps:g}. Choose a smaller size or a shorter exposure, or set fps."
    yield Finding(what, found, remedy if rate < _SLOW * fps else None)


def _look(camera: CameraPlan, fps: float) -> tuple[list[float], tuple[int, ...]]:
    feed = Feed(open_driver(camera), fps, lambda _frame: None)
    times: list[float] = []
    try:
        while True:
            frame = feed.take(NO_FRAME_S + 1 / fps)
            if frame is None:
                raise TimeoutError(f"no picture for {NO_FRAME_S:g} s")
            times.append(frame.t)
            shape = frame.image.shape
            frame.release()
            if times[-1] - times[0] >= _LOOK_S:
                return times, shape
    finally:
        feed.close(3)


def _check_files(what: str, camera: CameraPlan) -> Finding:
    try:
        paths = footage_in(camera.path)
        if not paths:
            return Finding(what, f"{camera.path} holds no video yet")
        start = camera.start if paths[0] == camera.path else None
        timed = open_timed(paths[0], camera, start=start, otherwise=camera.start)
    except (InputError, OSError) as error:
        return Finding(what, str(error), "Correct the file, or its camera in the site file.")
    began = f"{timed.start.astimezone(camera.window.zone):%Y-%m-%d %H:%M:%S}"
    more = f", and {len(paths) - 1} more" if len(paths) > 1 else ""
    size = f"{timed.footage.width}×{timed.footage.height}"
    return Finding(what, f"{paths[0].name}: {size}, from {began}{more}")

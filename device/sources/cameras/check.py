"""Tries a camera for `doctor`, and a view on a camera's files."""

from collections.abc import Iterator
from dataclasses import replace

from counting.video.detection.strip import check_view
from counting.video.listing import Header, date_videos, footage_in, read_header
from counting.video.picture_size import check_size
from device.sources.cameras.drivers import open_driver
from device.sources.cameras.feed import Feed, LiveFrame
from device.sources.cameras.files import dating_of, with_remedy
from device.sources.cameras.live import NO_FRAME_S
from device.sources.cameras.plan import CameraPlan
from device.sources.cameras.viewfinder import SETTLE_S, findings
from device.sources.source import Finding
from fieldrecords.errors import InputError

_REINSTALL = "Run install.sh again, on 64-bit Raspberry Pi OS Trixie or later."
_REMEDIES = {
    "picamera2": "Check the ribbon cable, and that `rpicam-hello --list-cameras` shows the camera. "
    "Put this user in the group video.",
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
        times, last = _look(camera, fps)
    except Exception as error:  # each driver has errors of its own
        unloadable = str(error).startswith("picamera2 cannot be loaded")
        yield Finding(what, str(error), _REINSTALL if unloadable else _REMEDIES[camera.driver])
        return
    yield from findings(camera, last, times)
    height, width = last.image.shape
    try:
        check_view(camera.view, width, height)
    except InputError as error:
        yield Finding(what, str(error), "Correct the sill or the size in the site file.")


def _look(camera: CameraPlan, fps: float) -> tuple[list[float], LiveFrame]:
    feed = Feed(open_driver(camera), fps, lambda _frame: None)
    times: list[float] = []
    try:
        while True:
            frame = feed.take(NO_FRAME_S + 1 / fps)
            if frame is None:
                raise TimeoutError(f"no picture for {NO_FRAME_S:g} s")
            times.append(frame.t)
            kept = replace(frame, image=frame.image.copy())
            frame.release()
            if times[-1] - times[0] >= SETTLE_S:
                return times, kept
    finally:
        feed.close(3)


def check_view_fits_files(camera: CameraPlan) -> None:
    """Raises InputError if the view cannot be counted in the last file that can be read."""
    for path in reversed(footage_in(camera.path)):
        header = read_header(path, camera.file_fps)
        if header.width:
            check_view(camera.view, *(camera.size or (header.width, header.height)))
            return


def _check_files(what: str, camera: CameraPlan) -> Finding:
    paths = footage_in(camera.path)
    if not paths:
        return Finding(what, f"{camera.path} holds no video yet")
    dating = dating_of(camera, alone=paths == [camera.path])
    # The others are not opened, but their names may settle which is the day and which the month.
    headers = [read_header(paths[0], camera.file_fps), *(Header(str(path)) for path in paths[1:])]
    video = date_videos(headers, dating)[0]
    remedy = "Correct the file, or its camera in the site file."
    if video.start is None:
        return Finding(what, with_remedy(video), remedy)
    try:
        check_size(camera.view, (video.width, video.height), camera.size)
    except InputError as error:
        return Finding(what, f"{video.file}: {error}", remedy)
    more = f", and {len(paths) - 1} more" if len(paths) > 1 else ""
    found = f"{paths[0].name}: {video.width}×{video.height}, from {dating.show(video.start)}{more}"
    return Finding(what, "; ".join([found, *(w.partition(": ")[2] for w in video.warnings)]))

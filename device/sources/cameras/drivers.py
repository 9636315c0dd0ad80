"""Chooses a live camera's driver, and loads only that one."""

from device.sources.cameras.feed import Driver
from device.sources.cameras.plan import CameraPlan


def open_driver(camera: CameraPlan) -> Driver:
    """Nothing touches the camera until the result is entered."""
    fps = camera.live_fps
    if camera.driver == "picamera2":
        from device.sources.cameras.picamera import open_picamera

        return open_picamera(camera, fps)
    if camera.driver == "usb":
        from device.sources.cameras.usb import open_usb

        return open_usb(camera, fps)
    if camera.driver == "rtsp":
        from device.sources.cameras.rtsp import open_rtsp

        return open_rtsp(camera, fps)
    from device.sources.cameras.simulator import open_simulator

    return open_simulator(camera, fps)

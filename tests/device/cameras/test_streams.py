"""The RTSP driver against a real stream, and the USB driver with a file for its device."""

import traceback
from itertools import islice

import cv2
import numpy as np
import pytest

from device.sources.cameras import rtsp
from device.sources.cameras.drivers import open_driver
from device.sources.cameras.feed import Cadence
from device.sources.cameras.rtsp import StreamClock, address_with_login
from fieldrecords.errors import InputError
from tests.device.cameras.rtsp_server import rtsp_camera
from tests.device.weir import SCENE, plan, write_site, write_video

PASSWORD = "p@ss/w:rd#1"
IMAGES = [frame.image for frame in islice(SCENE.frames(), 60)]


def camera(folder, source, password=None, settings=""):
    if password:
        (folder / "camera.login").write_text(f"admin:{password}\r\n")
        settings += '\nlogin_file = "camera.login"'
    return plan(write_site(folder, source, settings))


def test_a_stream_with_a_login_is_thinned_to_5_fps_until_it_ends(tmp_path):
    got = []
    with (
        rtsp_camera(IMAGES, 20, login=f"admin:{PASSWORD}".encode(), pace=0.1) as address,
        pytest.raises(ConnectionError, match=address),
        open_driver(camera(tmp_path, address, PASSWORD)) as frames,
    ):
        got.extend(frames)
    assert 13 <= len(got) <= 16
    # They came ten times too fast, and are still spaced as they were taken.
    assert np.median(np.diff([frame.t for frame in got])) == pytest.approx(0.2, abs=0.01)
    likeness = [np.corrcoef(got[-1].image.ravel(), image.ravel())[0, 1] for image in IMAGES]
    assert max(likeness[-5:]) > 0.95


def test_a_wrong_password_is_named_as_such_and_never_shown(tmp_path, capfd):
    with (
        rtsp_camera(IMAGES[:2], 5, login=b"admin:other") as address,
        pytest.raises(ConnectionError, match=r"401|Unauthorized") as refused,
        open_driver(camera(tmp_path, address, "sesame42")),
    ):
        pass
    said = traceback.format_exception(refused.value, limit=0) + list(capfd.readouterr())
    assert "sesame42" not in "".join(said)


def test_a_stream_that_stalls_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setattr(rtsp, "_ANSWER_WAIT_S", 1.0)
    with (
        rtsp_camera(IMAGES[:30], 5, then_stalls=True, pace=0) as address,
        pytest.raises(ConnectionError),
        open_driver(camera(tmp_path, address)) as frames,
    ):
        list(frames)


@pytest.mark.parametrize(
    "address",
    [
        "rtsp://admin:sesame42@127.0.0.1/weir",
        "rtsp://admin:ses/ame42@127.0.0.1/weir",
        "rtsp://127.0.0.1/weir?user=admin&password=sesame42",
        "rtsp://127.0.0.1/user=admin_password=sesame42_channel=1",
    ],
)
def test_a_password_in_the_site_file_is_refused_unquoted(tmp_path, address):
    with pytest.raises(InputError, match="login_file") as refused:
        camera(tmp_path, address)
    assert "ame42" not in str(refused.value)


def test_a_login_can_go_in_the_path(tmp_path):
    settings = camera(tmp_path, "rtsp://127.0.0.1/?user={user}&password={password}", "a&b")
    assert address_with_login(settings) == "rtsp://127.0.0.1/?user=admin&password=a%26b"


def test_a_streams_clock_is_steered_and_survives_a_reset():
    clock = StreamClock()
    night = [clock.uptime_of(n * 1.0002, 100.0 + n) for n in range(30_000)]  # 200 ppm fast
    assert night[-1] == pytest.approx(100 + 29_999, abs=0.01)
    assert clock.uptime_of(0.0, 30_100.0) == 30_100.0
    assert clock.uptime_of(5000.0, 30_101.0) == 30_101.0
    with pytest.raises(ConnectionError, match="late"):
        clock.uptime_of(5001.0, 30_130.0)


@pytest.mark.parametrize("given_fps", [5, 7.5, 15, 25, 30])
def test_any_camera_is_thinned_to_the_rate_asked_for(given_fps):
    rng = np.random.default_rng(0)
    times = np.arange(0, 100, 1 / given_fps)
    cadence = Cadence(5)
    taken = [t for t in times + rng.uniform(0, 0.01, len(times)) if cadence.takes(t)]
    assert len(taken) == pytest.approx(500, abs=2)


def test_a_usb_camera_gives_grey_frames_with_autofocus_off(tmp_path, monkeypatch):
    video, asked = write_video(tmp_path / "weir.mp4"), {}
    real = cv2.VideoCapture

    class FileForDevice:
        def __init__(self, device, backend):
            assert (device, backend) == ("/dev/null", cv2.CAP_V4L2)
            self.capture = real(str(video))
            self.set = asked.__setitem__

        def __getattr__(self, name):
            return getattr(self.capture, name)

    monkeypatch.setattr(cv2, "VideoCapture", FileForDevice)
    with open_driver(camera(tmp_path, "/dev/null", settings="size = [160, 160]")) as frames:
        assert next(frames).image.shape == (160, 160)
        with pytest.raises(OSError, match="stopped giving pictures"):
            list(frames)
    assert asked[cv2.CAP_PROP_AUTOFOCUS] == 0
    with (
        open_driver(camera(tmp_path, "/dev/null", settings="size = [640, 480]")) as frames,
        pytest.raises(OSError, match="gives 160×160, not the size 640×480"),
    ):
        next(frames)


def test_a_device_that_is_no_camera_says_so(tmp_path):
    with pytest.raises(OSError, match="not a camera"), open_driver(camera(tmp_path, "/dev/null")):
        pass

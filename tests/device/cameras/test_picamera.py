import ast
import sys
from pathlib import Path

import numpy as np
import pytest

from device.sources.cameras.check import check_camera
from device.sources.cameras.drivers import open_driver
from tests.device.weir import plan, write_site

STAND_INS = Path(__file__).parents[1] / "stand_ins"
REAL_SOURCE = Path(sys.prefix) / "picamera2-source"


@pytest.fixture
def picamera2(monkeypatch):
    monkeypatch.syspath_prepend(STAND_INS)
    import picamera2

    yield picamera2
    del sys.modules["picamera2"]


def camera(folder, settings="", source="picamera2"):
    return plan(write_site(folder, source, settings))


def signatures(*files):
    found = {}
    for file in files:
        classes = (n for n in ast.parse(file.read_text()).body if isinstance(n, ast.ClassDef))
        for owner in classes:
            for method in (n for n in owner.body if isinstance(n, ast.FunctionDef)):
                # Overloads come first, so the last definition is the real one.
                found[owner.name, method.name] = (
                    [argument.arg for argument in method.args.args],
                    len(method.args.defaults),
                    "property" in map(ast.unparse, method.decorator_list),
                )
    return found


def test_the_stand_in_has_the_real_signatures():
    real = REAL_SOURCE / "picamera2"
    if not real.is_dir():
        pytest.skip(f"needs its source: pip install --no-deps --target {REAL_SOURCE} picamera2")
    theirs = signatures(real / "picamera2.py", real / "request.py")
    ours = signatures(STAND_INS / "picamera2" / "__init__.py")
    assert len(ours) > 10
    assert ours == {name: theirs.get(name) for name in ours}


def test_frames_are_the_buffers_own_luma_with_the_sensors_time(picamera2, tmp_path):
    with open_driver(camera(tmp_path, "size = [200, 160]")) as frames:
        frame = next(frames)
        device = picamera2.Picamera2.opened
        (request,) = device.lent
        assert frame.image.shape == (160, 200)
        assert frame.image.min() >= 90  # no padding and no chroma
        assert np.shares_memory(frame.image, request.buffer)
        assert frame.t == request.exposed_ns / 1e9
        frame.release()
        assert not device.lent
    assert device.closed


def test_it_runs_at_5_fps_with_fixed_focus_and_the_exposure_asked_for(picamera2, tmp_path):
    with open_driver(camera(tmp_path, "focus_m = 2\nexposure_ms = 8\ngain = 4")):
        assert picamera2.Picamera2.opened.config["controls"] == {
            "FrameDurationLimits": (200_000, 200_000),
            "AfMode": 0,
            "LensPosition": 0.5,
            "ExposureTime": 8000,
            "AnalogueGain": 4,
        }


def test_a_camera_without_a_focus_motor_is_not_told_to_focus(picamera2, tmp_path):
    picamera2.Picamera2.offered = picamera2.FIXED_FOCUS
    with open_driver(camera(tmp_path)) as frames:
        assert next(frames).image.shape == (480, 640)


def test_doctor_says_what_to_do_about_a_camera_that_is_not_there(picamera2, tmp_path, cli):
    site = write_site(tmp_path, "picamera2:1", "")
    result = cli("doctor", site.path, "--data", tmp_path)
    assert result.code == 1
    assert "FAIL  camera A: No camera number 1 found\n      Check the ribbon cable" in result.out


@pytest.mark.parametrize(
    ("settings", "sensor", "share"),
    [
        ("", {}, "39%"),  # as installed units have it
        ("full_field = true", {"output_size": (1640, 1232), "bit_depth": 10}, "100%"),
    ],
)
def test_the_whole_sensor_is_used_only_when_asked(picamera2, tmp_path, settings, sensor, share):
    (finding,) = check_camera(camera(tmp_path, settings))
    assert picamera2.Picamera2.opened.config["sensor"] == sensor
    assert f"showing {share} of the sensor's width" in finding.found

"""`smoltwatch count` and `smoltwatch calibrate`, as a user runs them."""

import os
import subprocess
import sys
import time
import tomllib
from dataclasses import replace
from itertools import pairwise

import av
import cv2
import distributed
import numpy as np
import psutil
import pytest

from counting.video.files.h264 import movie
from counting.video.simulation.scene import Scene, Trouble
from tests.counting.video.scenes import flags

SCENE = Scene(seed=2005, width=240, height=176, fish_px=24, duration_s=40, fish=9, upstream=1)
FLAGS = flags(SCENE.view)


@pytest.fixture(autouse=True)
def kept(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return lambda: list((tmp_path / "cache").glob("smoltwatch/*/*"))


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    return SCENE.write(tmp_path_factory.mktemp("whole") / "weir_20260512_210000.mp4")


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    """The same footage in files that each end just as a fish is on the sill."""
    folder, frames = tmp_path_factory.mktemp("parts"), list(SCENE.frames())
    cuts = sorted({0, len(frames), *(int(fish.t * 5) + 1 for fish in SCENE.truth[::2])})
    for number, (first, end) in enumerate(pairwise(cuts), 8):
        with movie(folder / f"part{number}.mp4", 5, crf=21) as add:
            for index, frame in enumerate(frames[first:end]):
                add(index / 5, frame.image)
    return folder


def assert_true_count(result):
    assert (result["down"], result["up"], result["frames"]) == (9, 1, 200)
    assert [p["t"] for p in result["passages"]] == pytest.approx(
        [f.t for f in SCENE.truth], abs=0.5
    )


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def test_a_video_is_counted_with_lengths_in_classes(cli, video):
    scale = ["--mm-per-px", 8, "--length-classes", "100,300"]
    result = cli("count", video, *FLAGS, *scale, "--json").json
    assert_true_count(result)
    assert result["length_classes"]["100-300"] == {"down": 9, "up": 1}
    assert result["passages"][0]["time"].startswith(f"2026-05-12T21:00:{int(SCENE.truth[0].t):02}")
    assert (result["seconds"], result["seen_s"], result["blind"]) == (40, 40, [])


def test_a_flow_given_the_wrong_way_is_questioned(cli, video):
    assert "give --flow down" in cli("count", video, *FLAGS, "--flow", "up").err


def test_a_folder_of_frames_is_counted(cli, tmp_path):
    for number, frame in enumerate(SCENE.frames()):
        cv2.imwrite(str(tmp_path / f"{number}.jpg"), frame.image)
    assert_true_count(cli("count", tmp_path, *FLAGS, "--fps", 5, "--json").json)


def test_a_time_lapse_is_counted_in_real_time(cli, tmp_path):
    with movie(tmp_path / "fast.mp4", 30) as add:
        for number, frame in enumerate(SCENE.frames()):
            add(number / 30, frame.image)
    assert_true_count(cli("count", tmp_path / "fast.mp4", *FLAGS, "--fps", 5, "--json").json)


def test_the_table_says_when_the_camera_was_blind(cli, tmp_path):
    scene = replace(SCENE, duration_s=20, fish=0, upstream=0, troubles=(Trouble("dark", 10),))
    out = cli("count", scene.write(tmp_path / "a.mp4"), *FLAGS).out
    assert "dark" in out
    assert "0 net downstream (0 down, 0 up) in 100 frames; could see for 0:00:09" in out


def test_a_truncated_video_is_counted_as_far_as_it_goes(cli, video, tmp_path):
    (tmp_path / "cut.mp4").write_bytes(video.read_bytes()[: video.stat().st_size * 2 // 3])
    outcome = cli("count", tmp_path / "cut.mp4", *FLAGS, "--json")
    assert 80 < outcome.json["frames"] < 200
    assert 0 < outcome.json["down"] < 9
    assert "cut.mp4: truncated" in outcome.err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (
            ["--sill", "0,300,640,300"],
            "210000.mp4: the sill 0,300,640,300 lies outside the 240×176",
        ),
        (["--sill", "0,88,240"], "--sill: give four numbers"),
        (["--sill", "0,88,nan,88"], "--sill: '0,88,nan,88' is not a list of numbers"),
        (["--fish-px", "0"], "--fish-px: must be above zero"),
        (["--fps", "-5"], "--fps: must be above zero"),
        (["--length-classes", "100"], "needs --mm-per-px"),
        (["--length-classes", "200,100", "--mm-per-px", "5"], "rising order"),
        (["--annotate", "absent/out.mp4"], "there is no folder absent"),
    ],
)
def test_bad_flags_are_refused(cli, video, words, cause):
    assert cause in cli("count", video, *FLAGS, *words).refusal


def test_a_missing_file_is_refused(cli):
    assert "absent.mp4: no such file" in cli("count", "absent.mp4", *FLAGS).refusal


def test_annotation_marks_the_fish_and_never_overwrites_the_footage(cli, video, tmp_path):
    assert "would be overwritten" in cli("count", video, *FLAGS, "--annotate", video).refusal
    assert_true_count(cli("count", video, *FLAGS, "--annotate", tmp_path / "a.mp4", "--json").json)
    with av.open(str(tmp_path / "a.mp4")) as container:
        colours = (frame.to_ndarray(format="bgr24").astype(int) for frame in container.decode())
        blue = [np.sum(picture[..., 0] - picture[..., 2] > 30) for picture in colours]
    assert len(blue) == 200
    assert all(blue[round(fish.t * 5)] > 50 for fish in SCENE.truth)
    assert min(blue) == 0


def test_fish_at_file_boundaries_count_once_on_any_number_of_cores(cli, parts):
    as_a_shell_lists_them = sorted(map(str, parts.iterdir()))
    one = cli("count", *as_a_shell_lists_them, *FLAGS, "--jobs", 1, "--json").json
    assert_true_count(one)
    assert one["seen_s"] == 40
    assert cli("count", parts, *FLAGS, "--jobs", 2, "--json").json == one


def test_unrelated_and_unreadable_files_do_not_disturb_the_rest(cli, video, tmp_path):
    other = replace(SCENE, seed=2006, pale=True, duration_s=15, fish=2, upstream=0)
    (tmp_path / "bad.mp4").write_text("not a video")
    files = [video, other.write(tmp_path / "other.mp4"), video, tmp_path / "bad.mp4"]
    outcome = cli("count", *files, *FLAGS, "--jobs", 1, "--json")
    assert (outcome.json["down"], outcome.json["blind"]) == (11, [])
    assert [bool(file["error"]) for file in outcome.json["files"]] == [False, False, True]
    assert "not counted" in outcome.err


def test_a_killed_count_leaves_no_workers_and_resumes(cli, parts, kept):
    command = [sys.executable, "-m", "smoltwatch", "count", parts, *FLAGS, "--jobs", 2]
    with subprocess.Popen(list(map(str, command)), stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: any(place.stat().st_size for place in kept()))
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_until(lambda: all(_is_gone(worker) for worker in workers))
    outcome = cli("count", parts, *FLAGS, "--jobs", 1, "--json")
    assert "resuming" in outcome.err
    assert_true_count(outcome.json)
    assert kept() == []


def _is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_cluster_gives_the_same_count_though_a_worker_is_killed(cli, parts, tmp_path):
    local = cli("count", parts, *FLAGS, "--jobs", 1, "--json")
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=tmp_path, **settings
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        pids = client.run(os.getpid)
        words = ["count", parts, *FLAGS, "--scheduler", cluster.scheduler_address, "--json"]
        command = [sys.executable, "-m", "smoltwatch", *map(str, words)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            busy = wait_until(lambda: [w for w, tasks in client.processing().items() if tasks])
            psutil.Process(pids[busy[0]]).kill()
            assert process.communicate()[0] == local.out


@pytest.mark.parametrize(("flow", "fish_px"), [("left", 22), ("up", 48)])
def test_calibrate_proposes_lines_that_count_truly(cli, tmp_path, flow, fish_px):
    side = 8 * fish_px
    scene = Scene(2007, 20, fish=5, width=side, height=side, flow=flow, fish_px=fish_px)
    video, picture = scene.write(tmp_path / "a.mp4"), tmp_path / "sill.png"
    result = cli("calibrate", video, "--mask", "0,0,30,12", "--out", picture, "--json").json
    lines = tomllib.loads(result["site_lines"])
    assert (lines["flow"], lines["mask"]) == (flow, [[0, 0, 30, 12]])
    assert lines["fish_px"] == pytest.approx(fish_px, rel=0.15)
    assert result["current_px_s"] == pytest.approx(scene.current * fish_px, rel=0.1)
    assert cv2.imread(str(picture)).shape == (640, 640, 3)
    words = ["--sill", lines["sill"], "--flow", lines["flow"], "--fish-px", lines["fish_px"]]
    assert cli("count", video, *words, "--json").json["down"] == 5


def test_calibrate_takes_a_folder_of_videos(cli, parts, tmp_path):
    outcome = cli("calibrate", parts, "--out", tmp_path / "sill.png")
    assert tomllib.loads(outcome.out)["flow"] == "down"
    assert "largest video" in outcome.err


def test_calibrate_does_not_take_the_winds_ripples_for_the_current(cli, public_data, tmp_path):
    options = "--seconds", 10, "--out", tmp_path / "sill.png", "--json"
    assert cli("calibrate", public_data / "video/weir/wind.mp4", *options).json["flow"] == "down"


def test_calibrate_says_what_it_could_not_measure(cli, tmp_path):
    video = replace(SCENE, duration_s=10, fish=0, upstream=0, current=0).write(tmp_path / "a.mp4")
    outcome = cli("calibrate", video, "--out", tmp_path / "sill.png")
    assert set(tomllib.loads(outcome.out)) == {"sill"}
    assert "no drift" in outcome.err
    assert "only 0 fish" in outcome.err

import os
import threading
import time
import zlib
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from counting.video.counter import Crossing, SillCounter
from counting.video.timeline.passages import thin, to_passage
from device.sources.cameras import files
from device.sources.cameras.cutter import Cutter
from device.sources.cameras.files import Files
from device.storage.library import Library
from fieldrecords.records import encode
from fieldrecords.records.base import from_us, to_us
from fieldrecords.records.watch import Span
from fieldrecords.stretches import Stretches
from tests.device.recording import in_use
from tests.device.running import run_source
from tests.device.weir import SCENE, START, STARTS, plan, write_site, write_video

LENGTH = timedelta(seconds=SCENE.duration_s)


@contextmanager
def counting(site, *, draining=True):
    data, camera = site.path.parent / "unit", plan(site)
    cutter = Cutter(data, camera, lambda: 2**62)
    source = Files(replace(camera, keeps_video=False), Library(data), cutter)
    with run_source(source, data, draining=draining) as run:
        if draining:
            run.ended()
        yield run
    cutter.finish(30)


def covered(run):
    spans = Stretches((to_us(span.time), to_us(span.end)) for span in run.records(Span))
    return [(from_us(start) - START, from_us(end) - START) for start, end in spans.pairs()]


def fish(run):
    return len(in_use(run.records()))


def test_a_run_that_died_is_taken_up_at_its_last_commit(tmp_path, monkeypatch):
    write_video(tmp_path / "weir.mp4")
    site, seen, step = write_site(tmp_path), [], SillCounter.step

    def dies_once(counter, frame):
        seen.append(frame.t)
        monkeypatch.setattr(files, "SAVE_EVERY_S", 0 if len(seen) == 60 else 1e6)
        if len(seen) == 80:
            raise MemoryError
        return step(counter, frame)

    monkeypatch.setattr(SillCounter, "step", dies_once)
    with counting(site) as run:
        assert run.failure
    for _ in range(2):
        with counting(site) as run:
            assert covered(run) == [(timedelta(0), LENGTH)]
            assert fish(run) == SCENE.fish
    assert seen[80:] == [number / 5 for number in range(60, 120)]


def test_a_file_is_counted_whole_at_midday_and_start_beats_its_name(tmp_path):
    name = write_video(tmp_path / "20200101_000000.mp4").name
    site = write_site(tmp_path, name, "start = 2026-05-13T12:00:00", place="")
    with counting(site) as run:
        assert covered(run) == [(timedelta(hours=15), timedelta(hours=15) + LENGTH)]
        assert fish(run) == SCENE.fish


def test_a_folder_is_followed_as_it_grows_and_a_bad_file_holds_nothing_up(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "LOOK_EVERY_S", 0.05)
    folder = tmp_path / "videos"
    folder.mkdir()
    with counting(write_site(tmp_path, "videos", ""), draining=False) as run:
        (folder / "20260512_200000.mp4").write_text("no video")
        os.utime(folder / "20260512_200000.mp4", (0, 0))
        os.utime(write_video(folder / "20260512_210000.mp4"), (0, 0))
        run.until(lambda: run.status.problem and covered(run))
        assert "20260512_200000.mp4: not a video" in run.status.problem
        assert covered(run)[0] == (timedelta(0), LENGTH)
        os.utime(write_video(folder / "20260512_220000.mp4"), (0, 0))
        run.until(lambda: len(covered(run)) == 2)
    assert fish(run) == 2 * SCENE.fish


def test_a_file_that_may_still_be_written_waits(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "SETTLED_S", 1e6)
    write_video(tmp_path / "videos" / "20260512_210000.mp4")
    with counting(write_site(tmp_path, "videos", ""), draining=False) as run:
        run.until(lambda: run.status.state == "resting")
    assert not run.records()


def test_files_without_times_follow_on_from_start_even_once_the_first_is_gone(tmp_path):
    first, _ = (write_video(tmp_path / "videos" / f"part{n}.mp4") for n in (9, 10))
    site = write_site(tmp_path, "videos")
    with counting(site):
        first.unlink()
        os.utime(tmp_path / "videos" / "part10.mp4")
        write_video(tmp_path / "videos" / "part11.mp4")
    with counting(site) as run:
        assert covered(run) == [(timedelta(0), 3 * LENGTH)]
        assert fish(run) == 3 * SCENE.fish


def test_a_folder_of_frames_that_grows_is_counted_on_from_where_it_ended(tmp_path):
    (tmp_path / "frames").mkdir()
    site = write_site(tmp_path, "frames", f"{STARTS}\nfps = 5")
    frames = list(SCENE.frames())
    for part in (range(60), range(60, 120)):
        for index in part:
            cv2.imwrite(str(tmp_path / "frames" / f"{index}.png"), frames[index].image)
        with counting(site) as run:
            assert not run.failure
    assert covered(run) == [(timedelta(0), LENGTH)] and fish(run) == SCENE.fish


def test_a_long_comparison_feeds_the_watchdog_and_a_stuck_one_does_not(monkeypatch):
    monkeypatch.setattr(files, "_BEAT_EVERY_S", 0.01)
    fed = threading.Event()
    context = SimpleNamespace(beat=fed.set)
    assert not files._showing_life(context, lambda: fed.wait(0.1))
    until_s = time.process_time() + 5

    def work():
        while not fed.is_set() and time.process_time() < until_s:
            pass
        return fed.is_set()

    assert files._showing_life(context, work)


def test_a_thinned_track_stays_on_a_fish_that_holds_and_then_drops():
    track = [(n / 5, 100.0, 50.0 + 30 * max(n - 20, 0)) for n in range(26)]
    assert thin(track, 10) == [track[0], track[20], track[25]]


def test_2000_passages_compress_to_well_under_200_kb():
    rng = np.random.default_rng(0)
    passages = []
    for t in np.sort(rng.uniform(0, 28_800, 2000)):
        path = rng.uniform(50, 400, 2) + np.cumsum(rng.normal(0, 15, (60, 2)), axis=0)
        track = tuple((t + (n - 45) / 5 + t % 0.2, *point) for n, point in enumerate(path))
        length, along, *cues = rng.uniform(0, 1, 6).tolist()
        cues = {f"cue{n}": round(value, 2) for n, value in enumerate(cues)}
        crossing = Crossing(
            t, "down", round(30 + 20 * length, 1), None, 0.9, round(along, 3), cues, track
        )
        passages.append(to_passage("A", crossing, START))
    assert len(zlib.compress(b",".join(map(encode, passages)))) < 140_000


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [(None, STARTS, "No such file"), (b"", STARTS, "empty"), ("video", "", "`start`")],
)
def test_a_file_that_cannot_be_counted_is_bad_input(tmp_path, content, settings, cause):
    if content == "video":
        write_video(tmp_path / "weir.mp4")
    elif content is not None:
        (tmp_path / "weir.mp4").write_bytes(content)
    with counting(write_site(tmp_path, camera=settings)) as run:
        assert run.failure.bad_input
        assert "weir.mp4" in run.failure.cause and cause in run.failure.cause
        assert not run.records()

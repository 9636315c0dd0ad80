import threading
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np
import pytest

from counting.video.counter import SillCounter
from counting.video.footage import open_footage
from device.sources.cameras import live, recorder, viewfinder
from device.sources.cameras.feed import LiveFrame
from device.sources.cameras.live import Live
from device.sources.cameras.picture import full_picture
from device.sources.cameras.simulator import scene_for
from device.sources.source import STUCK_AFTER_S
from device.storage import retention
from device.storage.library import Library
from device.storage.looks import LookRequest
from device.system.clock import uptime_s
from fieldrecords.footage import LARGEST_PICTURE_BYTES, unpack_at_office
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from tests.device.running import run_source, until
from tests.device.weir import SCENE, by_day, plan, write_site

FRAMES = list(SCENE.frames())


@contextmanager
def as_fast_as_counted(frames, _camera, then=None):
    """A driver that waits for each frame to come back, so that none is dropped."""

    def lend():
        zero, back = uptime_s(), threading.Semaphore(0)
        for frame in frames:
            yield LiveFrame(zero + frame.t, frame.image, back.release)
            back.acquire()
        if then:
            then()

    yield lend()


@contextmanager
def watching(folder, driver, camera="", **site_options):
    site = write_site(folder, "simulator", camera, **site_options)
    data = folder / "unit"
    source = Live(plan(site), Library(data), driver)
    with run_source(source, data) as run:
        yield run


def watched_s(run):
    return sum((span.end - span.time).total_seconds() for span in run.records(Span))


def test_it_counts_and_records_until_the_camera_fails(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "SEGMENT_S", 10)
    with watching(tmp_path, partial(as_fast_as_counted, FRAMES)) as run:
        assert "stream ended" in run.ended().cause
    (span,) = run.records(Span)
    crossed = sorted((p.time - span.time).total_seconds() for p in run.records(Passage))
    assert crossed == pytest.approx(sorted(fish.t for fish in SCENE.truth), abs=0.5)
    assert watched_s(run) == pytest.approx(SCENE.duration_s, abs=0.01)
    segments = [open_footage(path) for path in sorted(run.data.glob("video/A/segments/*"))]
    assert [len(list(segment.frames())) for segment in segments] == [50, 50, 20]
    assert abs(segments[0].started - span.time) < timedelta(milliseconds=5)


def test_a_call_that_blocks_for_ever_is_noticed_and_the_gap_not_watched(tmp_path, monkeypatch):
    assert max(live.NO_FRAME_S, STUCK_AFTER_S) <= 25
    never = threading.Event()

    def block():
        monkeypatch.setattr(live, "NO_FRAME_S", 0.2)
        monkeypatch.setattr(live, "_CLOSE_S", 0.1)
        never.wait()

    with watching(tmp_path, partial(as_fast_as_counted, FRAMES[:50], then=block)) as run:
        assert "no picture" in run.ended().cause
    never.set()
    assert watched_s(run) == pytest.approx(10, abs=0.01)


def test_frames_that_the_camera_lost_are_not_watching(tmp_path):
    frames = [frame for frame in FRAMES if not 10 <= frame.t < 11.4]
    with watching(tmp_path, partial(as_fast_as_counted, frames)) as run:
        run.ended()
    assert len(run.records(Span)) == 2
    assert watched_s(run) == pytest.approx(SCENE.duration_s - 1.4, abs=0.01)


def test_frames_dropped_when_counting_is_behind_are_recorded_but_not_watching(
    tmp_path, monkeypatch
):
    may_count, counted, step = threading.Event(), [], SillCounter.step

    def slow_step(counter, frame):
        may_count.wait()
        counted.append(frame.t)
        return step(counter, frame)

    @contextmanager
    def driver(_camera):
        def lend():
            zero, back = uptime_s(), threading.Semaphore(0)
            for index, frame in enumerate(FRAMES):
                yield LiveFrame(zero + frame.t, frame.image, back.release)
                if index >= 59:  # the counter was stuck for the first 12 s
                    may_count.set()
                    for _ in range(60 if index == 59 else 1):
                        back.acquire()

        yield lend()

    monkeypatch.setattr(SillCounter, "step", slow_step)
    with watching(tmp_path, driver) as run:
        run.ended()
    assert 80 <= len(counted) <= 81
    assert len(run.records(Span)) == 2
    assert watched_s(run) == pytest.approx(len(counted) / 5, abs=0.01)
    (segment,) = run.data.glob("video/A/segments/*")
    assert len(list(open_footage(segment).frames())) == len(FRAMES)


def test_a_full_disk_stops_the_recording_and_not_the_count(tmp_path, monkeypatch):
    monkeypatch.setattr(retention, "RESERVE_BYTES", 10**18)
    with watching(tmp_path, partial(as_fast_as_counted, FRAMES)) as run:
        run.ended()
    assert len(run.records(Passage)) == SCENE.fish
    assert not list(run.data.glob("video/A/segments/*"))


def test_by_day_the_camera_is_opened_once_and_again_when_asked_and_nothing_counted(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(viewfinder, "_AIMING_S", 0)
    exposures = []

    def driver(camera):
        exposures.append(camera.exposure_ms)
        return as_fast_as_counted(FRAMES, camera)

    with watching(tmp_path, driver, "exposure_ms = 8", place=by_day()) as run:
        run.until(lambda: run.status.state == "resting")
        assert run.status.proven and exposures == [8]
        assert (run.data / "video/A/picture.jpg").exists()
        (request := LookRequest(run.data / "video/A", "office")).ask()
        about, jpeg = unpack_at_office(until(request.collect))
    assert about.size == (160, 160) and jpeg.startswith(b"\xff\xd8")
    assert exposures == [8, None]
    assert not run.records() and not list(run.data.glob("video/A/segments/*"))


def test_a_view_that_does_not_fit_fails_by_day_and_can_still_be_drawn_again(tmp_path):
    (request := LookRequest(tmp_path / "unit/video/A", "office")).ask()
    narrow = [replace(frame, image=frame.image[:, :60]) for frame in FRAMES[:20]]
    with watching(tmp_path, partial(as_fast_as_counted, narrow), place=by_day()) as run:
        assert "outside the 60×160 picture" in run.ended().cause
    assert unpack_at_office(request.collect())[0].size == (60, 160)


@pytest.mark.parametrize(("width", "height"), [(640, 480), (2592, 1944)])
def test_a_picture_of_pure_noise_is_still_small_enough_to_send(width, height):
    noise = np.random.default_rng(0).integers(0, 256, (height, width), np.uint8)
    assert 10_000 < len(full_picture(LiveFrame(0, noise))) <= LARGEST_PICTURE_BYTES


@pytest.mark.parametrize("flow", ["down", "up", "left", "right"])
def test_the_simulator_puts_its_sill_where_the_site_file_does(tmp_path, flow):
    view = replace(SCENE, flow=flow, slant_deg=15, width=240, height=200).view
    camera = plan(write_site(tmp_path))
    camera = replace(camera, view=view)
    assert scene_for(camera, 5).view.sill == pytest.approx(view.sill, abs=0.5)

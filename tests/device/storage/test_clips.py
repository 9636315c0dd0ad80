"""Cutting, keeping and sending clips, with the office's own code at the other end."""

import hashlib
import os
from datetime import timedelta

import numpy as np
import pytest

from counting.video.clipping import cut_clips
from counting.video.footage import open_footage
from counting.video.frames import Frame
from device.sources.cameras.recorder import Recorder
from device.storage import retention
from device.storage.library import Library, join_spans
from device.uplink.upload import Upload
from fieldrecords.footage import ClipInfo, Piece, Reel, Request, unpack_at_office
from ingest.footage.clips import clips_between
from ingest.footage.pieces import take_piece
from tests.device.weir import START

START_MS = round(START.timestamp() * 1000)


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "unit")


def record(library, seconds, size=(64, 48)):
    """Frames whose brightness tells their number. The last segment is left unfinished."""
    recorder = Recorder(library, "A", "boot", 5)
    for number in (n for second in seconds for n in range(5 * second, 5 * second + 5)):
        recorder.add(Frame(number / 5, np.full(size[::-1], 20 + 2 * number, np.uint8)))
    library.retime("boot", START_MS)
    return recorder


def cut(library, start_s, end_s, fish_px=40):
    span, draft = (START_MS + 1000 * start_s, START_MS + 1000 * end_s), library.data / "draft"
    for info in cut_clips("A", fish_px, library.reels("A", *span), *span, draft):
        yield info, list(open_footage(draft).frames())


def test_a_clip_runs_across_segments_and_into_one_still_being_written(library, monkeypatch):
    monkeypatch.setattr("device.sources.cameras.recorder.SEGMENT_S", 6)
    still_recording = record(library, range(12))
    ((info, frames),) = cut(library, 4, 9)
    still_recording.close()
    assert (info.start_ms - START_MS, info.end_ms - START_MS, info.fps) == (4000, 9000, 5)
    assert [frame.t for frame in frames] == pytest.approx(np.arange(25) / 5)
    shown = [frame.image.mean() for frame in frames]
    assert shown == pytest.approx(20 + 2 * np.arange(20, 45), abs=1.5)


def test_a_gap_in_the_recording_ends_a_clip(library):
    record(library, [0, 1, 2, 10, 11]).close()
    spans = [(info.start_ms - START_MS, info.end_ms - START_MS) for info, _ in cut(library, 1, 60)]
    assert spans == [(1000, 3000), (10_000, 12_000)]


@pytest.mark.parametrize(("fish_px", "width"), [(100, 640), (40, 1024), (20, 1280)])
def test_a_large_picture_is_reduced_while_fish_stay_large_enough(library, fish_px, width):
    record(library, [0], size=(1280, 96)).close()
    ((info, frames),) = cut(library, 0, 1, fish_px)
    assert info.width == frames[0].image.shape[1] == width == 1280 * info.scale


def test_fish_that_cross_together_share_a_short_clip():
    spans = [(1000 * second, 1000 * second + 4000) for second in (0, 3, 6, 9, 12, 30)]
    assert join_spans(spans) == [(0, 13_000), (12_000, 16_000), (30_000, 34_000)]


def add_clip(library, second, size, request=""):
    path = library.folder("A") / f"{second}.mp4"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content := b"\0\0\0\x20ftyp" + os.urandom(size - 8))
    start_ms = START_MS + 1000 * second
    info = ClipInfo("A", start_ms, start_ms + 1000, 5, 64, 48)
    library.add_clip(path, info, hashlib.sha256(content).hexdigest(), request)
    return content


def add_segment(library, number):
    path = library.folder("A") / f"segment-{number}.mp4"
    path.parent.mkdir(parents=True, exist_ok=True)
    library.add_segment("A", "boot", Reel(str(path), number, number + 1))
    path.write_bytes(bytes(10_000))


def test_the_oldest_video_goes_first_and_never_a_users_file(library, tmp_path, monkeypatch):
    def kept():
        return sorted(path.stem for path in library.folder("A").iterdir())

    (tmp_path / "mine.mp4").write_bytes(bytes(10_000))
    library.add_file("A", Reel(str(tmp_path / "mine.mp4"), 0, 1))
    add_clip(library, 0, 1000)
    for number in range(4):
        add_segment(library, number)
    retention.make_room(library, 25_000)
    assert kept() == ["0", "segment-2", "segment-3"]
    for second in (1, 2, 3):  # clips that cannot be sent must not crowd out the recording
        add_clip(library, second, 10_000)
    retention.make_room(library, 40_000)
    assert kept() == ["2", "3", "segment-2", "segment-3"]
    monkeypatch.setattr(retention, "RESERVE_BYTES", 10**18)
    retention.make_room(library, 10**9)
    assert kept() == [] and (tmp_path / "mine.mp4").exists()


def test_a_unit_can_start_on_a_disk_with_no_room_at_all(tmp_path, monkeypatch):
    folder = tmp_path / "video/A/segments"
    folder.mkdir(parents=True)
    for name in ("20260513T020000Z", "20260513T010000Z", "20260513T030000Z"):
        (folder / f"{name}.mp4").touch()
    monkeypatch.setattr(retention, "has_room_for_video", lambda _: len(list(folder.iterdir())) < 2)
    retention.clear_way(tmp_path)
    assert [path.stem for path in folder.iterdir()] == ["20260513T030000Z"]


class Wire:
    """Joins an upload to the office's store."""

    def __init__(self, library, store, budget=1e9):
        self.store, self.sent, self.day = store, [], "monday"
        self.upload = Upload(library, ["A"], self.send, budget, lambda: self.day)

    def send(self, payload):
        self.sent.append(payload)
        message, content = unpack_at_office(payload)
        if isinstance(message, Piece):
            self.upload.hear(take_piece(self.store, "betsie", "weir", message, content))
        return True

    def run(self):
        while self.upload.step():
            pass
        return sum(map(len, self.sent))

    def arrived(self):
        clips = clips_between(self.store, "betsie", "weir/A", START, START + timedelta(hours=1))
        return [clip.path.read_bytes() for clip in clips]


def test_an_upload_resumes_after_a_restart_without_sending_anything_twice(library, store):
    content = add_clip(library, 0, 500_000)
    before = Wire(library, store)
    for _ in range(6):
        before.upload.step()
    assert not before.arrived()
    after = Wire(library, store)
    assert after.run() + sum(map(len, before.sent)) < 505_000
    assert after.arrived() == [content] and not library.count_clips()


def test_the_days_budget_holds_across_restarts_and_requested_video_goes_first(library, store):
    passage, asked = add_clip(library, 0, 60_000), add_clip(library, 5, 60_000, request="x")
    wire = Wire(library, store, budget=100_000)
    assert 90_000 < wire.run() <= 100_000
    assert wire.arrived() == [asked] and wire.upload.over_budget
    again = Wire(library, store, budget=100_000)
    assert again.run() == 0
    again.day = "tuesday"
    again.run()
    assert again.arrived() == [passage, asked]


def test_a_clip_that_the_card_damaged_is_dropped_and_the_next_goes(library, store):
    add_clip(library, 0, 1000)
    sound = add_clip(library, 1, 1000)
    (library.folder("A") / "0.mp4").write_bytes(bytes(1000))
    wire = Wire(library, store)
    wire.run()
    assert wire.arrived() == [sound]


def test_a_repeated_request_is_cut_once_and_answered_only_after_its_clips(library, store):
    request, wire = Request("A", START_MS, START_MS + 1000), Wire(library, store)
    for _ in range(3):
        wire.upload.hear(request)
        assert wire.run() == 0
    wanted = library.next_wanted("A", 2**62)
    add_clip(library, 0, 1000, wanted.request)
    library.drop_wanted(wanted)
    assert not library.is_wanted("A")
    wire.run()
    assert [type(unpack_at_office(sent)[0]).__name__ for sent in wire.sent] == ["Piece", "Answer"]

"""One camera has one count of any moment, whichever files brought it, to a unit or by import."""

import os
import random
import shutil
from datetime import timedelta
from itertools import pairwise

import pytest

from counting.video.count import count_video
from counting.video.listing import Dating, list_videos
from counting.video.timeline import bookmark
from counting.video.timeline.bookmark import Bookmark
from counting.video.timeline.count import TimelineCount
from counting.video.timeline.ledger import Ledger
from counting.video.timeline.settings import CountSettings
from fieldrecords.records import encode
from fieldrecords.records.base import to_us
from ingest.footage import counting as at_office
from ingest.review.decisions import add_fish, decide
from ingest.review.fish import fish_between
from ingest.store import Store
from ingest.store.imports import importing, list_imports, withdraw
from ingest.store.watching import Watch
from tests.device.cameras.test_files import counting
from tests.device.recording import RECORDING, fish_in, write_piece
from tests.device.weir import START, write_site


class ByUnit:
    def __init__(self, folder, cli):
        self.site, self.store = write_site(folder, "videos", ""), Store(folder / "office")

    def take(self, _paths):
        with counting(self.site) as run:
            self.store.add("betsie", "weir", run.records())
        return run.failure.cause if run.failure else ""


class ByImport:
    def __init__(self, folder, cli):
        self.site, self.store = write_site(folder, "videos", ""), Store(folder / "office")
        self._cli = cli

    def take(self, paths, *flags):
        into = ["--site", self.site.path, "--data", self.store.data]
        return self._cli("import", *paths, *into, *flags).err


@pytest.fixture(autouse=True)
def without_clips(monkeypatch):
    monkeypatch.setattr(at_office, "cut_at_office", lambda *_: 0)


@pytest.fixture(params=[ByUnit, ByImport])
def way(request, tmp_path, cli):
    return request.param(tmp_path, cli)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    counted = count_video(write_piece(tmp_path_factory.mktemp("whole")), RECORDING.view)
    assert len(counted.crossings) == RECORDING.fish
    return [crossing.t for crossing in counted.crossings]


def same_fish(whole, later_s=0):
    """A name leaves out the tenths of a second."""
    return pytest.approx([t + later_s for t in whole], abs=1.2)


def arrivals(draw, whole):
    """Pieces that cover the recording, as (start, end, tail, crf), in lots that come together."""
    on_fish = [round(t * 5) / 5 + draw.choice([-0.2, 0, 0.2]) for t in draw.sample(whole, 2)]
    cuts = sorted({0, 60, *(round(t, 1) for t in on_fish), draw.randrange(5, 55)})
    pieces = []
    for number, (start, end) in enumerate(pairwise(cuts)):
        start = max(round(start - draw.choice([0, 0, 0.6, 2, 7]), 1), 0)
        stages = [(start, end, f" {number}", 18)]
        if end - start > 4 and draw.random() < 0.4:  # it stalled while it was being written
            stages.insert(
                0, (start, round(start) + draw.randrange(2, int(end - start)), *stages[0][2:])
            )
        pieces.append(stages)
        if draw.random() < 0.3:
            pieces.append([(start, end, f" {number} copy", 23)])
    if draw.random() < 0.25:
        pieces.append([(0, 60, " whole", 18)])
    if draw.random() < 0.6:
        draw.shuffle(pieces)
    lots = [[]]
    for stages in pieces:
        for stage, piece in enumerate(stages):
            if lots[-1] and (stage or draw.random() < 0.6):
                lots.append([])
            lots[-1].append(piece)
    return lots


@pytest.mark.parametrize("seed", range(int(os.environ.get("ONE_COUNT_SEEDS", "3"))))
def test_a_recording_in_any_pieces_and_any_order_gives_its_own_fish(way, whole, tmp_path, seed):
    for lot in arrivals(random.Random(f"{seed}{type(way).__name__}"), whole):
        folder = tmp_path / "videos"
        assert "error" not in way.take([write_piece(folder, *p[:3], crf=p[3]) for p in lot])
    assert fish_in(way.store) == same_fish(whole)
    watched, _ = Watch(way.store, "betsie", "weir/A", None, None).sight()
    assert watched.seconds() == pytest.approx(60, abs=2)


def test_the_counter_goes_on_from_a_file_that_has_been_cleared_away(way, whole, tmp_path):
    cut_s = round(whole[4] * 5) / 5
    first = write_piece(tmp_path / "videos", 0, cut_s)
    way.take([first])
    first.unlink()
    way.take([write_piece(tmp_path / "videos", cut_s, 60)])
    assert fish_in(way.store) == same_fish(whole)


def test_count_agrees_on_a_card_with_a_copy_an_overlap_and_another_size(whole, tmp_path):
    write_piece(tmp_path / "a", 0, 28), write_piece(tmp_path / "a", 0, 28, " copy", crf=23)
    write_piece(tmp_path / "b", 26, 60, scale=2)
    counted = count_video(tmp_path, RECORDING.view)
    assert len(counted.crossings) == len(whole)
    assert sum("counted once" in warning for warning in counted.warnings) == 3


def test_a_view_is_tied_to_its_picture_size(way, whole, tmp_path):
    folder = tmp_path / "videos"
    way.take([write_piece(folder, 0, 24, scale=2), write_piece(folder, 24, 40)])
    way.take([write_piece(folder, 40, 60, scale=2)])
    assert fish_in(way.store) == same_fish(whole)


def test_a_renamed_file_leaves_no_fish_behind_and_frees_the_time_that_it_held(way, whole, tmp_path):
    folder = tmp_path / "videos"
    wrong = write_piece(folder, 30, 60, name="20260512_210000 b.mp4")
    way.take([wrong])
    right = write_piece(folder, 0, 30)
    way.take([right])
    way.take([wrong.rename(folder / "20260512_210030.mp4"), right])
    assert fish_in(way.store) == same_fish(whole)


def test_a_start_is_corrected_by_importing_again_and_that_can_be_withdrawn(tmp_path, cli, whole):
    way, video = ByImport(tmp_path, cli), write_piece(tmp_path / "card", name="a.mp4")
    for hour in (22, 21, 22):
        said = way.take([video.parent], "--start", f"2026-05-12T{hour}:00:00")
        assert fish_in(way.store) == same_fish(whole, 3600 * (hour - 21))
    assert "taken back" in said
    withdraw(way.store, "betsie", list_imports(way.store, "betsie")[0].id, "ann")
    assert fish_in(way.store) == same_fish(whole)


def test_reviewers_decisions_move_with_a_corrected_start(tmp_path, cli):
    way, video = ByImport(tmp_path, cli), write_piece(tmp_path / "card", 0, 24, name="a.mp4")
    store, site = way.store, way.site

    def reviewed():
        fish = fish_between(store, site, START - timedelta(hours=1), START + timedelta(hours=3))
        return [(round((f.us - to_us(START)) / 1e6), f.state, f.species, f.who) for f in fish]

    def later(fish, seconds):
        return [(t + seconds, *rest) for t, *rest in fish]

    way.take([video], "--start", "2026-05-12T21:00:00")
    first, second, _ = fish_between(store, site, START, START + timedelta(hours=1))
    decide(store, site, "Ann", first.id, "reject")
    decide(store, site, "Bo", second.id, "species", "coho")
    add_fish(store, site, "Ann", "weir/A", START + timedelta(seconds=14), "down")
    right = reviewed()
    assert [state for _, state, _, _ in right] == ["rejected", "confirmed", "added", "open"]
    way.take([video], "--start", "2026-05-12T21:00:05")  # the old moments are watched still
    assert reviewed() == later(right, 5)
    way.take([shutil.copytree(video.parent, tmp_path / "disk")], "--start", "2026-05-12T22:00:00")
    assert reviewed() == later(right, 3600)
    withdraw(store, "betsie", list_imports(store, "betsie")[0].id, "Ann")
    assert reviewed() == later(right, 5)


@pytest.mark.parametrize("name", ["weir.mp4", "20260512_2100.mp4"])
def test_a_copy_whose_name_does_not_give_the_second_counts_once(way, whole, tmp_path, name):
    way.site, folder = write_site(tmp_path, "videos"), tmp_path / "videos"
    first = write_piece(folder, 0, 24, name=name)
    write_piece(folder, 0, 24, name=f"Copy of {name}", crf=23)
    way.take([folder])
    if isinstance(way, ByUnit):  # which remembers the original when that is cleared away
        first.unlink()
        way.take([folder])
    assert fish_in(way.store) == same_fish([t for t in whole if t < 24])


def test_two_cameras_files_in_one_folder_are_refused(way, whole, tmp_path):
    folder = tmp_path / "videos"
    write_piece(folder, 0, 24, name="ch01_20260512_210000.mp4")
    other = write_piece(folder, 30, 60, name="ch02_20260512_210000.mp4")
    assert "two cameras" in way.take([folder]) and not fish_in(way.store)
    other = other.rename(tmp_path / other.name)
    way.take([folder])
    assert "has been counted" in way.take([other.rename(folder / other.name)])
    assert fish_in(way.store) == same_fish([t for t in whole if t < 24])


def test_count_goes_by_the_pictures_where_names_mislead(whole, tmp_path):
    write_piece(tmp_path, 0, 24, name="ch01_20260512_210000.mp4")
    write_piece(tmp_path, 36, 60, name="ch02_20260512_210000.mp4")
    write_piece(tmp_path, 36, 60, name="ch02.mp4", crf=23)
    counted = count_video(tmp_path, RECORDING.view)
    assert len(counted.crossings) == len([t for t in whole if not 24 <= t < 36])
    assert any("two cameras" in warning for warning in counted.warnings)


def test_a_units_start_is_corrected_in_the_site_file(tmp_path, cli, whole):
    way = ByUnit(tmp_path, cli)
    write_piece(tmp_path, name="weir.mp4")
    for minute in ("00:20", "00:00"):
        way.site = write_site(tmp_path, camera=f"start = 2026-05-12T21:{minute}")
        way.take([])
    assert fish_in(way.store) == same_fish(whole)


def test_a_withdrawn_file_is_not_read_in_place_of_the_right_one(tmp_path, cli, whole):
    way = ByImport(tmp_path, cli)
    way.take([write_piece(tmp_path, 30, 60, name="20260512_210000 wrong.mp4")])
    right = write_piece(tmp_path, 0, 20)
    assert "shows other pictures" in way.take([right])
    withdraw(way.store, "betsie", list_imports(way.store, "betsie")[0].id, "ann")
    way.take([right])
    assert fish_in(way.store) == same_fish([t for t in whole if t < 20])


def test_records_are_the_same_wherever_the_count_was_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(bookmark, "SPAN_MS", 10_000)
    write_piece(tmp_path, 0, 38), write_piece(tmp_path, 38, 60)
    videos = list_videos([tmp_path], Dating(write_site(tmp_path).place.window))

    def records_with_stops(*stops):
        records, ledger, mark = [], Ledger([]), None
        for frames in (*stops, None):
            count = TimelineCount(CountSettings("A", RECORDING.view), ledger, Bookmark.read(mark))
            for number, _ in enumerate(count.run(count.admit(videos), ledger.counted()), 1):
                if number == frames:
                    break
            records += [record for _, record in count.take()]
            mark = count.bookmark()
        return sorted(map(encode, records))

    assert records_with_stops(16, 174, 1, 70) == records_with_stops()


def test_a_count_at_the_office_goes_on_from_its_checkpoint(tmp_path, store, whole, monkeypatch):
    site, shares = write_site(tmp_path), []
    videos = list_videos([write_piece(tmp_path)], Dating(site.place.window))

    def dies_once(share):
        shares.append(share)
        monkeypatch.setattr(at_office, "_CHECKPOINT_EVERY_S", 0 if len(shares) == 200 else 1e6)
        if len(shares) == 220:
            raise KeyboardInterrupt

    job = store, site, "weir/A", videos, dies_once, tmp_path / "checkpoint"
    with pytest.raises(KeyboardInterrupt):
        at_office.count_videos(*job)
    counted = at_office.count_videos(*job)
    with importing(store, "betsie", "card", "ann") as import_id:
        counted.store(store, import_id)
    assert fish_in(store) == same_fish(whole)
    assert len(shares) == 220 + 100 + 1

"""A unit that the first release left in the middle of a video goes on after an upgrade.

`half_counted` holds simulated video, and the outbox that the first release made of it: one file
counted twelve hours early, and another stopped at 52 s of 60. To keep it small, spans were made to
end every 10 s, and the counter's saved state, which is not read, was cut short.
"""

import shutil
from pathlib import Path

import pytest

from counting.video.count import count_video
from fieldrecords.records.base import record_id, to_us
from fieldrecords.records.video import Passage
from ingest.store.watching import Watch
from tests.device.cameras.test_files import counting
from tests.device.recording import RECORDING, fish_in
from tests.device.running import records_in
from tests.device.weir import write_site

STORED = Path(__file__).with_name("half_counted")


def test_its_fish_count_once_and_at_their_true_times(tmp_path, store):
    early, half = sorted(shutil.copytree(STORED / "videos", tmp_path / "videos").iterdir())
    (tmp_path / "unit").mkdir()
    shutil.copy(STORED / "outbox.sqlite", tmp_path / "unit")
    before = records_in(tmp_path / "unit")
    for _ in range(2):
        with counting(write_site(tmp_path, "videos", "")) as run:
            assert not run.failure
        assert run.records()[: len(before)] == before
        store.add("betsie", "weir", run.records())

    fish = [
        start_s + crossing.t
        for video, start_s in ((half, 0), (early, 5400))
        for crossing in count_video(video, RECORDING.view).crossings
    ]
    assert len(fish) > 10 and fish_in(store) == pytest.approx(fish, abs=0.5)
    watch = Watch(store, "betsie", "weir/A", None, None)
    assert watch.sight()[0].seconds() == pytest.approx(74)
    # What was finished before the upgrade stays in use, with whatever reviewers made of it.
    first = next(r for r in before if isinstance(r, Passage) and r.time.day == 13)
    assert store.has(record_id("betsie", "weir", first))
    assert not watch.is_replaced(first.counting, to_us(first.time))

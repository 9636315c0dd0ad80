"""The office keeps one count of any moment, whichever units or imports sent more."""

from datetime import timedelta

import pytest

from fieldrecords.heartbeat import Heartbeat
from fieldrecords.records.video import Passage
from fieldrecords.records.watch import Span
from ingest.store.watching import Watch
from ingest.units.heartbeats import Heard, keep_heartbeat
from ingest.units.problems import find_problems
from tests.device.recording import fish_in
from tests.device.weir import START, write_site


def at(seconds):
    return START + timedelta(seconds=seconds)


def count(store, name, start_s, end_s, fish):
    """A fish is its time, or its time and its place along the sill."""
    records = [
        Passage(source="A", time=at(t), direction="down", length_px=40, along=along, counting=name)
        for t, along in (each if isinstance(each, tuple) else (each, 0.5) for each in fish)
    ]
    span = Span(source="A", time=at(start_s), end=at(end_s), counting=name)
    store.add("betsie", "weir", [*records, span])


def test_two_units_of_one_name_take_turns_and_a_fish_at_each_handover_counts_once(store):
    fish = [t + 0.1 for t in range(5, 475, 5)]
    for start in range(0, 480, 120):
        for name, offset, late_s in (("liveA", 0, 0), ("liveB", 50, -0.4)):
            span = start + offset, start + offset + 120
            count(store, name, *span, [t + late_s for t in fish if span[0] <= t + late_s < span[1]])
    assert fish_in(store) == pytest.approx(fish, abs=0.5)
    assert Watch(store, "betsie", "weir/A", at(0), at(480)).sight()[0].seconds() == 480


def test_twins_fish_count_once_before_their_spans_have_come(store):
    def passages(name, *times):
        fish = {"source": "A", "direction": "down", "length_px": 40, "counting": name}
        store.add("betsie", "weir", [Passage(time=at(t), **fish) for t in times])

    passages("liveA", 10, 30, 50)
    passages("liveB", 9.5, 29.5, 49.5, 70)
    passages("liveC", 200)  # after a reboot
    assert fish_in(store) == [10, 30, 50, 70, 200]


def test_files_that_an_old_unit_counted_apart_share_only_the_fish_that_both_saw(store):
    count(store, "0000aaaa", 0, 30, [10, (28.5, 0.2), (29.4, 0.7)])
    count(store, "0000bbbb", 28, 60, [(28.3, 0.9), (29.1, 0.7), 40])
    assert fish_in(store) == pytest.approx([10, 28.3, 28.5, 29.1, 40])


def test_a_handover_is_found_across_the_sliver_between_two_files(store):
    count(store, "first", 0, 37.8, [37.7])
    count(store, "first", 38.6, 50, [45])
    count(store, "second", 38, 60, [38.5, 45])
    assert fish_in(store) == pytest.approx([37.7, 45])


def test_a_count_takes_over_only_once_it_has_got_going(store):
    count(store, "whole", 0, 100, [40.5, 55, 79.8])
    count(store, "piece", 40, 80, [55.2, 60])
    assert fish_in(store) == pytest.approx([40.5, 55.2, 60, 79.8])


@pytest.mark.parametrize(
    ("beats", "twins"),
    [
        ([("a", 10), ("b", 20), ("a", 30)], True),
        ([("a", 10), ("b", 20), ("c", 30), ("c", 40)], False),
        ([("", 5000), ("", 900), ("", 5020)], True),
        ([("", 5000), ("", 10), ("", 20)], False),
    ],
)
def test_two_units_of_one_name_are_told_from_one_that_restarts(store, tmp_path, beats, twins):
    for number, (process, uptime_s) in enumerate(beats):
        now, disk = at(10 * number), {"disk_free_mb": 9000, "disk_mb": 9000, "backlog": 0}
        beat = Heartbeat(time=now, clock="rtc", uptime_s=uptime_s, process=process, **disk)
        keep_heartbeat(store, "betsie", "weir", Heard(now, beat))
    kinds = [problem.kind for problem in find_problems(store, write_site(tmp_path), now)]
    assert kinds == ["twin"] * twins

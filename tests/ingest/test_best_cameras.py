"""The best estimate where cameras are swapped, methods disagree, or a counter works alone."""

from datetime import UTC, datetime, time

import pytest

from fieldrecords.records.fieldwork import TrapCatch
from fieldrecords.records.instruments import CounterEvent, LoggedDay
from tests.ingest.test_best import HOUR, NIGHTS, Weir, sources
from tests.office import CAMERA

RUN = [4, 8, 14, 20, 34, 26, 40, 30, 18, 22, 12, 6, 4, 2]
HALVES = [[fish // 2] * 2 for fish in RUN]
TWO_HOURS = 'night = ["21:00", "23:00"]\n'


@pytest.fixture
def weir(store, tmp_path):
    return lambda nights, **settings: Weir(store, tmp_path, nights, **settings)


def in_service(name, first, last):
    return CAMERA.format(name=name) + f"in_service = [{NIGHTS[first]}, {NIGHTS[last]}]\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ([*HALVES[:6], [20, None]], [None] * 6 + [[None, 20], *HALVES[7:]]),
        (HALVES[:7], [None] * 6 + HALVES[6:]),
        (HALVES[:4] + [None] * 5 + HALVES[9:], [None] * 4 + HALVES[4:9]),
    ],
    ids=["in the night", "after a night together", "and back"],
)
def test_a_swapped_camera_does_not_double_the_run(weir, old, new):
    site = weir(14, place=TWO_HOURS, cameras="AB")
    site.video(old)
    site.video(new, "B")
    site.holds(sum(RUN), 0.01)
    assert site.api()["seen"] == sum(RUN)


@pytest.mark.parametrize(
    "settings",
    [
        {"more": in_service("B", 6, 13)},
        {"cameras": "", "more": in_service("A", 0, 6) + in_service("B", 6, 13)},
    ],
)
def test_dates_of_service_settle_a_swap(weir, settings):
    site = weir(14, **settings)
    site.video(RUN[:7])
    site.video(RUN[6:], "B", start=6)
    assert sources(site.holds(sum(RUN), 0)) == ["machine"]


def test_cameras_that_never_overlap_may_have_stood_side_by_side(weir):
    site = weir(14, cameras="AB")
    site.video(RUN[:7])
    site.video(RUN[7:], "B", start=7)
    best = site.holds(sum(RUN), 0)
    assert best["high"] > 2 * sum(RUN)
    assert "dates of service" in site.page()


@pytest.mark.parametrize(("share", "warned"), [(1, True), (0.5, False)])
def test_cameras_that_seem_to_see_the_same_fish_are_named(weir, share, warned):
    site = weir(14, cameras="AB")
    site.video(RUN)
    site.video([int(fish * share) - 1 for fish in RUN], "B")
    assert ("if the same fish pass both" in site.page()) == warned


def test_a_sample_is_still_a_sample_on_a_quiet_night(weir):
    site = weir(14, cameras="")
    site.by_eye(RUN)
    for at, fish in enumerate(RUN):
        site.sheet(TrapCatch, at, count=min(fish, 16), species="coho")
    site.holds(sum(RUN), 0)
    assert site.api()["total"]["estimate"] == sum(RUN)


def test_a_whole_catch_in_an_outage_is_kept_among_samples(weir):
    site = weir(7)
    site.video([100, 100, 100, None, 100, 100, 100])
    for at, fish in ((1, 20), (3, 900), (5, 20)):
        site.sheet(TrapCatch, at, count=fish, species="coho")
    site.holds(1500, 0)


def test_a_sample_replaces_no_night_on_the_command_line(cli, tmp_path):
    rows = [f"{night},video,400" for night in NIGHTS[:7]]
    rows += [f"{NIGHTS[at]},trap,40" for at in (1, 5)]
    (sheet := tmp_path / "nights.csv").write_text("\n".join(["night,method,count", *rows]))
    for method in ("nights", "best"):
        run = cli("estimate", method, sheet, "--json").json
        assert run["estimate"] == 2800
        assert "sample for species" in " ".join(run["warnings"])


def test_one_night_far_from_the_machine_does_not_rescale_the_season(weir):
    site = weir(7)
    site.video([100] * 7)
    site.by_eye([20], start=3)
    best = site.holds(620, 0)
    assert best["unchecked"]
    assert best["low"] < 300


def test_a_negative_count_by_eye_is_kept_in_a_cameras_outage(weir):
    site = weir(7)
    site.video([20, 20, 20, None, 20, 20, 20])
    site.by_eye([-15], start=3)
    site.holds(105, 0)
    assert site.api()["total"]["estimate"] == 105


def test_dates_far_wider_than_the_counts_say_how_to_get_a_total(weir):
    site = weir(49, cameras="")
    site.by_eye(RUN, start=20)
    assert site.api()["best"] is None
    assert f"from {NIGHTS[20]} to {NIGHTS[33]}, make those the season" in site.page()


@pytest.mark.parametrize(
    ("known", "unchecked"),
    [("", True), ("efficiency = 1.0", True), ("validation = [99, 99]", False)],
)
def test_only_a_validation_checks_a_counter(weir, cli, tmp_path, known, unchecked):
    site = weir(7, cameras="", more=f'[units.weir.counter]\nfolder = "logs"\nmin_pss = 50\n{known}')
    for night in NIGHTS[:7]:
        noon = datetime.combine(night, time(12), UTC)
        fish = {"source": "counter", "channel": 1, "direction": "up", "pss": 90}
        events = [CounterEvent(time=noon + n * HOUR / 10, **fish) for n in range(40)]
        site.store.add("betsie", "weir", [*events, LoggedDay(source="counter", time=noon)])
    best = site.holds(280, 0.26)
    assert best["unchecked"] == unchecked
    assert best["low"] < best["high"]
    assert "280 to 280" not in site.page("/counter")
    (sheet := tmp_path / "counts.csv").write_text(site.page("/export/counts.csv"))
    assert cli("estimate", "best", sheet, "--json").json["high"] == pytest.approx(best["high"])

"""A weir's troubles, what the counter learns of its site, and when it doubts itself."""

from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.inputs.count_scenes import placed_matches
from benchmarks.teaching import fry_chute
from counting.video.archive import FileCount, count_file, join, plan
from counting.video.counter import SillCounter
from counting.video.footage import open_footage
from counting.video.judging.doubt import DoubtLog, Tally
from counting.video.judging.repeats import Counted, Repeats
from counting.video.judging.site_memory import SiteMemory
from counting.video.simulation.conditions import Pattern, Species, Weir
from counting.video.simulation.scene import Scene
from fieldrecords.view import View
from tests.counting.video.scenes import mistakes

SCENE = Scene(seed=2010, width=240, height=160, fish_px=20, duration_s=26, fish=6, dipping=0)
FOAM = Pattern(0.25, stretch=4, above=2.2, patchy=0.3, change_per_s=0.5, pace=0.7)
WHITE_WATER = Weir(white_water_from=0.2, speed_up=0.5)


def run(counter, frames):
    return [fish for frame in frames for fish in counter.step(frame)] + counter.finish()


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({"weir": Weir(patterns=(FOAM,), glints=5)}, id="foam"),
        pytest.param({"weir": Weir(shadow=0.25)}, id="shadows"),
        pytest.param({"weir": WHITE_WATER}, id="white water"),
        pytest.param({"weir": WHITE_WATER, "fish": 0, "upstream": 4}, id="up from white water"),
        pytest.param({"weir": Weir(from_the_bank=0.3)}, id="from the bank"),
        pytest.param({"weir": Weir(rain=4, weed=2, threads=1, shake=0.02)}, id="storm"),
        pytest.param({"species": Species(flashes_per_s=0.2)}, id="silver"),
        pytest.param({"species": Species(size_spread=0.35)}, id="mixed sizes"),
        pytest.param({"species": Species(pace=(0.8, 1)), "current": 10}, id="fast"),
    ],
)
def test_a_trouble_costs_no_fish_and_makes_none(changes):
    scene = replace(SCENE, **changes)
    counter = SillCounter(scene.view)
    found = run(counter, scene.frames())
    assert len(found) == len(scene.truth) == placed_matches(found, scene.truth, scene.view)
    assert not any(stretch.blind for stretch in counter.take_sight())
    assert counter.take_doubts() == []


@pytest.mark.parametrize("lengths_below", [(2, 2), (0, 3)], ids=["level", "aslant"])
def test_a_line_that_is_drawn_in_white_water_is_doubted(lengths_below):
    scene = replace(SCENE, weir=WHITE_WATER)
    x1, y1, x2, y2 = scene.view.sill
    first, second = (scene.fish_px * each for each in lengths_below)
    counter = SillCounter(replace(scene.view, sill=(x1, y1 + first, x2, y2 + second)))
    assert len(run(counter, scene.frames())) < len(scene.truth)
    assert [doubt.kind for doubt in counter.take_doubts()] == ["hidden"]


def test_fish_that_a_model_was_taught_to_leave_out_raise_no_doubt(tmp_path):
    class LeavesAllOut:
        name = "none"

        def check_for(self, view):
            pass

        def probability(self, features, log_odds):
            return 0.01

    counter = SillCounter(SCENE.view, model=LeavesAllOut())
    assert run(counter, replace(SCENE, fish=8).frames()) == []
    assert counter.take_doubts() == []
    files = [replace(SCENE, seed=seed).write(tmp_path / f"{seed}.mp4") for seed in (2010, 2011)]
    jobs = plan(files, SCENE.view, model=LeavesAllOut())
    assert join([count_file(job) for job in jobs]).doubts == []


def test_a_faint_fish_is_followed_through_frames_in_which_it_hardly_shows():
    scene, verdicts = replace(SCENE, contrast=0.11, roughness=0.03, debris_per_min=0), []
    run(SillCounter(scene.view, verdicts.append), scene.frames())
    followed = [each.crossing for each in verdicts if each.features["travel"] > 4]
    assert placed_matches(followed, scene.truth, scene.view) >= 4  # of 6, at the limit of sight


def test_what_was_learnt_starts_the_next_night_but_not_another_view():
    frames = list(replace(SCENE, duration_s=14, fish=4).frames())
    first = SillCounter(SCENE.view)
    fresh = run(first, frames)
    again = run(SillCounter(SCENE.view, learnt=first.learnt()), frames)
    assert again[0].log_odds > fresh[0].log_odds + 0.5
    assert run(SillCounter(SCENE.view, learnt=first.learnt()[:-9]), frames) == fresh
    other = replace(SCENE.view, fish_px=22)
    assert SillCounter(other, learnt=first.learnt()).learnt() == SillCounter(other).learnt()


FISH = {
    **dict.fromkeys(["companion", "companion_at_x", "companion_at_y", "lag", "behind"], 0),
    **{"frames": 15, "travel": 6},
    **{"contrast": 0.4, "full_length": 1, "length": 0.8, "surge": 0.6, "girth": 0.25, "score": 20},
    **{"taper": 0.4, "heading": 1, "constancy": 0.9, "shade": -1, "current": 1},
}


def test_hours_of_foam_count_against_foam_and_leave_the_fish_known():
    site, foam = SiteMemory(), FISH | {"shade": 1}
    for _ in range(10):
        site.remember(FISH, 0.99)
    known = site.correction(FISH)
    for number in range(2000):
        site.watch(5)
        site.remember(foam, 0.7 if number % 20 == 0 else 0.02)
    assert known > 1.5
    assert -1 < site.correction(FISH) < known  # they have become rare, but a plain one still counts
    assert site.correction(FISH) > site.correction(FISH | {"girth": 1}) + 1.5
    assert site.correction(foam) < -2.5


def test_a_doubtful_body_needs_more_where_fish_are_rare():
    busy, empty, twig = SiteMemory(), SiteMemory(), FISH | {"girth": 1, "contrast": 3}
    for number in range(200):
        for site, chance in ((busy, 0.95 * (number % 2)), (empty, 0)):
            site.watch(3)
            site.remember(twig, chance)
    assert empty.correction(FISH) < busy.correction(FISH) - 1.5


def test_much_foam_does_not_make_a_steady_run_of_fish_seem_rare():
    clear, foamy = SiteMemory(), SiteMemory()
    for _ in range(30):
        for site in (clear, foamy):
            site.watch(6)
            site.remember(FISH, 0.99)
        for _ in range(50):
            foamy.remember(FISH | {"shade": 1, "girth": 0.8}, 0)
    assert foamy.correction(FISH) == pytest.approx(clear.correction(FISH))


def test_the_shadows_place_is_learnt():
    site = SiteMemory()
    for _ in range(3):
        site.remember(FISH | {"companion": 0.4, "companion_at_x": 0.5}, 0.99)
    assert site.shadow == 0.5
    shadow, neighbour = (FISH | {"companion": 2, "companion_at_x": x} for x in (-0.5, 0.5))
    assert site.correction(shadow) < 0 < site.correction(neighbour)


def test_the_first_fish_gives_its_own_shadow_away():
    site = SiteMemory()
    site.remember(FISH | {"companion": 0.4, "companion_at_x": 0.5}, 0.99)
    assert site.correction(FISH | {"companion": 2, "companion_at_x": -0.5}) < -2


@pytest.mark.parametrize(
    ("chances", "current", "kinds"),
    [
        ([0.99] * 20 + [0.6] * 2 + [0.01] * 80, 1, []),
        ([0.99] * 10 + [0.6, 0.4] * 4, 1, ["close"]),
        ([0.99] * 2 + [0.01] * 30, 0, ["rejected"]),
    ],
)
def test_doubt_is_raised_by_close_verdicts_and_by_unexplained_bodies(chances, current, kinds):
    log = DoubtLog()
    log.pass_time(0)
    for chance in chances:
        log.note(FISH | {"current": current}, chance)
    log.pass_time(300)
    assert [(d.start_t, d.end_t, d.kind) for d in log.take()] == [(0, 300, kind) for kind in kinds]


def test_bodies_that_swim_but_are_surely_rejected_raise_doubt():
    log = DoubtLog()
    log.pass_time(0)
    for _ in range(6):
        log.note(FISH | {"lag": 0.6}, 0.01)
    log.close(60)
    assert [doubt.kind for doubt in log.take()] == ["close"]


@pytest.mark.parametrize(("faint", "kinds"), [(3, []), (5, ["faint"])])
def test_doubt_is_raised_where_many_of_the_fish_barely_show(faint, kinds):
    log = DoubtLog()
    log.pass_time(0)
    for number in range(10):
        log.note(FISH | {"score": 6 if number < faint else 12}, 0.99)
    log.close(60)
    assert [doubt.kind for doubt in log.take()] == kinds


def test_short_files_are_doubted_together():
    def files(close):
        return join([FileCount(f"{n}.mp4", seconds=60, tally=Tally(0, 2, close)) for n in range(6)])

    assert [(d.start_t, d.end_t, d.kind) for d in files(1).doubts] == [(0, 360, "close")]
    assert "not to be trusted from 0:00:00 to 0:06:00" in files(1).warnings[0]
    assert files(0).doubts == []


def test_doubt_is_raised_where_the_site_keeps_overturning_plain_fish():
    log = DoubtLog()
    log.pass_time(0)
    for _ in range(5):
        log.note(FISH | {"shade": 1, "like_water": 0}, 0.05, first_odds=2)
    log.close(60)
    assert [doubt.kind for doubt in log.take()] == ["close"]


@pytest.mark.parametrize(("apart", "is_new"), [(7, False), (10 + 10j, False), (24, True)])
def test_a_track_that_slips_between_a_fish_and_its_shadow_is_a_repeat(apart, is_new):
    def fish(offset):
        return Counted(1, "down", 36, tuple((t, offset.real, 90 * t + offset.imag) for t in (0, 2)))

    repeats = Repeats()
    assert repeats.admit(fish(0), 1j, 10 + 10j)
    assert repeats.admit(fish(apart), 1j, 10 + 10j) == is_new


def test_a_count_that_the_first_release_began_is_carried_on():
    """4783c26 saved this state after the frame at 12.4 s: 4 fish returned, 3 in view."""
    scene = replace(SCENE, seed=2011, width=120, height=140, duration_s=24, fish=8, dipping=0.1)
    scene = replace(scene, debris_per_min=0)
    saved = (Path(__file__).parents[2] / "stored/counter/first-release.snapshot").read_bytes()
    assert saved.startswith(b"smoltwatch counter 1\n")
    counter = SillCounter.restore(scene.view, saved)
    assert mistakes(run(counter, scene.frames(12.4)), scene.truth[4:]) == 0
    assert [(s.start_t, s.end_t, s.blind) for s in counter.take_sight()] == [(0, 24, None)]


def test_the_fry_chute_is_followed_and_warned_of(public_data):
    view, verdicts = View((0, 327, 388, 327), "up", 55, ((0, 0, 130, 45),)), []
    counter = SillCounter(view, verdicts.append)
    run(counter, open_footage(public_data / "video/real/fry-chute.mp4").frames())
    assert 90 <= len(verdicts) <= 110
    [doubt] = counter.take_doubts()
    assert doubt.kind == "rejected"
    assert "smoltwatch learn" in doubt.text


def test_the_fry_chute_is_counted_once_its_first_fish_are_taught(public_data):
    assert fry_chute()

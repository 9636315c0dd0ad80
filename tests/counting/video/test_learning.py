"""Learning from marks, judging the result honestly, and the model's file."""

import json
import pickle
import random
import zlib
from dataclasses import replace
from hashlib import blake2b

import msgspec
import numpy as np
import pytest

from counting.video.counter import SillCounter
from counting.video.detection.visibility import Sight
from counting.video.judging.model import FEATURES_VERSION
from counting.video.learn import learn_from
from counting.video.learning.features import as_rows, pack_features
from counting.video.learning.fitting import fit
from counting.video.learning.lesson import Comparison, Mistakes
from counting.video.learning.mark_sheet import read_marks
from counting.video.learning.marks import Mark
from counting.video.learning.model import LARGEST_MODEL_BYTES, chance_of, load_model
from counting.video.simulation.scene import Scene
from fieldrecords.errors import InputError
from tests.crossings import VIEW, marks_of, taught_model, things, watched

LESSON = things(240, 30, 150)
EXAM = things(2400, 300, 1500, seed=1)


def mistakes(model):
    odds = model.log_odds([pack_features(t.features) for t in EXAM], [t.log_odds for t in EXAM])
    return sum((each > 0) != thing.is_fish for each, thing in zip(odds, EXAM, strict=True))


@pytest.fixture(scope="module")
def model():
    return taught_model()


@pytest.mark.parametrize(("late_s", "placed"), [(0, True), (1.2, True), (1.2, False)])
def test_late_marks_teach_what_the_counter_had_wrong(late_s, placed):
    learning = learn_from(
        watched(LESSON, 240), marks_of(LESSON, late_s=late_s, placed=placed), VIEW
    )
    assert sum((thing.log_odds > 0) != thing.is_fish for thing in EXAM) > 350
    assert mistakes(learning.model) <= 12
    assert learning.outcome == "better"
    assert learning.before.false > 25 and learning.after.total <= 3
    assert learning.lag_s == pytest.approx(late_s, abs=0.21)
    assert not learning.warnings


def test_a_few_wrong_marks_do_little_harm():
    foam = [thing._replace(is_fish=True) for thing in LESSON if not thing.is_fish][::75]
    marks = marks_of(LESSON)[2:] + marks_of(foam)
    assert mistakes(learn_from(watched(LESSON, 240), marks, VIEW).model) <= 15


def test_marks_are_believed_when_the_counter_is_sure_of_no_fish():
    found = [thing._replace(log_odds=thing.log_odds - 12) for thing in things(60, 40, 0)]
    model = learn_from(watched(found, 60), marks_of(found)[:12], VIEW).model
    assert all(model.probability(thing.features, thing.log_odds) > 0.5 for thing in found)


def test_a_model_is_not_scored_on_what_it_learnt():
    """With nothing to learn but the answers by heart, the held-back marks show no gain."""
    wrong = 0
    for seed in range(4):
        found = things(240, 40, 40, seed, apart=0)
        found = [t._replace(log_odds=0.1, features=t.features | {"moves": 0}) for t in found]
        wrong += learn_from(watched(found, 240), marks_of(found), VIEW).after.total
    assert wrong / (4 * 80) > 0.4


def test_a_model_that_does_worse_changes_no_verdict():
    for seed in range(4):
        found = things(240, 25, 40, seed, apart=0)
        learning = learn_from(watched(found, 240), marks_of(found), VIEW)
        if learning.after.total > learning.before.total:
            assert "leaves the counter's verdicts" in learning.warnings[0]
            assert learning.model.probability(found[0].features, 1.0) == chance_of([1.0])[0]
            return
    pytest.fail("no seed made a worse model")


@pytest.mark.parametrize(
    ("fish", "put_right", "made_wrong", "outcome"),
    [
        (9, 9, 0, "too few to tell"),
        (30, 2, 0, "too few to tell"),
        (30, 5, 3, "too few to tell"),
        (30, 3, 0, "better"),
        (30, 2, 2, "no better"),
    ],
)
def test_a_gain_that_could_be_luck_is_too_few_to_tell(fish, put_right, made_wrong, outcome):
    result = Comparison(
        fish, Mistakes(0, put_right), Mistakes(made_wrong, 0), put_right, made_wrong
    )
    assert result.outcome == outcome


@pytest.mark.parametrize(
    ("before", "after", "mends"),
    [
        ((17, 0), (12, 8), True),
        ((17, 0), (3, 19), False),
        ((4, 0), (2, 2), False),
        ((16, 10), (12, 12), False),
        ((0, 17), (8, 12), False),
    ],
)
def test_only_a_count_that_was_surely_low_is_mended_with_false_fish(before, after, mends):
    assert Comparison(40, Mistakes(*before), Mistakes(*after), 0, 0).mends_a_shortfall == mends


def test_a_model_is_kept_when_it_brings_a_low_count_nearer_with_more_mistakes():
    def half_missed(seed):
        return [
            t._replace(
                log_odds=2 if t.is_fish and n % 2 else -3, features=t.features | {"moves": 0}
            )
            for n, t in enumerate(things(600, 60, 300, seed, apart=0.2))
        ]

    lesson = half_missed(1)
    learning = learn_from(watched(lesson, 600), marks_of(lesson), VIEW)
    assert learning.after.total > learning.before.total and learning.outcome == "better"
    counted = [learning.model.probability(t.features, t.log_odds) > 0.5 for t in half_missed(9)]
    assert 40 <= sum(counted) <= 70  # of 60, where the counter alone finds 30


def test_marks_that_stop_early_do_not_teach_later_fish_as_water():
    found = things(1200, 150, 600)
    learning = learn_from(watched(found, 1200), marks_of(found)[:25], VIEW)
    assert "rest is taken to be uncounted" in learning.warnings[0]
    assert mistakes(learning.model) <= 12


@pytest.mark.parametrize("marked", [range(0, 30, 2), range(0, 30, 3), [*range(10), *range(20, 30)]])
def test_fish_that_a_person_left_unmarked_are_not_learnt_as_water(marked):
    found = [t._replace(log_odds=4 if t.is_fish else -4) for t in LESSON]
    learning = learn_from(watched(found, 240), [marks_of(found)[n] for n in marked], VIEW)
    assert "is every fish marked?" in learning.warnings[0]
    assert (learning.outcome, learning.model.weights) == ("no better", None)


def test_a_sheet_that_lacks_a_third_of_its_fish_is_questioned_though_the_model_is_better():
    marks = [mark for number, mark in enumerate(marks_of(LESSON)) if number % 3]
    learning = learn_from(watched(LESSON, 240), marks, VIEW)
    assert learning.outcome == "better"
    assert "Is every fish marked?" in learning.warnings[0]


def test_a_sheet_may_give_schools_and_leave_out_directions(tmp_path):
    sheet = tmp_path / "marks.csv"
    sheet.write_text("time,count\n0:12,2\n0:20,\n0:20,1\n0:30,0\n")
    marks, notes = read_marks(sheet)
    assert marks == [Mark(12), Mark(12), Mark(20), Mark(20)] and "to go down" in notes[-1]


@pytest.mark.parametrize("place", [",", "40,300"])
def test_a_sheet_that_was_pasted_twice_marks_each_fish_once(tmp_path, place):
    sheet = tmp_path / "marks.csv"
    sheet.write_text("t,direction,x,y\n" + 2 * "".join(f"{t},down,{place}\n" for t in range(6)))
    marks, notes = read_marks(sheet)
    assert [mark.t for mark in marks] == [*range(6)] and "6 of its rows repeat" in notes[-1]


def test_a_fish_without_a_track_is_given_its_reason():
    found = [t for t in LESSON if not 100 < t.t < 160]
    twin = next(thing for thing in found if thing.is_fish and thing.t > 20)
    seen = watched(found, 240)
    seen.sight = [Sight(0, 105, None), Sight(105, 115, "turbid"), Sight(115, 240, None)]
    lost = {
        Mark(0.2, "down", 5): "the footage starts",
        Mark(twin.t + 0.5, "down", 640 * twin.along): "had one track",
        Mark(twin.t + 0.6, "up", 640 * twin.along): "the other way",
        Mark(110, "down", 300): "could not see (turbid)",
        Mark(125, "down", 700): "beyond the end of the sill",
        Mark(135, "down", 50, 300): "under the mask",
        Mark(145, "down", 300): "too faint",
    }
    view = replace(VIEW, mask=((0, 280, 90, 320),))
    learning = learn_from(seen, marks_of(found) + list(lost), view)
    reasons = dict(learning.untracked)
    assert "count will be too low" in learning.warnings[0]
    assert reasons.keys() == lost.keys()
    assert all(lost[mark] in reason for mark, reason in reasons.items())


@pytest.mark.parametrize(
    ("change", "question"),
    [
        (lambda mark: replace(mark, t=mark.t * 5), "outside the footage"),
        (lambda mark: replace(mark, t=round(mark.t) * 60), "hours and minutes"),
        (lambda mark: replace(mark, t=mark.t + 20), r"each were (19|20) s earlier"),
        (lambda mark: replace(mark, direction="up"), "down and up exchanged"),
        (lambda mark: replace(mark, x=mark.x / 640), "Are x and y in pixels"),
        (lambda mark: replace(mark, t=random.Random(mark.t).uniform(0, 240)), "almost no track"),
    ],
)
def test_marks_that_do_not_fit_the_footage_are_questioned(change, question):
    found = things(240, 30, 60)
    with pytest.raises(InputError, match=question):
        learn_from(watched(found, 240), [change(mark) for mark in marks_of(found)], VIEW)


@pytest.mark.parametrize(("fish", "foam"), [(30, 60), (30, 9000), (6, 0)])
def test_times_written_as_minutes_point_seconds_get_a_hint(fish, foam):
    found = things(240, fish, foam)
    clocks = [divmod(round(thing.t), 60) for thing in found if thing.is_fish]
    m, s = clocks[-1]
    with pytest.raises(InputError, match=f"Is {m}.{s:02d} meant as minutes.* write 0:0{m}:{s:02d}"):
        learn_from(watched(found, 240), [Mark(m + s / 100) for m, s in clocks], VIEW)


def test_a_burst_of_fish_in_the_first_seconds_is_not_taken_for_minutes():
    found = [t._replace(t=t.t / 20) for t in things(60, 20, 0)]
    marks = [Mark(thing.t, "down", 640 * thing.along) for thing in found]
    assert learn_from(watched(found, 240), marks, VIEW).marks == 20


def test_one_stray_mark_is_left_out_with_a_warning():
    learning = learn_from(watched(LESSON, 240), [*marks_of(LESSON), Mark(900)], VIEW)
    assert (learning.marks, "1 of the 31 marks" in learning.warnings[0]) == (30, True)


def test_a_sheet_of_marks_is_read_as_people_save_it(tmp_path):
    sheet = tmp_path / "marks.csv"
    sheet.write_text("\ufeffTime;Direction;X\r\n12,5;Down;40\r\n2:05,5;u;\r\n", encoding="utf-8")
    assert read_marks(sheet)[0] == [Mark(12.5, "down", 40), Mark(125.5, "up")]
    sheet.write_text("t,direction\n3,sideways\n")
    with pytest.raises(InputError, match=r"marks\.csv, line 2.*sideways"):
        read_marks(sheet)


def test_a_model_from_before_a_term_was_added_keeps_its_name(model, tmp_path):
    file = json.loads(model.to_bytes())
    del file["model"]["weights"]["even_at"]
    file["name"] = blake2b(msgspec.json.encode(file["model"]), digest_size=4).hexdigest()
    (tmp_path / "old.json").write_text(json.dumps(file))
    assert load_model(tmp_path / "old.json").name == file["name"]


def test_a_saved_model_judges_alike_however_its_file_is_spaced(model, tmp_path):
    path = tmp_path / "site.json"
    model.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2))
    again = load_model(path, replace(VIEW, sill=(0, 310, 640, 295), mask=((0, 0, 9, 9),)))
    assert (again.name, mistakes(again)) == (model.name, mistakes(model))
    assert taught_model().name == model.name != taught_model(seed=1).name


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: whole[: len(whole) // 2], "damaged"),
        (lambda whole: whole.replace(b'"bias":', b'"bias":1,"was":'), "damaged"),
        (lambda whole: whole.replace(b'"pulls":[', b'"pulls":[1,'), "damaged"),
        (lambda whole: whole.replace(b'"version":1', b'"version":2'), "newer smoltwatch"),
        (lambda whole: whole + b" " * LARGEST_MODEL_BYTES, "too large"),
        (lambda whole: pickle.dumps({"weights": [1]}), "not a model"),
        (lambda whole: b"", "not a model"),
    ],
)
def test_a_bad_model_is_refused_by_name(model, tmp_path, spoil, cause):
    (tmp_path / "site.json").write_bytes(spoil(model.to_bytes()))
    with pytest.raises(InputError, match=rf"site\.json: .*{cause}"):
        load_model(tmp_path / "site.json")


@pytest.mark.parametrize(
    "change", [{"flow": "up"}, {"fish_px": 60}, {"sill": (0, 100, 640, 100)}, {"view": "side"}]
)
def test_a_model_for_another_view_is_refused(model, change):
    with pytest.raises(InputError, match=f"{model.name}.*another view"):
        SillCounter(replace(VIEW, **change), model=model)


def test_a_model_of_other_features_is_refused(model):
    with pytest.raises(InputError, match="newer smoltwatch"):
        SillCounter(VIEW, model=msgspec.structs.replace(model, features_version=200))


def test_the_features_are_those_that_their_version_stands_for():
    """Features are stored without names. If this fails, raise FEATURES_VERSION and add its line."""
    digests = {1: "e168624a", 2: "3162dcc4"}
    scene = Scene(duration_s=10, fish=2, width=160, height=160, fish_px=20)
    counter = SillCounter(scene.view)
    found = [crossing for frame in scene.frames() for crossing in counter.step(frame)]
    names = " ".join(sorted((found + counter.finish())[0].features))
    assert f"{zlib.crc32(names.encode()):08x}" == digests[FEATURES_VERSION]


def test_fish_that_are_each_less_likely_than_not_are_not_all_lost():
    """With one fish to five other things, and the two much alike, the total is still near."""
    lesson, exam = (things(600 * n, 100 * n, 500 * n, n, apart=0.2) for n in (1, 6))
    rows, new_rows = (
        as_rows([pack_features(t.features | {"moves": 0}) for t in found])
        for found in (lesson, exam)
    )
    is_fish = np.array([thing.is_fish for thing in lesson])
    weights = fit(rows, np.zeros(len(rows)), is_fish, is_fish).weights
    even, plain = (
        (each.log_odds(new_rows, np.zeros(len(exam))) > 0).sum()
        for each in (weights, msgspec.structs.replace(weights, even_at=0.0))
    )
    assert plain < 0.7 * 600
    assert even == pytest.approx(600, rel=0.15)

"""`smoltwatch learn`, and counting with what it wrote."""

from dataclasses import replace

import pytest

import smoltwatch
from counting.video.simulation.scene import Scene

# The smolts at this site go down. Other fish go up, and the biologist does not count them.
LESSON = Scene(seed=5, duration_s=60, fish=14, upstream=10, width=200, height=160, fish_px=20)
VIEW = ("--sill", ",".join(map(str, LESSON.view.sill)), "--flow", "down", "--fish-px", 20)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lesson")
    LESSON.write(folder / "lesson.mp4")
    replace(LESSON, seed=6, duration_s=30, fish=6, upstream=5).write(folder / "exam.mp4")
    rows = [f"{fish.t + 1:.1f},down\n" for fish in LESSON.truth if fish.direction == "down"]
    (folder / "marks.csv").write_text("t,direction\n" + "".join(rows))
    return folder


def test_what_is_learnt_counts_other_footage(cli, folder):
    model, exam = folder / "model.json", folder / "exam.mp4"
    learn = "learn", folder / "lesson.mp4", "--marks", folder / "marks.csv", "--out", model
    report = cli(*learn, *VIEW, "--json").json
    assert report["outcome"] == "better"
    assert report["before"]["false"] > LESSON.upstream / 2 and report["after"]["false"] <= 1

    counted = cli("count", exam, *VIEW, "--model", model, "--json").json
    assert (counted["down"], counted["up"]) == (6, 0)
    assert {passage["model"] for passage in counted["passages"]} == {report["model"]}
    from_python = smoltwatch.count_video(exam, LESSON.view, model=smoltwatch.load_model(model))
    assert [c.t for c in from_python.crossings] == [p["t"] for p in counted["passages"]]
    assert "model.json: the model is for another view" in (
        cli("count", exam, *VIEW[:3], "up", *VIEW[4:], "--model", model).refusal
    )


def test_bad_input_is_refused_and_nothing_is_overwritten(cli, folder):
    marks, out = folder / "marks.csv", folder / "other.json"
    learn = "learn", folder / "exam.mp4", *VIEW, "--marks", marks, "--out"
    assert "would be overwritten" in cli(*learn, marks).refusal
    assert (
        "marks.csv: " in (refusal := cli(*learn, out).refusal) and "outside the footage" in refusal
    )
    assert not out.exists()
    assert "not a model" in cli("count", folder / "exam.mp4", *VIEW, "--model", marks).refusal

"""What four marked minutes do for the count at simulated sites, and how quickly it learns.

Each site is drawn at random, with foam and one other trouble. A model is taught on four minutes
of it, from marks that are about a second late, and is then tried on six other minutes. The same is
done with one answer in twenty wrong. With --public, it runs the shared footage instead.
"""

import argparse
import json
import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import SMOLTWATCH, public_data, report, run
from counting.video.archive import plan
from counting.video.learn import learn_from, watch
from counting.video.learning.lesson import Candidate
from counting.video.learning.mark_sheet import read_marks
from counting.video.learning.marks import Mark, Timing, mark_sighting, nearby, pair_up
from counting.video.learning.model import chance_of
from counting.video.simulation.varied import TROUBLES, varied_site
from fieldrecords.errors import InputError
from fieldrecords.view import View

LESSON_S, EXAM_S, FISH_PER_MIN = 240, 360, 10
WRONG = 0.05
BINS = (0, 0.02, 0.1, 0.3, 0.7, 0.9, 0.98, 1.01)
# The second and x of the fry chute's first 20 fish, model-labelled from its frames.
FIRST_FRY = (
    "0.45,272 0.50,328 0.68,226 0.87,297 0.92,287 0.95,176 1.09,202 1.33,20 1.35,207 1.38,15 "
    "1.69,214 1.81,257 1.90,257 2.02,266 2.43,145 2.57,172 2.70,327 2.72,243 2.98,90 3.20,279"
)


def film(seed, folder, hard):
    """The lesson and the exam of one site, each as its video and its true fish, and the view."""
    draw = random.Random(seed)
    if hard:
        troubles = {"foam", *(name for name, share in TROUBLES.items() if draw.random() < share)}
    else:
        troubles = {"foam", draw.choice([name for name in TROUBLES if name != "foam"])}
    site, crf = varied_site(seed, troubles)
    going_up = site.upstream / max(site.fish + site.upstream, 1) / 2
    parts = []
    for part, seconds in enumerate((LESSON_S, EXAM_S)):
        fish = FISH_PER_MIN * seconds // 60
        up = round(going_up * fish)
        scene = replace(site, seed=2 * seed + part, duration_s=seconds, fish=fish - up, upstream=up)
        path = folder / f"{seed}-{part}{'-hard' * hard}.mp4"
        truth = [Mark(c.t, c.direction, c.place.real, c.place.imag) for c in scene.truth]
        parts.append((path if path.exists() else scene.write(path, crf), truth))
    return *parts, site.view, troubles


def as_a_person_marks(truth, seed, *, placed=True):
    draw = random.Random(seed)
    return [
        Mark(
            fish.t + draw.gauss(0.9, 0.3),
            fish.direction,
            *((fish.x + draw.gauss(0, 4), fish.y + draw.gauss(0, 4)) if placed else ()),
        )
        for fish in truth
    ]


def with_mistakes(marks, watched, view, seed):
    """Some fish go unmarked, and as many of the likeliest other things are marked as fish."""
    draw, wrong = random.Random(seed), round(WRONG * len(marks))
    seen = [candidate.sighting for candidate in watched.candidates]
    fish = pair_up(nearby([mark_sighting(mark, view) for mark in marks], seen, Timing(0.9)))
    others = [c for at, c in enumerate(watched.candidates) if at not in fish.values()]
    likeliest = sorted(others, key=lambda candidate: -candidate.log_odds)[: 10 * wrong]
    false = [c.sighting for c in draw.sample(likeliest, min(wrong, len(likeliest)))]
    false_marks = [Mark(s.t + 0.9, s.direction, s.across * view.fish_px) for s in false]
    return draw.sample(marks, len(marks) - wrong) + false_marks


def model_from(lesson, marks, view):
    """None where `learn` refuses, and the site is then counted untaught."""
    try:
        return learn_from(lesson, marks, view).model
    except InputError as error:
        print(f"refused: {error}")
        return None


def score(watched, truth, view, model=None):
    """The net count's error in fish, the missed, the false, and each chance with its outcome."""
    candidates = watched.candidates
    own = [candidate.log_odds for candidate in candidates]
    odds = model.log_odds([c.features for c in candidates], own) if model else np.array(own)
    near = nearby(
        [mark_sighting(m, view) for m in truth], [c.sighting for c in candidates], Timing()
    )
    found = pair_up({pair: cost for pair, cost in near.items() if odds[pair[1]] > 0})
    # A missed fish is the nearest of the tracks that were turned down.
    rest = {(m, c): cost for (m, c), cost in near.items() if m not in found and odds[c] <= 0}
    is_fish = np.isin(range(len(odds)), [*found.values(), *pair_up(rest, 3).values()])
    counted = [c.sighting for c, each in zip(candidates, odds, strict=True) if each > 0]
    error = sum(1 if c.direction == "down" else -1 for c in counted)
    error -= sum(1 if mark.direction == "down" else -1 for mark in truth)
    return error, len(truth) - len(found), len(counted) - len(found), chance_of(odds), is_fish


def simulated(seeds, folder, hard):
    ways = "untaught", "taught", "times only", "5% wrong"
    scores, fish = {way: [] for way in ways}, 0
    print("net error (missed, false):", *ways, sep=" | ")
    for seed in seeds:
        (lesson, marked), (exam, truth), view, troubles = film(seed, folder, hard)
        lesson, exam, fish = (
            watch(plan([lesson], view)),
            watch(plan([exam], view)),
            fish + len(truth),
        )
        marks = as_a_person_marks(marked, seed)
        sheets = (
            marks,
            as_a_person_marks(marked, seed, placed=False),
            with_mistakes(marks, lesson, view, seed),
        )
        models = None, *(model_from(lesson, sheet, view) for sheet in sheets)
        for way, model in zip(ways, models, strict=True):
            scores[way].append(score(exam, truth, view, model))
        cells = ("{:+d} ({}, {})".format(*scores[way][-1][:3]) for way in ways)
        print(seed, *cells, ", ".join(sorted(troubles)), sep=" | ", flush=True)
    errors = {way: np.abs([each[0] for each in scores[way]]) for way in ways}
    for way in ways:
        missed, false = (sum(each[at] for each in scores[way]) for at in (1, 2))
        print(
            f"{way}: {errors[way].sum() / fish:.1%} error, {missed} missed, {false} false of {fish}"
        )
    taught, wrong = errors["taught"].sum() / fish, errors["5% wrong"].sum() / fish
    worst = (errors["taught"] - errors["untaught"]).max()
    return [
        report("count error after teaching", f"{taught:.1%}", "3%", taught <= 0.03),
        report("the most that a site got worse", f"{worst} fish", "1", worst <= 1),
        report("with 5% wrong answers", f"{wrong:.1%}", "a point more", wrong <= taught + 0.01),
        *(calibrated(way, scores[way]) for way in ways[:2]),
        quick(lesson, marks, view),
    ]


def calibrated(way, scores):
    chance, is_fish = (np.concatenate([each[at] for each in scores]) for at in (3, 4))
    bins, gap = np.digitize(chance, BINS) - 1, 0.0
    print(f"{way}: confidence, crossings, their mean confidence, the share that were fish")
    for at in np.unique(bins):
        said, were, number = chance[bins == at].mean(), is_fish[bins == at].mean(), sum(bins == at)
        print(f"  {BINS[at]:.2f}-{min(BINS[at + 1], 1):.2f} {number:6d} {said:6.3f} {were:6.3f}")
        # The many sure rejects would make any judge look calibrated, so they are left out.
        gap += (at > 0) * number * abs(said - were) / sum(bins > 0)
    return report(f"{way}: mean gap above 0.02", f"{gap:.3f}", "0.05", gap <= 0.05)


def quick(lesson, marks, view):
    """The last lesson over and over, each time a little different, until it has 1,000 marks."""
    draw, rounds = np.random.default_rng(0), -(-1000 // len(marks))

    def again(candidate, later_s):
        sighting, features, *rest = candidate
        steps = np.frombuffer(features[1:], np.int8) + draw.integers(-2, 3, len(features) - 1)
        features = features[:1] + bytes(np.clip(steps, -127, 127).astype(np.int8))
        return Candidate(sighting._replace(t=sighting.t + later_s), features, *rest)

    starts = [LESSON_S * number for number in range(rounds)]
    long = replace(
        lesson,
        candidates=[again(each, start) for start in starts for each in lesson.candidates],
        seconds=LESSON_S * rounds,
    )
    started = time.process_time()
    learn_from(long, [replace(m, t=m.t + start) for start in starts for m in marks], view)
    seconds = time.process_time() - started
    what = f"learning from {rounds * len(marks):,} marks among {len(long.candidates):,} crossings"
    return report(what, f"{seconds:.1f} s of processor time", "10 s", seconds < 10)


def foam_site():
    folder = public_data("video/site")
    exam = json.loads((folder / "truth.json").read_text())["foam-exam.mp4"]
    view = View(tuple(exam["sill"]), exam["flow"], exam["fish_px"])
    marks, _ = read_marks(folder / "foam-lesson.csv")
    model = learn_from(watch(plan([folder / "foam-lesson.mp4"], view)), marks, view).model
    watched = watch(plan([folder / "foam-exam.mp4"], view))
    truth = [Mark(p["t"], p["direction"], p["x"], p["y"]) for p in exam["passages"]]
    for way, each in (("untaught", None), ("taught", model)):
        error, missed, false, *_ = score(watched, truth, view, each)
        f1 = 1 - (missed + false) / (2 * len(truth) - missed + false)
        measured = f"{error:+d} of {len(truth)} fish, F1 {f1:.3f}"
        met = report(f"foam exam, {way}", measured, "1 fish, 0.95", abs(error) <= 1 and f1 >= 0.95)
    return met


def cost_of_a_model():
    """In processes of their own, before this one has grown: a child starts at its parent's size."""
    site, costs = public_data("video/site"), []
    view = "--sill", "0,300,640,300", "--flow", "down", "--fish-px", 40
    with tempfile.TemporaryDirectory() as folder:
        marks, model = site / "foam-lesson.csv", Path(folder) / "model.json"
        run(
            [
                *SMOLTWATCH,
                "learn",
                site / "foam-lesson.mp4",
                "--marks",
                marks,
                "--out",
                model,
                *view,
            ]
        )
        for more in ((), ("--model", model)):
            costs.append(
                run([*SMOLTWATCH, "count", site / "foam-exam.mp4", *view, *more], one_core=True)
            )
    ratio, peak_mb = costs[1].cpu_s / costs[0].cpu_s, costs[1].peak_mb
    measured = f"{ratio:.2f} times the time, in {peak_mb:.0f} MB against {costs[0].peak_mb:.0f}"
    return report("counting with a model", measured, "1.1, 150 MB", ratio <= 1.1 and peak_mb < 150)


def fry_chute():
    view = View((0, 327, 388, 327), "up", 55, ((0, 0, 130, 45),))
    watched = watch(plan([public_data("video/real/fry-chute.mp4")], view))
    marks = [Mark(t, "down", x) for t, x in (map(float, m.split(",")) for m in FIRST_FRY.split())]
    untaught, taught = (
        score(watched, [], view, model)[0]
        for model in (None, learn_from(watched, marks, view).model)
    )
    measured = f"{taught} of 100, from {untaught} untaught, among {len(watched.candidates)} tracks"
    return report("fry chute, taught on its first 20", measured, "95 to 105", 95 <= taught <= 105)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=720_000)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the videos")
    parser.add_argument("--hard", action="store_true", help="any number of troubles at once")
    parser.add_argument("--public", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.sites)
    with tempfile.TemporaryDirectory() as folder:
        met = (
            [cost_of_a_model(), foam_site(), fry_chute()]
            if options.public
            else simulated(seeds, options.keep or Path(folder), options.hard)
        )
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

"""How well `smoltwatch count` counts, and what each of the paper's cues is worth.

python -m benchmarks.count_accuracy              the public composite and zebrafish footage
python -m benchmarks.count_accuracy --simulated  simulator seeds that were not used in tuning
"""

import argparse
import json
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median, quantiles

from benchmarks.count_scenes import MATCH_WITHIN_S, matches, varied_scene
from benchmarks.harness import public_data, report
from counting.video.archive import Job, count_file
from counting.video.crossings import Crossing, Verdict
from counting.video.simulation.scene import TrueCrossing
from fieldrecords.view import View

FIRST_HELD_OUT_SEED = 1100
ZEBRAFISH_LINES = [  # with the net crossings by FastTrack's published tracks
    (View((200, 0, 200, 338), "left", 38), 4),
    (View((330, 0, 330, 338), "left", 38), 4),
    (View((400, 0, 400, 338), "left", 38), 2),
    (View((0, 110, 524, 110), "down", 38), 0),
]


@dataclass(frozen=True)
class Outcome:
    truth: list[TrueCrossing]
    verdicts: list[Verdict]
    blind_s: float

    def found(self, without: tuple[str, ...] = ()) -> list[Crossing]:
        if not without:
            return [v.crossing for v in self.verdicts if v.against is None]
        return [
            v.crossing
            for v in self.verdicts
            if sum(odds for cue, odds in v.evidence.items() if cue not in without) > 0
        ]

    def net(self, without: tuple[str, ...] = ()) -> int:
        return sum(1 if c.direction == "down" else -1 for c in self.found(without))

    @property
    def true_net(self) -> int:
        return sum(1 if direction == "down" else -1 for _, direction in self.true_passages)

    @property
    def true_passages(self) -> list[tuple[float, str]]:
        return [(each.t, each.direction) for each in self.truth]

    def length_errors(self) -> list[float]:
        """Of the fish that crossed alone, as only those are surely matched to the right truth."""
        errors = []
        for crossing in self.found():
            near = [each for each in self.truth if abs(each.t - crossing.t) <= MATCH_WITHIN_S]
            if len(near) == 1:
                errors.append(crossing.length_px / near[0].length_px - 1)
        return errors


def count(path: Path, view: View, truth: list[TrueCrossing]) -> Outcome:
    verdicts: list[Verdict] = []
    result = count_file(Job(path, view), witness=verdicts.append)
    if result.error:
        sys.exit(result.error)
    return Outcome(truth, verdicts, sum(s.end_t - s.start_t for s in result.sight if s.blind))


def error(outcomes: list[Outcome], without: tuple[str, ...] = ()) -> float:
    wrong = sum(abs(each.net(without) - each.true_net) for each in outcomes)
    return wrong / sum(each.true_net for each in outcomes)


def f1(outcomes: list[Outcome], without: tuple[str, ...] = ()) -> float:
    sides = [([(c.t, c.direction) for c in o.found(without)], o.true_passages) for o in outcomes]
    return 2 * sum(matches(*both) for both in sides) / sum(len(a) + len(b) for a, b in sides)


def summarise(outcomes: list[Outcome]) -> list[bool]:
    print(f"\n{'cue switched off':18}{'error':>8}{'F1':>8}")
    for without in [(), *((cue,) for cue in PAPER_CUES)]:
        name = "".join(without) or "none"
        print(f"{name:18}{error(outcomes, without):8.1%}{f1(outcomes, without):8.3f}")
    print(f"\nwrongly called blind: {sum(each.blind_s for each in outcomes):.0f} s")
    errors = [error for each in outcomes for error in each.length_errors()]
    print(
        f"length of {len(errors)} lone fish: median error {median(errors):+.0%}, "
        f"nine in ten within {quantiles(map(abs, errors), n=10)[-1]:.0%}"
    )
    over = sum(abs(o.net() - o.true_net) > max(1, 0.1 * o.true_net) for o in outcomes)
    return [
        report("count error", f"{error(outcomes):.1%}", "4%", error(outcomes) <= 0.04),
        report("F1 within 1 s", f"{f1(outcomes):.3f}", "0.95", f1(outcomes) >= 0.95),
        report("scenes out by over 10% and 1 fish", f"{over} of {len(outcomes)}", "0", not over),
    ]


def on_public_footage() -> list[bool]:
    folder, outcomes = public_data("video/composite"), []
    for name, scene in json.loads((folder / "truth.json").read_text()).items():
        view = View(tuple(scene["sill"]), scene["flow"], scene["fish_px"])
        truth = [TrueCrossing(each["t"], "down", each["length_px"]) for each in scene["passages"]]
        outcome = count(folder / name, view, truth)
        outcomes.append(outcome)
        print(f"{name:18} true {outcome.true_net:3}  counted {outcome.net():3}", flush=True)
    met = summarise(outcomes)
    invented = sum(len(each.found()) for each in outcomes if not each.truth)
    met.append(report("fish in the no-fish scenes", str(invented), "1", invented <= 1))
    for view, true_net in ZEBRAFISH_LINES:
        net = count(public_data("video/real/zebrafish.mp4"), view, []).net()
        close = abs(net - true_net) <= 1
        met.append(report(f"zebrafish at {view.sill}", str(net), f"{true_net} ± 1", close))
    return met


def on_simulated_footage(scenes: int) -> list[bool]:
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(FIRST_HELD_OUT_SEED, FIRST_HELD_OUT_SEED + scenes):
            scene = varied_scene(seed)
            outcomes.append(count(scene.write(Path(folder) / "scene.mp4"), scene.view, scene.truth))
            print(
                f"{seed}: {scene.width}×{scene.height} {scene.fps:g} fps, {scene.fish_px:g} px "
                f"{'pale' if scene.pale else 'dark'} in schools of {scene.school}, flow "
                f"{scene.flow} {scene.current:.1f}, slant {scene.slant_deg:g}, roughness "
                f"{scene.roughness}: true {outcomes[-1].true_net}, counted {outcomes[-1].net()}",
                flush=True,
            )
    return summarise(outcomes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulated", type=int, nargs="?", const=16, metavar="SCENES")
    scenes = parser.parse_args().simulated
    sys.exit(not all(on_simulated_footage(scenes) if scenes else on_public_footage()))

"""How well `smoltwatch count` counts from above.

python -m benchmarks.count_accuracy [NAME...]    the public footage, or the scenes named
python -m benchmarks.count_accuracy --fish-px    the same, told a length a quarter out either way
python -m benchmarks.count_accuracy --simulated  simulated sites that the judge was not trained on
python -m benchmarks.count_accuracy --empty      an hour without fish, with every trouble in turn
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import cv2

from benchmarks.harness import public_data, report
from benchmarks.inputs.count_scenes import placed_matches
from counting.video.counter import SillCounter
from counting.video.crossings import Crossing
from counting.video.footage import open_footage
from counting.video.frames import Frame
from counting.video.simulation.scene import TrueCrossing
from counting.video.simulation.varied import TROUBLES, varied_site
from fieldrecords.view import View

FIRST_UNTRAINED_SEED = 1100
TARGETS = {"weir": 0.05, "site": 0.05, "composite": 0.03}
ZEBRAFISH_LINES = [  # with the net crossings by FastTrack's published tracks
    (View((200, 0, 200, 338), "left", 38), 4),
    (View((330, 0, 330, 338), "left", 38), 4),
    (View((400, 0, 400, 338), "left", 38), 2),
    (View((0, 110, 524, 110), "down", 38), 0),
]


@dataclass(frozen=True)
class Outcome:
    found: list[Crossing]
    truth: list[TrueCrossing]
    matched: int
    blind_share: float
    doubts: list[str]

    @property
    def off(self) -> int:
        return net(self.found) - net(self.truth)

    def __str__(self) -> str:
        return (
            f"true {net(self.truth):3}  counted {net(self.found):3}  "
            f"false {len(self.found) - self.matched:2}  missed {len(self.truth) - self.matched:2}  "
            f"blind {self.blind_share:4.0%}  {' '.join(self.doubts)}"
        )


def net(fish: Iterable[Crossing | TrueCrossing]) -> int:
    return sum(1 if each.direction == "down" else -1 for each in fish)


def count(frames: Iterable[Frame], counter: SillCounter, truth: list[TrueCrossing]) -> Outcome:
    found = [fish for frame in frames for fish in counter.step(frame)] + counter.finish()
    seconds = [(each.end_t - each.start_t, each.blind) for each in counter.take_sight()]
    blind_share = sum(s for s, blind in seconds if blind) / sum(s for s, _ in seconds)
    doubts = [f"warns: {doubt.kind}" for doubt in counter.take_doubts()]
    return Outcome(found, truth, placed_matches(found, truth, counter.view), blind_share, doubts)


def count_folder(name: str, only: list[str], told: float = 1) -> dict[str, Outcome]:
    """Each scene is counted by a counter that has learnt nothing."""
    folder, outcomes = public_data(f"video/{name}"), {}
    for file, scene in json.loads((folder / "truth.json").read_text()).items():
        overhead = "sill" in scene and scene.get("view", "overhead") == "overhead"
        if not overhead or (only and Path(file).stem not in only):
            continue
        mask = tuple(map(tuple, scene.get("mask", ())))
        view = View(tuple(scene["sill"]), scene["flow"], told * scene["fish_px"], mask)
        truth = [
            TrueCrossing(p["t"], p.get("direction", "down"), 0, complex(p["x"], p["y"]))
            for p in scene.get("passages", ())
        ] or [TrueCrossing(-9, "down", 0)] * scene.get("down", 0)  # a total without times
        outcomes[file] = count(open_footage(folder / file).frames(), SillCounter(view), truth)
        print(f"{file:20}{outcomes[file]}", flush=True)
    return outcomes


def summarise(name: str, outcomes: list[Outcome], most_error: float) -> list[bool]:
    if not any(each.truth for each in outcomes):
        return []
    error = sum(abs(o.off) for o in outcomes) / sum(abs(net(o.truth)) for o in outcomes)
    f1 = 2 * sum(o.matched for o in outcomes) / sum(len(o.found) + len(o.truth) for o in outcomes)
    return [
        report(f"{name}: count error", f"{error:.1%}", f"{most_error:.0%}", error <= most_error),
        report(f"{name}: F1 by time and place", f"{f1:.3f}", "0.95", f1 >= 0.95),
    ]


def on_public_footage(only: list[str]) -> list[bool]:
    met, outcomes = [], dict[str, Outcome]()
    for name, most_error in TARGETS.items():
        outcomes |= (counted := count_folder(name, only))
        met += summarise(name, list(counted.values()), most_error)
    for file, outcome in count_folder("real", only).items():
        close = abs(outcome.off) <= 0.1 * len(outcome.truth)
        warned = bool(outcome.truth and outcome.doubts)
        met.append(report(file, f"{outcome.off:+}", "within 10%, or warned of", close or warned))
        outcomes[file] = outcome
    blind = max((each.blind_share for each in outcomes.values()), default=0)
    met.append(report("most of any footage called blind", f"{blind:.0%}", "10%", blind < 0.1))
    for view, true_net in ZEBRAFISH_LINES if not only or "zebrafish" in only else ():
        frames = open_footage(public_data("video/real/zebrafish.mp4")).frames()
        fish = net(count(frames, SillCounter(view), []).found)
        close = abs(fish - true_net) <= 1
        met.append(report(f"zebrafish at {view.sill}", str(fish), f"{true_net} ± 1", close))
    return met


def with_a_wrong_length(only: list[str]) -> list[bool]:
    totals = {
        told: sum(
            abs(net(o.found)) for name in TARGETS for o in count_folder(name, only, told).values()
        )
        for told in (1, 0.75, 1.25)
    }
    moves = {told: totals[told] / totals[1] - 1 for told in (0.75, 1.25)}
    return [
        report(f"total at {told} × the length", f"{move:+.1%}", "3%", abs(move) <= 0.03)
        for told, move in moves.items()
    ]


def on_simulated_sites(sites: int, film: Path) -> list[bool]:
    """Some of these have fish too faint for a person to count, so this has no target."""
    outcomes = []
    for seed in range(FIRST_UNTRAINED_SEED, FIRST_UNTRAINED_SEED + sites):
        scene, crf = varied_site(seed)
        frames = open_footage(scene.write(film, crf)).frames()
        outcomes.append(count(frames, SillCounter(scene.view), scene.truth))
        print(f"{seed}: {outcomes[-1]}", flush=True)
    summarise("simulated", outcomes, 0.08)
    return []


def on_empty_water(film: Path) -> list[bool]:
    """Each trouble has a site of its own, and a counter that has never seen a fish there."""
    false = 0
    for seed, trouble in enumerate(TROUBLES, FIRST_UNTRAINED_SEED):
        scene, crf = varied_site(seed, [trouble], 3600 / len(TROUBLES))
        scene = replace(scene, fish=0, upstream=0, turn_back=0, debris_per_min=6, fps=5)
        outcome = count(open_footage(scene.write(film, crf)).frames(), SillCounter(scene.view), [])
        print(f"{trouble:20}{outcome}", flush=True)
        false += len(outcome.found)
    return [report("false fish in an empty hour", str(false), "2", false <= 2)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--fish-px", action="store_true")
    parser.add_argument("--simulated", type=int, nargs="?", const=30, metavar="SITES")
    parser.add_argument("--empty", action="store_true")
    args = parser.parse_args()
    cv2.setNumThreads(0)
    with tempfile.TemporaryDirectory() as scratch:
        if args.simulated:
            met = on_simulated_sites(args.simulated, Path(scratch) / "site.mp4")
        elif args.empty:
            met = on_empty_water(Path(scratch) / "site.mp4")
        else:
            met = (with_a_wrong_length if args.fish_px else on_public_footage)(args.names)
    sys.exit(not all(met))

"""Counts fish seen from the side: real clips of a fishway's window, and simulated scenes.

python -m benchmarks.count_side [--scenes 20] [--first-seed 100]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import SMOLTWATCH, TimedCommand, public_data, report, run

MYSELF = [sys.executable, "-m", "benchmarks.count_side"]
# The counter was first designed on the other eight. These have been seen since.
SET_ASIDE = ("american-shad-2", "common-carp", "pumpkinseed", "quillback-catfish")


def count(video: Path, sill: list[float], flow: str, fish_px: float) -> TimedCommand:
    view = ["--sill", ",".join(map(str, sill)), "--flow", flow, "--fish-px", fish_px]
    return run([*SMOLTWATCH, "count", video, *view, "--view", "side", "--json"], one_core=True)


def real_clips() -> bool:
    folder = public_data("video/real")
    off, fish = {True: 0, False: 0}, {True: 0, False: 0}
    for name, clip in json.loads((folder / "truth.json").read_text()).items():
        if clip["view"] == "side":
            found = json.loads(
                count(folder / name, clip["sill"], clip["flow"], clip["fish_px"]).output
            )
            aside = name.removeprefix("window-").removesuffix(".mp4") in SET_ASIDE
            off[aside] += abs(found["down"] - clip["down"]) + abs(found["up"] - clip["up"])
            fish[aside] += clip["down"] + clip["up"]
            ways = (f"{way} {found[way]} of {clip[way]}" for way in ("up", "down"))
            print(f"{name:32}", *ways, "set aside" if aside else "", sep="  ")
    print(f"set aside: {off[True]} off among {fish[True]} fish")
    total = sum(off.values())
    return report("real clips", f"{total} off among {sum(fish.values())} fish", "2", total <= 2)


def simulated(first_seed: str, scenes: str) -> None:
    from counting.video.count import count_video
    from counting.video.side.simulation import random_scene

    off = fish = 0
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(int(first_seed), int(first_seed) + int(scenes)):
            scene = random_scene(seed, seconds=20, visitors=5)
            found = count_video(scene.write(Path(folder) / "scene.mp4"), scene.view).crossings
            ways, truth = [each.direction for each in found], [way for _, way in scene.truth]
            off += sum(abs(ways.count(way) - truth.count(way)) for way in ("up", "down"))
            fish += len(truth)
    print(f"crowded simulated scenes: {off} off among {fish} fish")


def write_long(path: str) -> None:
    """Ten minutes at 640×480, in which fish are in view for about half of the time."""
    from dataclasses import replace

    from benchmarks.count_speed import concatenate
    from counting.video.side.simulation import random_scene

    scene = replace(random_scene(1, 30, 5), width=640, height=480, fps=10, fish_px=200)
    concatenate(path, *[str(scene.write(Path(path).with_name("part.mp4")))] * 20)


def speed_and_memory(folder: Path) -> bool:
    video = folder / "long.mp4"
    run([*MYSELF, "--do", "write_long", video])
    decode = [sys.executable, "-m", "benchmarks.count_speed", "--do", "decode", video]
    decoding = run(decode, one_core=True)
    short, long = (count(v, [320, 0, 320, 480], "right", 200) for v in (folder / "part.mp4", video))
    print(f"{long.cpu_s / decoding.cpu_s:.1f} × decoding, {600 / long.cpu_s:.0f} × real time")
    memory = f"{short.peak_mb:.0f} MB for half a minute, {long.peak_mb:.0f} MB for ten"
    return report("memory", memory, "150 MB", long.peak_mb < 150)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", default="20")
    parser.add_argument("--first-seed", default="100", help="seeds below 100 were used in design")
    parser.add_argument("--do", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.do:
        {"simulated": simulated, "write_long": write_long}[args.do[0]](*args.do[1:])
    else:
        met = real_clips()
        subprocess.run([*MYSELF, "--do", "simulated", args.first_seed, args.scenes], check=True)
        with tempfile.TemporaryDirectory() as scratch:
            sys.exit(not (speed_and_memory(Path(scratch)) and met))

"""`smoltwatch count` on one core, against decoding alone, OpenCV's MOG2 and DVR-Scan.

The footage is four of the composite scenes end to end: ten minutes at 640×480 and 5 fps. The
foamy site with few fish, which is more like a real night, is timed too.
DVR-Scan brings its own OpenCV, so install it apart: pipx install dvr-scan-headless.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import SMOLTWATCH, TimedCommand, public_data, report, run

SCENES = ("clear", "debris", "insects", "schools")
SILL_Y, FISH_PX = 300, 40
MYSELF = [sys.executable, "-m", "benchmarks.count_speed"]


def concatenate(out: str, *paths: str) -> None:
    """Without encoding again, so that decoding costs what it does in the originals."""
    import av

    with av.open(out, "w") as joined:
        stream, offset = None, 0
        for path in paths:
            with av.open(path) as part:
                video = part.streams.video[0]
                stream = stream or joined.add_stream_from_template(video)
                for packet in (each for each in part.demux(video) if each.size):
                    packet.pts, packet.dts = packet.pts + offset, packet.dts + offset
                    packet.stream = stream
                    joined.mux(packet)
                offset += video.duration


def decode(path: str) -> None:
    """The least that any counter must do: no conversion, no copy."""
    import av

    with av.open(path) as container:
        container.streams.video[0].codec_context.thread_count = 1
        print(sum(1 for _ in container.decode(video=0)))


def mog2(path: str) -> None:
    """The usual recipe: subtract the background, and count blobs that step over a line."""
    import cv2

    cv2.setNumThreads(0)
    video, subtractor = cv2.VideoCapture(path), cv2.createBackgroundSubtractorMOG2()
    earlier, crossed = [], 0
    while (frame := video.read()[1]) is not None:
        mask = cv2.compare(subtractor.apply(frame), 255, cv2.CMP_EQ)
        mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, None)
        outlines, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        boxes = [cv2.boundingRect(each) for each in outlines if cv2.contourArea(each) > FISH_PX]
        places = [complex(x + width / 2, y + height / 2) for x, y, width, height in boxes]
        for place in places:
            was = min(earlier, key=lambda other: abs(other - place), default=place)
            crossed += abs(was - place) < FISH_PX and was.imag < SILL_Y <= place.imag
        earlier = places
    print(crossed)


def count(path: Path) -> TimedCommand:
    view = ["--sill", f"0,{SILL_Y},640,{SILL_Y}", "--flow", "down", "--fish-px", FISH_PX]
    return run([*SMOLTWATCH, "count", path, *view, "--json"], one_core=True)


def best_of_three(video: Path) -> tuple[TimedCommand, TimedCommand]:
    """Decoding alone, and counting."""
    pairs = [(run([*MYSELF, "--do", "decode", video], one_core=True), count(video)) for _ in "123"]
    decoding, ours = (min(side, key=lambda each: each.cpu_s) for side in zip(*pairs, strict=True))
    return decoding, ours


def compare(folder: Path, dvr_scan: str | None, memory: bool) -> list[bool]:
    parts = [public_data(f"video/composite/{name}.mp4") for name in SCENES]
    video = folder / "ten-minutes.mp4"
    run([*MYSELF, "--do", "concatenate", video, *parts])
    decoding, ours = best_of_three(video)
    runs = {"decoding alone": decoding, "smoltwatch count": ours}
    runs["MOG2 and a line"] = run([*MYSELF, "--do", "mog2", video], one_core=True)
    if dvr_scan:
        runs["DVR-Scan"] = run([dvr_scan, "-i", video, "--scan-only", "-q"], one_core=True)
    for name, each in runs.items():
        times = each.cpu_s / decoding.cpu_s
        print(f"{name:18}{each.cpu_s:7.1f} s CPU{times:6.2f} × decoding{each.peak_mb:6.0f} MB")
    print(f"fish: {json.loads(ours.output)['down']}; by MOG2 {int(runs['MOG2 and a line'].output)}")

    times = ours.cpu_s / decoding.cpu_s
    faster = runs["DVR-Scan"].cpu_s / ours.cpu_s if dvr_scan else 0
    foam_decoding, foam = best_of_three(public_data("video/site/foam-exam.mp4"))
    on_foam = foam.cpu_s / foam_decoding.cpu_s
    met = [
        report("time over decoding", f"{times:.2f}", "1.8", times <= 1.8),
        report("and on foam with few fish", f"{on_foam:.2f}", "1.5", on_foam <= 1.5),
        report("speed over DVR-Scan", f"{faster:.2f}" if faster else "absent", "3", faster >= 3),
        report("memory", f"{ours.peak_mb:.0f} MB", "150 MB", ours.peak_mb < 150),
    ]
    if memory:
        run([*MYSELF, "--do", "concatenate", folder / "long.mp4", *parts * 10])
        growth = count(folder / "long.mp4").peak_mb / ours.peak_mb - 1
        met.append(report("memory on ten times as long", f"{growth:+.0%}", "+5%", growth <= 0.05))
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dvr-scan", default=shutil.which("dvr-scan"), metavar="PROGRAM")
    parser.add_argument("--memory", action="store_true", help="also count 100 minutes")
    parser.add_argument("--do", nargs="+", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.do:
        {"concatenate": concatenate, "decode": decode, "mog2": mog2}[args.do[0]](*args.do[1:])
    else:
        with tempfile.TemporaryDirectory() as scratch:
            sys.exit(not all(compare(Path(scratch), args.dvr_scan, args.memory)))

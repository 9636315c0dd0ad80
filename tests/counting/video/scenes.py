"""Counting a simulated scene, and comparing the count with its truth."""

import cv2

from benchmarks.inputs.count_scenes import matches
from counting.video.counter import SillCounter

cv2.setNumThreads(0)


def count(frames, view):
    """The crossings in time order, and the stretches of sight."""
    counter = SillCounter(view)
    found = [crossing for frame in frames for crossing in counter.step(frame)] + counter.finish()
    return sorted(found, key=lambda crossing: crossing.t), counter.take_sight()


def mistakes(found, truth):
    """Fish missed plus fish invented."""
    found, truth = ([(each.t, each.direction) for each in side] for side in (found, truth))
    return len(found) + len(truth) - 2 * matches(found, truth)


def flags(view):
    sill = ",".join(map(str, view.sill))
    return ["--sill", sill, "--flow", view.flow, "--fish-px", view.fish_px]

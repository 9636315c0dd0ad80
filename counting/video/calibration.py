"""Proposes a camera's flow, current and fish length from a sample of its footage."""

import cmath
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median

import numpy as np

from counting.video.counter import SillCounter
from counting.video.crossings import Crossing
from counting.video.detection.strip import check_view
from counting.video.drawing import SKY, WHITE, Sketch
from counting.video.footage import Footage
from counting.video.frames import Luma
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, Box, Flow, Shape, View, Viewpoint

_CURRENT_SAMPLE_S = 10.0
_FISH_IN_A_VIEW = 16  # the first guess at a fish's length, as a share of the picture's longer side
_TRIAL_LENGTHS_PX = (20, 36, 64, 112)  # each finds fish from about 0.6 to 1.6 times as long
_SURE = 0.9
_FEW_FISH = 5


@dataclass(frozen=True)
class Proposal:
    view: View
    current_px_s: complex | None  # x + iy
    fish: list[Crossing]  # from which the length was taken
    warnings: list[str]


@dataclass(frozen=True)
class _Trial:
    view: View
    current_px_s: complex | None
    fish: list[Crossing]
    blind: set[str]


def propose(
    footage: Footage,
    seconds: float,
    sill: Box | None,
    flow: Flow | None,
    mask: tuple[Shape, ...],
    viewpoint: Viewpoint = "overhead",
) -> Proposal:
    """Tries the counter with each flow, then with several lengths, and keeps what fits best."""
    views = [replace(each, view=viewpoint) for each in _first_guesses(footage, sill, flow, mask)]
    trials = _try(footage, views, _CURRENT_SAMPLE_S)
    # Water that runs against a guessed flow can pass for much faster water running with it.
    moving = [trial for trial in trials if trial.current_px_s and _runs_with_flow(trial)]
    view = min(moving, key=lambda trial: abs(trial.current_px_s or 0)).view if moving else views[0]
    longest = min(footage.width, footage.height) / 2
    lengths: list[float] = [px for px in _TRIAL_LENGTHS_PX if px <= longest] or [view.fish_px]
    trials = _try(footage, _usable([replace(view, fish_px=px) for px in lengths], footage), seconds)
    best = max(trials, key=_fitting)
    if best.fish:
        best = _try(footage, [replace(view, fish_px=_typical(best.fish))], seconds)[0]

    warnings = [
        f"the camera could not see for some of the time: {why}" for why in sorted(best.blind)
    ]
    if not sill:
        warnings.append("the sill is a guess, across the middle: give --sill to put it on the weir")
    if not moving:
        doubt = "the flow given may be wrong" if flow else "the flow is a guess"
        warnings.append(f"the water shows no drift: it is still or very smooth, or {doubt}")
    if len(best.fish) < _FEW_FISH:
        warnings.append(f"only {len(best.fish)} fish crossed: measure one's length in the picture")
    fish_px = _typical(best.fish) if best.fish else view.fish_px
    current = best.current_px_s if moving else None
    return Proposal(replace(view, fish_px=fish_px), current, best.fish, warnings)


def _first_guesses(
    footage: Footage, sill: Box | None, flow: Flow | None, mask: tuple[Shape, ...]
) -> list[View]:
    width, height = footage.width, footage.height
    fish_px = max(round(max(width, height) / _FISH_IN_A_VIEW), _TRIAL_LENGTHS_PX[0])
    level, upright = (0, height // 2, width, height // 2), (width // 2, 0, width // 2, height)
    return _usable(
        [
            View(sill or (level if FLOW_VECTORS[each][1] else upright), each, fish_px, mask)
            for each in ([flow] if flow else FLOW_VECTORS)
        ],
        footage,
    )


def _usable(views: list[View], footage: Footage) -> list[View]:
    usable, refusals = [], []
    for view in views:
        try:
            check_view(view, footage.width, footage.height)
            usable.append(view)
        except InputError as error:
            refusals.append(error)
    if not usable:
        raise InputError(f"{footage.path}: {refusals[0]}")
    return usable


def _try(footage: Footage, views: list[View], seconds: float) -> list[_Trial]:
    counts: list[tuple[SillCounter, list[Crossing]]] = [(SillCounter(view), []) for view in views]
    for frame in takewhile(lambda frame: frame.t < seconds, footage.frames()):
        for counter, found in counts:
            found += counter.step(frame)
    trials = []
    for counter, found in counts:
        fish = [crossing for crossing in found + counter.finish() if crossing.confidence >= _SURE]
        blind = {stretch.blind for stretch in counter.take_sight() if stretch.blind}
        trials.append(_Trial(counter.view, counter.current_px_s, fish, blind))
    return trials


def _runs_with_flow(trial: _Trial) -> bool:
    flow = complex(*FLOW_VECTORS[trial.view.flow])
    return abs(cmath.phase((trial.current_px_s or 0) / flow)) <= cmath.pi / 4 + 0.05


def _fitting(trial: _Trial) -> float:
    """How many fish it found, less as their length departs from the one that was tried."""
    return sum(1 / (1 + 4 * np.log(f.length_px / trial.view.fish_px) ** 2) for f in trial.fish)


def _typical(fish: list[Crossing]) -> int:
    return max(round(median(crossing.length_px for crossing in fish)), 10)


def draw(footage: Footage, proposal: Proposal) -> Luma:
    """A frame with a fish on the sill, if there was one, and the proposal drawn over it."""
    view, fish = proposal.view, proposal.fish
    shown_t = fish[0].t - 1 / footage.fps if fish else None
    sketch = Sketch((next(footage.frames(shown_t), None) or next(footage.frames())).image)
    sketch.view(view)
    first, second = complex(*view.sill[:2]), complex(*view.sill[2:])
    current = proposal.current_px_s
    if current:
        for share in (0.2, 0.4, 0.6, 0.8):
            middle = first + share * (second - first)
            sketch.arrow(middle - current / 2, middle + current / 2, SKY)
    drift = f"current {abs(current):.0f} px/s (an arrow is 1 s)" if current else "no current seen"
    sketch.label(0, f"flow {view.flow}, {drift}", SKY)
    ruler = complex(0.03 * footage.width, 0.93 * footage.height)
    sketch.line(ruler, ruler + view.fish_px, WHITE)
    sketch.label(ruler + view.fish_px + 4 - 6j, f"a fish: {view.fish_px:g} px", WHITE)
    return sketch.picture

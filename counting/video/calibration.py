"""Proposes a camera's sill, flow, current and fish length from a sample of its footage."""

import cmath
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import takewhile
from statistics import median

import numpy as np

from counting.video.advice import doubt_warnings, view_hint
from counting.video.counter import Doubt, SillCounter
from counting.video.crossings import Crossing
from counting.video.detection.strip import check_view
from counting.video.drawing import SKY, WHITE, Sketch
from counting.video.footage import Footage
from counting.video.frames import Luma
from counting.video.sill_edge import find_sill
from fieldrecords.errors import InputError
from fieldrecords.view import FLOW_VECTORS, Box, Flow, Shape, View, Viewpoint

_CURRENT_SAMPLE_S = 10.0
_FISH_IN_A_VIEW = 16  # the first guess at a fish's length, as a share of the picture's longer side
_TRIAL_LENGTHS_PX = (20, 36, 64, 112)  # each finds fish from about 0.6 to 1.6 times as long
_TRIAL_SHARES = (0.12, 0.25, 0.5)  # likewise at a window, as shares of the picture's longer side
_MOST_ASKEW = cmath.pi / 4 + 0.05
_RULER_PX = 50
_SURE = 0.9
_FEW_FISH = 5
# To propose a length from. From above, one or two may be foam; at a window a fish is unmistakable.
_ENOUGH_FISH = {"overhead": 3, "side": 1}


@dataclass(frozen=True)
class Proposal:
    """`guessed` names the keys of `view` that nothing in the footage supports.

    Their values only let the trials run, and must not be offered to anyone.
    """

    view: View
    current_px_s: complex | None  # x + iy
    fish: list[Crossing]  # from which the length was taken
    warnings: list[str]
    guessed: frozenset[str]  # of sill, flow and fish_px


@dataclass(frozen=True)
class _Trial:
    view: View
    current_px_s: complex | None
    fish: list[Crossing]
    blind: set[str]
    doubts: list[Doubt]


def propose(
    footage: Footage,
    seconds: float,
    sill: Box | None,
    flow: Flow | None,
    mask: tuple[Shape, ...],
    viewpoint: Viewpoint = "overhead",
) -> Proposal:
    """Tries the counter with each flow, then with several lengths, and keeps what fits best."""
    side = viewpoint == "side"
    views = _first_guesses(footage, sill, flow, mask, viewpoint)
    trials = [] if side else _try(footage, views, _CURRENT_SAMPLE_S)
    moving = [trial for trial in trials if trial.current_px_s and _askew(trial) <= _MOST_ASKEW]
    view = _with_the_current(moving) if moving else views[0]
    flow = flow or (view.flow if moving else None)
    if not sill and not side and (sill := find_sill(footage, flow, mask)):
        view = _first_guesses(footage, sill, flow, mask, viewpoint)[0]
    best = _measure_fish(footage, view, seconds)

    measured = len(best.fish) >= _ENOUGH_FISH[viewpoint]
    # A window has no sill. Its middle is the place for the line, once fish are seen to cross it.
    known = {"sill": sill or (side and best.fish), "flow": flow, "fish_px": measured}
    guessed = frozenset(key for key, evidence in known.items() if not evidence)
    warnings = [
        f"the camera could not see for some of the time: {why}" for why in sorted(best.blind)
    ]
    if "sill" in guessed:
        cause = "no fish crossed the middle" if side else "no sill's edge shows in the picture"
        warnings.append(f"{cause}: give the line with --sill")
    if side and not flow:
        warnings.append("the flow cannot be told at a window: give it with --flow")
    elif not side and not moving:
        doubt = "the flow given may be wrong" if flow else "it is hidden. Give --flow"
        warnings.append(f"the water shows no drift: it is still or very smooth, or {doubt}")
    if len(best.fish) < _FEW_FISH:
        warnings.append(f"only {len(best.fish)} fish crossed: measure one's length in the picture")
    if measured:
        view = replace(view, fish_px=_typical(best.fish))
        warnings += filter(None, [view_hint(view, footage.width, footage.height)])
    elif not side:
        warnings.append("if this is a fishway's window or a camera box, give --view side")
    current = best.current_px_s if moving else None
    return Proposal(view, current, best.fish, warnings + doubt_warnings(best.doubts), guessed)


def _measure_fish(footage: Footage, view: View, seconds: float) -> _Trial:
    """The trial at the length that the fish found by rougher trials turn out to have."""
    lengths: list[float]
    if view.view == "side":
        lengths = [share * max(footage.width, footage.height) for share in _TRIAL_SHARES]
    else:
        longest = min(footage.width, footage.height) / 2
        lengths = [px for px in _TRIAL_LENGTHS_PX if px <= longest] or [view.fish_px]
    trials = _try(footage, _usable([replace(view, fish_px=px) for px in lengths], footage), seconds)
    best = max(trials, key=_fitting)
    if not best.fish:
        return best
    fish_px = min(_typical(best.fish), max(footage.width, footage.height))
    with suppress(InputError):  # the sill may be too short for a fish of that length
        return _try(footage, [replace(view, fish_px=fish_px)], seconds)[0]
    return best


def _first_guesses(
    footage: Footage,
    sill: Box | None,
    flow: Flow | None,
    mask: tuple[Shape, ...],
    viewpoint: Viewpoint,
) -> list[View]:
    width, height = footage.width, footage.height
    fish_px = max(round(max(width, height) / _FISH_IN_A_VIEW), _TRIAL_LENGTHS_PX[0])
    level, upright = (0, height // 2, width, height // 2), (width // 2, 0, width // 2, height)
    # Water runs past a window sideways, so those ways come first.
    flows = [flow] if flow else list(FLOW_VECTORS)[:: -1 if viewpoint == "side" else 1]
    lines = {each: sill or (level if FLOW_VECTORS[each][1] else upright) for each in flows}
    return _usable(
        [View(line, each, fish_px, mask, view=viewpoint) for each, line in lines.items()], footage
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
        trials.append(
            _Trial(counter.view, counter.current_px_s, fish, blind, counter.take_doubts())
        )
    return trials


def _askew(trial: _Trial) -> float:
    """Radians between the current and the flow that was tried."""
    return abs(cmath.phase((trial.current_px_s or 0) / complex(*FLOW_VECTORS[trial.view.flow])))


def _with_the_current(moving: list[_Trial]) -> View:
    """Wind drives ripples aslant across the river, so the straightest drift says how it lies."""
    x, y = FLOW_VECTORS[min(moving, key=_askew).view.flow]
    along = [trial for trial in moving if FLOW_VECTORS[trial.view.flow] in ((x, y), (-x, -y))]
    # Water that runs against a guessed flow can pass for much faster water running with it.
    return min(along, key=lambda trial: abs(trial.current_px_s or 0)).view


def _fitting(trial: _Trial) -> float:
    """How many fish it found, less as their length departs from the one that was tried."""
    return sum(1 / (1 + 4 * np.log(f.length_px / trial.view.fish_px) ** 2) for f in trial.fish)


def _typical(fish: list[Crossing]) -> int:
    return max(round(median(crossing.length_px for crossing in fish)), 10)


def draw(footage: Footage, proposal: Proposal) -> Luma:
    """A frame with a fish on the sill, if there was one, and the proposal drawn over it."""
    view, fish = proposal.view, proposal.fish
    shown_t = fish[0].t - 1 / footage.fps if fish else None
    frame = next(footage.frames(shown_t), None) or next(footage.frames())
    colour = frame.bgr() if view.in_colour else None
    sketch = Sketch(frame.image if colour is None else colour)
    sketch.view(view, sill="sill" not in proposal.guessed, flow="flow" not in proposal.guessed)
    first, second = complex(*view.sill[:2]), complex(*view.sill[2:])
    current = proposal.current_px_s
    if current:
        for share in (0.2, 0.4, 0.6, 0.8):
            middle = first + share * (second - first)
            sketch.arrow(middle - current / 2, middle + current / 2, SKY)
    drift = f"current {abs(current):.0f} px/s (an arrow is 1 s)" if current else "no current seen"
    sketch.label(0, "flow not known" if "flow" in proposal.guessed else f"flow {view.flow}", SKY)
    if view.view == "overhead":
        sketch.label(0, drift, SKY, row=1)
    fish_px = _RULER_PX if "fish_px" in proposal.guessed else view.fish_px
    name = "to measure a fish by" if "fish_px" in proposal.guessed else "a fish"
    ruler = complex(0.03 * footage.width, 0.93 * footage.height)
    sketch.line(ruler, ruler + fish_px, WHITE)
    sketch.label(ruler + fish_px + 4 - 6j, f"{name}: {fish_px:g} px", WHITE)
    return sketch.picture

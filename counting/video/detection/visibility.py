"""Decides, once a second, whether a fish could be seen, and if not, why; and keeps a log of it.

The test is the bed: if its marks show as they did, so would a fish above them. Brightness alone is
no test, so a change of lighting passes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import cv2
import numpy as np
from numpy.typing import NDArray

from counting.video.detection.background import Difference, cell_means, log_brightness
from counting.video.detection.strip import CELL, FISH
from counting.video.frames import Floats, Luma

MURK = ("turbid", "fogged")

_EVERY_S = 0.95
_CHECKS_TO_CHANGE = 3  # in a row; a passing shadow or one bad frame changes nothing
_BLACK, _WHITE = 26, 233  # video's black is 16 and its white 235
_DARK_SHARE, _GLARE_SHARE = 0.97, 0.35
_FADED = 0.3  # share of the bed's contrast left, at which a fish of usual contrast is in the noise
_PLAIN = 0.007  # log brightness, one grey level at mid-grey: a bed with fainter marks shows none
_BED_MEMORY_CHECKS = 120
_CLEAREST_FADES = 1e-5  # a check: halves in a day, so that weed may grow but silt may not creep in
_SPECK = 0.2  # log brightness of an insect against the water, at the least
_SPECKLED, _SURELY_SPECKLED = 0.035, 0.2  # shares of the strip
_UNCHANGED, _LIVELY = 0.02, 0.3  # shares of pixels that differ from a second ago
_NUDGE = 0.75 * FISH  # a camera that has shifted by less still has its line on the sill
# A fish seen this surely and this clearly shows that the water is clear enough.
_PROOF_CONFIDENCE, _PROOF_SCORE = 0.8, 12.0
_PROOF_GIRTH = 0.45  # width over length; fog makes a fish rounder than this


@dataclass
class Visibility:
    blind: str | None = None
    marks: Floats | None = None  # the bed's fine detail, as remembered
    shapes: Floats | None = None  # and its broad detail
    strength: float = 0.0  # how strongly the marks usually show
    clearest: float = 0.0
    plain_bed: bool = False  # the bed has no marks, but a fish has been seen on it
    speckle: float | None = None  # the usual share under specks, such as foam
    liveliness: float | None = None
    last: Luma | None = None
    checked_t: float | None = None
    doubt: str | None = None  # what the latest checks say, if not `blind`
    doubts: int = 0
    doubted_t: float = 0.0

    def meet(self, bed: Floats, used: Luma) -> None:
        """Takes a newly learnt bed as the standard, unless the view is spoilt or was clearer."""
        if self.blind is None or self.marks is None:
            self.marks, self.shapes = _detail(bed, used)
            self.strength = _size(self.marks, used)

    def pause(self) -> None:
        self.last = self.checked_t = None
        self.doubts = 0

    def saw_fish(self, confidence: float, features: Mapping[str, float]) -> bool:
        """Whether this fish overturns a verdict that the water is too murky."""
        if (
            confidence < _PROOF_CONFIDENCE
            or features["score"] < _PROOF_SCORE
            or features["girth"] > _PROOF_GIRTH
            or self.blind not in (None, *MURK)
        ):
            return False
        self.plain_bed = True
        if self.blind is None:
            return False
        self.blind, self.marks, self.clearest, self.doubts = None, None, 0.0, 0
        return True

    def check(self, t: float, image: Luma, seen: Difference, used: Luma) -> float | None:
        """If the verdict changes, or the camera was nudged, returns the time since when."""
        if self.checked_t is not None and t - self.checked_t < _EVERY_S:
            return None
        since_t = t if self.checked_t is None else self.checked_t
        cause = self._exposure(image, used) or self._stillness(image, used)
        cause = cause or self._swarm(seen, used) or self._bed(image, used)
        self.last, self.checked_t = image, t
        if cause == self.blind:
            self.doubts = 0
            return None
        if not self.doubts or (cause is None) != (self.doubt is None):
            self.doubts, self.doubted_t = 0, since_t if cause else t
        self.doubt, self.doubts = cause, self.doubts + 1
        if self.doubts < _CHECKS_TO_CHANGE:
            return None
        self.blind, self.doubts = cause, 0
        if cause == "nudged":
            self.blind, self.marks = "moved", None
        return self.doubted_t

    def _exposure(self, image: Luma, used: Luma) -> str | None:
        if _share(image < _BLACK, used) > _DARK_SHARE:
            return "dark"
        return "glare" if _share(image >= _WHITE, used) > _GLARE_SHARE else None

    def _stillness(self, image: Luma, used: Luma) -> str | None:
        if self.last is None:
            return None
        changed = _share(image != self.last, used)
        if changed > _UNCHANGED:
            usual = changed if self.liveliness is None else self.liveliness
            self.liveliness = usual if self.blind else usual + 0.02 * (changed - usual)
            return None
        # Calm water, well compressed, also repeats itself; then a freeze cannot be told.
        return "frozen" if self.liveliness is None or self.liveliness > _LIVELY else None

    def _swarm(self, seen: Difference, used: Luma) -> str | None:
        """Waves swing both ways; insects are all paler than the water, or all darker."""
        paler = _share(seen.contrast > _SPECK, used)
        darker = _share(seen.contrast < -_SPECK, used)
        share = abs(paler - darker)
        usual = share if self.speckle is None else self.speckle
        limit = _SPECKLED / 2 if self.blind == "insects" else _SPECKLED  # so that it does not flap
        if share > limit + 2 * usual or paler + darker > _SURELY_SPECKLED:
            return "insects"
        self.speckle = usual + 0.002 * (share - usual)
        return None

    def _bed(self, image: Luma, used: Luma) -> str | None:
        marks, shapes = _detail(log_brightness(image), used)
        if self.marks is None or self.shapes is None:
            self.marks, self.shapes, self.strength = marks, shapes, _size(marks, used)
        showing = _gain(marks, self.marks) * _size(self.marks, used)
        if not self.clearest:  # a newly learnt bed still has some of the water's pattern in it
            self.strength = min(self.strength, showing)
        if max(self.strength, showing) < _PLAIN and not self.plain_bed:
            self._remember(marks, shapes, showing)
            return "turbid"
        if showing >= _FADED * self.clearest or self.clearest < _PLAIN:
            self._remember(marks, shapes, showing)
            return None
        if self.last is not None:
            earlier, _ = _detail(log_brightness(self.last), used)
            fixed = math.sqrt(max(_gain(marks, earlier), 0)) * _size(earlier, used)
            if fixed > 2 * _FADED * self.clearest:  # there are marks, but not where they were
                (dx, dy), response = cv2.phaseCorrelate(self.marks, marks + earlier)
                return "nudged" if response > 0.1 and math.hypot(dx, dy) < _NUDGE else "moved"
        # Fog blurs, so broad shapes outlast fine marks. Silt dims both alike.
        blurred = _gain(shapes, self.shapes) > showing / self.clearest + _FADED
        return "fogged" if blurred else "turbid"

    def _remember(self, marks: Floats, shapes: Floats, showing: float) -> None:
        assert self.marks is not None and self.shapes is not None
        cv2.accumulateWeighted(marks, self.marks, 1 / _BED_MEMORY_CHECKS)
        cv2.accumulateWeighted(shapes, self.shapes, 1 / _BED_MEMORY_CHECKS)
        self.strength += 0.1 * (showing - self.strength)
        self.clearest = max(self.clearest * (1 - _CLEAREST_FADES), min(self.strength, showing))


def _share(marked: NDArray[np.bool], used: Luma) -> float:
    return cv2.mean(marked.view(np.uint8), used)[0]


def _detail(log: Floats, used: Luma) -> tuple[Floats, Floats]:
    """What is finer than half a fish, and what is between that and two fish."""
    cells = cell_means(log)
    marks = cv2.copyTo(log - cv2.resize(cells, log.shape[::-1]), used)
    shapes = (cells - cv2.blur(cells, (5, 5))) * (used[CELL // 2 :: CELL, CELL // 2 :: CELL] > 0)
    return cast(Floats, marks), shapes


def _size(detail: Floats, used: Luma) -> float:
    return math.sqrt(float(np.vdot(detail, detail)) / cv2.countNonZero(used))


def _gain(detail: Floats, standard: Floats) -> float:
    """How much of the standard is in the detail, whatever else is there too."""
    return float(np.vdot(detail, standard)) / (float(np.vdot(standard, standard)) + 1e-12)


@dataclass(frozen=True)
class Sight:
    """A stretch of time that was watched."""

    start_t: float
    end_t: float
    blind: str | None  # why fish could not be seen in it, or None if they could


@dataclass
class SightLog:
    """Stretches as they are noted, until they are taken."""

    stretches: list[Sight] = field(default_factory=list)

    def note(self, start_t: float, end_t: float, blind: str | None) -> None:
        last = self.stretches[-1] if self.stretches else None
        if last and last.end_t == start_t and last.blind == blind:
            start_t = self.stretches.pop().start_t
        if end_t > start_t:
            self.stretches.append(Sight(start_t, end_t, blind))

    def take(self, until_t: float) -> list[Sight]:
        taken = [
            Sight(s.start_t, min(s.end_t, until_t), s.blind)
            for s in self.stretches
            if s.start_t < until_t
        ]
        self.stretches = [
            Sight(max(s.start_t, until_t), s.end_t, s.blind)
            for s in self.stretches
            if s.end_t > until_t
        ]
        return taken

    def revise(self, since_t: float, blind: str | None, only: tuple[str, ...] = ()) -> None:
        """Changes the verdict from `since_t` on; if `only` names causes, just where they stood."""
        earlier, self.stretches = self.stretches, []
        for stretch in earlier:
            turn_t = min(max(since_t, stretch.start_t), stretch.end_t)
            self.note(stretch.start_t, turn_t, stretch.blind)
            stands = only and stretch.blind not in only
            self.note(turn_t, stretch.end_t, stretch.blind if stands else blind)

    def blind_at(self, t: float) -> str | None:
        return next((s.blind for s in reversed(self.stretches) if s.start_t <= t), None)

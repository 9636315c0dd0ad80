"""Measures the current from the drift of the water's own pattern, lane by lane."""

from dataclasses import dataclass, field
from statistics import median

import cv2
import numpy as np

from counting.video.detection.background import Difference, Lane
from counting.video.detection.strip import FISH
from counting.video.frames import Floats, Luma

_LANE = 64  # about three fish wide; the current differs from bank to bank
_EVERY_S = 8.0  # a river changes over minutes
_STILL = 0.6 * FISH  # a second; slower water is as good as still
_REMEMBERED = 16  # readings in each lane
_PASSING = 24
_LEAST_PEAK = 5.0  # standard deviations; the best of some thousand chance shifts reaches 4


@dataclass
class Current:
    """Velocities are complex, in strip pixels a second."""

    readings: list[list[complex | None]] = field(default_factory=list)
    lanes: list[complex | None] = field(default_factory=list)
    lane_width: float = _LANE
    recent: list[tuple[float, Floats, Luma]] = field(default_factory=list)
    due_t: float | None = None
    passing: list[float] = field(default_factory=list)  # speeds of the last bodies to go down

    def at(self, x: float) -> complex | None:
        """None if the water shows no drift: it is still, or too smooth to tell."""
        lanes = self.lanes
        return lanes[min(int(x / self.lane_width), len(lanes) - 1)] if lanes else None

    def note_passing(self, speed: float) -> None:
        self.passing = [*self.passing, speed][-_PASSING:]

    def brisk_speed(self) -> float | None:
        """That of the faster bodies, which are adrift. It is known even where water is glassy."""
        return sorted(self.passing)[len(self.passing) * 3 // 4] if len(self.passing) > 2 else None

    def moves_in(self, seconds: float) -> list[Lane]:
        """Neighbouring lanes whose water moves by the same whole pixels are given as one."""
        moves: list[Lane] = []
        for lane, velocity in enumerate(self.lanes):
            if velocity is not None:
                dx, dy = round(velocity.real * seconds), round(velocity.imag * seconds)
                joins = moves and moves[-1][2:] == (dx, dy)
                left = moves.pop()[0] if joins else round(lane * self.lane_width)
                moves.append((left, round((lane + 1) * self.lane_width), dx, dy))
        return moves

    def pause(self) -> None:
        self.recent, self.due_t = [], None

    def watch(self, t: float, seen: Difference, *, eager: bool = False) -> None:
        if eager or self.due_t is None or t >= self.due_t:
            self.recent.append((t, seen.plain, seen.solid()))
            if len(self.recent) == 3:
                self._read()
                self.recent, self.due_t = [], t + _EVERY_S

    def _read(self) -> None:
        """From three frames in a row, by their differences, in which nothing fixed can match."""
        (t0, first, solid0), (t1, second, solid1), (t2, third, solid2) = self.recent
        if abs((t2 - t1) - (t1 - t0)) > 0.1 * (t2 - t0):
            return
        # Fish must not pass for water, so whatever stands out is cut away.
        water = 1 - (solid0 | solid1 | solid2)
        before, after = (second - first) * water, (third - second) * water
        width = before.shape[1]
        count = max(round(width / _LANE), 1)
        self.lane_width = width / count
        self.readings = self.readings or [[] for _ in range(count)]
        for lane, readings in enumerate(self.readings):
            left = max(min(round((lane + 0.5) * self.lane_width) - _LANE // 2, width - _LANE), 0)
            shift = _shift(*(_evened(each[:, left : left + _LANE]) for each in (before, after)))
            readings.append(None if shift is None else shift / ((t2 - t0) / 2))
            del readings[:-_REMEMBERED]
        earlier = self.lanes or [None] * count
        lanes = [_consensus(*each) for each in zip(self.readings, earlier, strict=True)]
        known = [(lane, v) for lane, v in enumerate(lanes) if v is not None]
        self.lanes = [_among_neighbours(lane, known) for lane in range(count)]


def _among_neighbours(lane: int, known: list[tuple[int, complex]]) -> complex | None:
    """The nearest lane's velocity, unless those beside it outvote it: waves can mislead one."""
    nearest = [v for _, v in sorted(known, key=lambda pair: abs(pair[0] - lane))[:3]]
    if len(nearest) < 3:
        return nearest[0] if nearest else None
    middle = complex(median(v.real for v in nearest), median(v.imag for v in nearest))
    return nearest[0] if _agree(nearest[0], middle) else middle


def _evened(change: Floats) -> Floats:
    """Quietens the roughest rows, or white water below the sill would drown the rest."""
    power = np.einsum("ij,ij->i", change, change) + np.float32(1e-9)
    usual = np.sort(power)[len(power) // 3]
    return np.asarray(change * np.minimum(2 * usual / power, 1)[:, None], np.float32)


def _shift(before: Floats, after: Floats) -> complex | None:
    height, width = before.shape
    rows = cv2.getOptimalDFTSize(height)
    spectra = [
        cv2.dft(cv2.copyMakeBorder(part, 0, rows - height, 0, 0, cv2.BORDER_CONSTANT))
        for part in (after, before)
    ]
    match = cv2.idft(cv2.mulSpectrums(spectra[0], spectra[1], 0, conjB=True))
    # The match wraps round. Water runs downstream, so most of the range is given to that.
    match = np.roll(match, (rows // 5, width // 2), (0, 1))
    match = cv2.subtract(
        match, cv2.blur(match, (5, 5))
    )  # fine pattern places a peak better than broad
    _, peak, _, (x, y) = cv2.minMaxLoc(match[1:-1, 1:-1])
    if peak <= _LEAST_PEAK * 1.25 * cv2.norm(match, cv2.NORM_L1) / match.size:
        return None
    x, y = x + 1, y + 1
    dx = _vertex(match[y, x - 1], peak, match[y, x + 1])
    dy = _vertex(match[y - 1, x], peak, match[y + 1, x])
    return complex(x + dx - width // 2, y + dy - rows // 5)


def _vertex(before: float, peak: float, after: float) -> float:
    return float((after - before) / (2 * (2 * peak - before - after) + 1e-9))


def _consensus(readings: list[complex | None], earlier: complex | None) -> complex | None:
    """The median, if enough readings agree with it; a passing school cannot do that.

    Fewer are needed to keep a current than to find one, as water goes smooth for a while.
    """
    found = [v for v in readings if v is not None]
    if not found:
        return None
    middle = complex(median(v.real for v in found), median(v.imag for v in found))
    if sum(_agree(v, middle) for v in found) >= max(2, 0.4 * len(readings)):
        return middle if middle.imag > _STILL else None
    return earlier if earlier and any(_agree(v, earlier) for v in found) else None


def _agree(reading: complex, velocity: complex) -> bool:
    return abs(reading - velocity) < 0.15 * abs(velocity) + 0.1 * FISH

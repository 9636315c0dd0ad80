"""Learns how much of a site's water passes for a body for a frame or two: foam, glints and rain.

Pale and dark are kept apart, as foam makes pale specks common and leaves a dark fish as rare as
ever. This tells the judge how little a body's contrast proves here, and spares the tracker the
faintest specks where they swarm.
"""

import math
from dataclasses import dataclass, field

LEAST_PEAK, _MOST_LEAST_PEAK = 4.3, 7.0  # standard deviations that a body must reach
_BEARABLE = 1.0  # specks of one shade in a frame, on 100 square fish lengths
_EASING = 0.02  # standard deviations by which the bar moves for each speck over or under that
_MEMORY_FRAMES = 600
_GRADES = 12  # of strength, each 1.25 times the last


@dataclass
class Specks:
    """Of one shade."""

    least_peak: float = LEAST_PEAK
    by_grade: list[float] = field(default_factory=lambda: [0.0] * _GRADES)


@dataclass
class Clutter:
    dark: Specks = field(default_factory=Specks)
    pale: Specks = field(default_factory=Specks)
    frames: float = 0.0

    def of(self, shade: int) -> Specks:
        return self.pale if shade > 0 else self.dark

    def note(self, brief: list[tuple[int, float]], area: float) -> None:
        """Takes the shade and score of each track that has just ended young, once a frame.

        `area` is that of the water searched, in square fish lengths.
        """
        each = 100 / area
        for shade, score in brief:
            self.of(shade).by_grade[_grade(score)] += each
            if score < _MOST_LEAST_PEAK:
                self.of(shade).least_peak += _EASING * each
        self.frames += 1
        forgets = self.frames > _MEMORY_FRAMES
        self.frames /= 1 + forgets
        for specks in (self.dark, self.pale):
            eased = specks.least_peak - _EASING * _BEARABLE
            specks.least_peak = min(max(eased, LEAST_PEAK), _MOST_LEAST_PEAK)
            if forgets:
                specks.by_grade = [count / 2 for count in specks.by_grade]

    def rate(self, shade: int, score: float) -> float:
        """Specks nearly this strong or stronger, in 100 frames, on 100 square fish lengths."""
        return 100 * sum(self.of(shade).by_grade[_grade(0.75 * score) :]) / (self.frames + 10)


def _grade(score: float) -> int:
    return min(int(math.log(max(score / LEAST_PEAK, 1), 1.25)), _GRADES - 1)

"""Finds how fast bodies are swept through water too smooth to show its own current.

A body that moves over a length between frames cannot be linked to itself by nearness. But each
pair of like bodies in line, one frame apart, suggests a speed, and the true pairs agree.
"""

from dataclasses import dataclass, field
from statistics import median

from counting.video.detection.blobs import Body
from counting.video.detection.strip import FISH

_CLEAR = 10.0  # standard deviations: fainter bodies have no vote
_MOST_BODIES = 12  # in a frame; more are a swarm
_VOTES, _LEAST_VOTES = 60, 4
_TO_FIND, _TO_KEEP = 0.4, 0.3  # shares of votes that agree; a crowd adds many chance pairs
_SWEPT = 0.8 * FISH  # in a frame; anything slower is linked by nearness


@dataclass
class Chute:
    speed: float = 0.0  # downstream, in strip pixels a second; 0 unless bodies are swept
    votes: list[float] = field(default_factory=list)
    last: list[Body] = field(default_factory=list)
    last_t: float = 0.0

    def watch(self, t: float, bodies: list[Body]) -> None:
        bodies = [body for body in bodies if body.score > _CLEAR and body.length > FISH / 2]
        bodies = bodies if len(bodies) <= _MOST_BODIES else []
        seconds = t - self.last_t
        votes = [
            move.imag / seconds
            for body in bodies
            for last in self.last
            if abs((move := body.place - last.place).real) < FISH / 2
            and 0.6 < body.mass * body.shade / (last.mass * last.shade) < 1.7
            and seconds > 0
        ]
        self.last, self.last_t = bodies, t
        if votes:
            self.votes = (self.votes + votes)[-_VOTES:]
            usual = median([vote for vote in self.votes if vote > 0] or [0])
            agreeing = sum(abs(vote - usual) < 0.3 * usual for vote in self.votes)
            share = _TO_KEEP if self.speed else _TO_FIND
            swept = agreeing >= max(_LEAST_VOTES, share * len(self.votes))
            self.speed = usual if swept and usual * seconds > _SWEPT else 0.0

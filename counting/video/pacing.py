"""What counting from any view has in common: which frames are used, and what time was watched."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Generic, TypeVar

from counting.video import saved_state
from counting.video.crossings import Crossing, Verdict
from counting.video.detection.visibility import Sight, SightLog
from counting.video.frames import Frame
from counting.video.judging.model import Model
from fieldrecords.errors import InputError
from fieldrecords.view import View

HOLE_S = 2.5  # without a frame: a fish could have come and gone


@dataclass
class Progress:
    """The part of a counter's saved state that says how far it has got."""

    view: str
    size: tuple[int, int] | None = None
    frame_t: float | None = None  # of the last frame given, unless the counter has finished since
    frame_s: float = 0.0
    taken_t: float = -math.inf  # of the last frame used
    looked_t: float | None = None  # of the last frame searched for fish
    settled_t: float = -math.inf
    log: SightLog = field(default_factory=SightLog)

    def look_at(self, t: float, blind: str | None) -> float:
        """Logs the time up to a frame that is about to be searched, and returns the last one's."""
        last_t = t if self.looked_t is None else self.looked_t
        self.looked_t = t
        self.log.note(max(last_t, self.settled_t), t, blind)
        return last_t


State = TypeVar("State", bound=Progress)


class PacedCounter(ABC, Generic[State]):
    """Its public methods do what those of `SillCounter` say."""

    _LEAST_STEP_S: ClassVar[float]  # between the frames that are used

    def __init__(
        self,
        view: View,
        witness: Callable[[Verdict], None] | None,
        model: Model | None,
        state: State,
    ) -> None:
        self._view, self._witness, self.model, self._state = view, witness, model, state

    def step(self, frame: Frame) -> list[Crossing]:
        state, t, found = self._state, float(frame.t), self._fit(frame)
        if state.frame_t is not None and abs(t - state.frame_t) > HOLE_S:
            found = self.finish()
        if state.frame_t is None:
            self._begin(t - state.taken_t)
            if t <= state.taken_t:  # the clock was set back
                state.taken_t = state.settled_t = -math.inf
        elif t <= state.frame_t:
            return found
        else:
            state.frame_s = t - state.frame_t
        state.frame_t = t
        if t - state.taken_t < self._LEAST_STEP_S:
            return found
        state.taken_t = t
        return found + self._take(t, frame)

    def finish(self) -> list[Crossing]:
        state = self._state
        if state.frame_t is None:
            return []
        end_t = round(state.frame_t + state.frame_s, 6)
        found, blind = self._end(end_t)
        if state.looked_t is not None:
            state.look_at(end_t, blind)
        state.settled_t = max(state.settled_t, end_t)
        state.frame_t = state.looked_t = None
        return found

    def take_sight(self) -> list[Sight]:
        return self._state.log.take(self._state.settled_t)

    def snapshot(self) -> bytes:
        return saved_state.pack(self._state)

    def resume(self, data: bytes) -> None:
        """Carries on from a `snapshot()`."""
        state = saved_state.unpack(data, type(self._state))
        if state.view != self._state.view:
            raise InputError("the counter's saved state is for another sill, flow, fish or mask")
        self._state = state

    @abstractmethod
    def _fit(self, frame: Frame) -> list[Crossing]:
        """Gets ready for pictures of this size, or refuses them."""

    @abstractmethod
    def _begin(self, after_s: float) -> None:
        """Frames come again, this long after the last. Not above 0 if the clock was set back."""

    @abstractmethod
    def _take(self, t: float, frame: Frame) -> list[Crossing]:
        """Uses a frame, now or with the next few."""

    @abstractmethod
    def _end(self, end_t: float) -> tuple[list[Crossing], str | None]:
        """Judges all that is left. Also returns why it was blind at the end, if it was."""

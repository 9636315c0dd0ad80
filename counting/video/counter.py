"""Counts the fish that cross a sill, one frame at a time."""

from collections.abc import Callable

from counting.video.crossings import Crossing, Verdict
from counting.video.detection.visibility import Sight
from counting.video.frames import Frame
from counting.video.judging.doubt import Doubt
from counting.video.judging.model import Model
from counting.video.overhead import OverheadCounter
from counting.video.side.counter import SideCounter
from fieldrecords.view import View

__all__ = ["Crossing", "Doubt", "Sight", "SillCounter"]


class SillCounter:
    """Give it frames in order; it returns each crossing once the fish's whole track is known.

        counter = SillCounter(view)
        for frame in camera:
            for crossing in counter.step(frame):
                print(crossing.t, crossing.direction)

    `witness` is told of everything that crossed, fish or not. A taught `model` has the last word on
    each. `learnt` is what `learnt()` gave on an earlier night; if it is for another view, or
    cannot be read, the counter learns the site afresh.
    """

    def __init__(
        self,
        view: View,
        witness: Callable[[Verdict], None] | None = None,
        *,
        model: Model | None = None,
        learnt: bytes | None = None,
    ) -> None:
        if model:
            model.check_for(view)
        self.view = view
        self._counter = (
            SideCounter(view, witness, model)
            if view.view == "side"
            else OverheadCounter(view, witness, model, learnt)
        )

    @property
    def model(self) -> Model | None:
        """It may be changed between frames."""
        return self._counter.model

    @model.setter
    def model(self, model: Model | None) -> None:
        self._counter.model = model

    def step(self, frame: Frame) -> list[Crossing]:
        """Takes the next frame, and returns the fish whose tracks have now been judged.

        Most calls return none. A fish comes back some seconds after it crossed, with its own time
        in `t`. Every frame must have the size of the first, or `InputError` is raised.
        """
        return self._counter.step(frame)

    def finish(self) -> list[Crossing]:
        """Call when the frames end or pause. More may be given afterwards."""
        return self._counter.finish()

    def take_sight(self) -> list[Sight]:
        """The stretches, not taken before, whose every crossing has been returned."""
        return self._counter.take_sight()

    def take_doubts(self) -> list[Doubt]:
        """The stretches, not taken before, whose count is not to be trusted, and what to do."""
        return self._counter.take_doubts()

    def learnt(self) -> bytes:
        """What the counter has learnt of its site, in a few kilobytes, to start another with."""
        return self._counter.learnt() if isinstance(self._counter, OverheadCounter) else b""

    @property
    def current_px_s(self) -> complex | None:
        """The water's velocity at mid-sill in the picture, x + iy; None if it shows no drift."""
        return self._counter.current_px_s if isinstance(self._counter, OverheadCounter) else None

    def snapshot(self) -> bytes:
        """Everything needed to carry on from the next frame as if never stopped."""
        return self._counter.snapshot()

    @classmethod
    def restore(
        cls,
        view: View,
        data: bytes,
        witness: Callable[[Verdict], None] | None = None,
        *,
        model: Model | None = None,
    ) -> "SillCounter":
        """A counter that carries on from `snapshot()`. The view must be the same as it was."""
        counter = cls(view, witness, model=model)
        counter._counter.resume(data)
        return counter

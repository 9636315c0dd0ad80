"""What a camera's files are counted with, and the names that tell one count from another."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from hashlib import blake2b
from importlib.metadata import version

import cv2
import msgspec
import numpy as np

from counting.video.counter import SillCounter
from counting.video.crossings import Verdict
from counting.video.judging.model import Model
from fieldrecords.view import View, identity


@dataclass(frozen=True)
class CountSettings:
    camera: str  # its name within its unit
    view: View
    fps: float | None = None  # overrides the files' own rate
    size: tuple[int, int] | None = None  # of the picture on which the view was drawn
    model: Model | None = None

    @cached_property
    def name(self) -> str:
        """Begins the name of every count that is made with these settings."""
        model = self.model and self.model.name
        return _digest((identity(self.view), self.fps, self.size, model, version("smoltwatch")), 4)

    def name_count(self, *history: object) -> str:
        """Counts of one name must hold the same records, or the office would add up both.

        So `history` is all that the counter has been given, and the machine's arithmetic is in too.
        """
        machine = platform.machine(), platform.system(), cv2.__version__, np.__version__
        return self.name + _digest((history, machine), 5)

    def new_counter(self, learnt: bytes, witness: Callable[[Verdict], None]) -> SillCounter:
        return SillCounter(self.view, witness, model=self.model, learnt=learnt)

    def restore_counter(self, snapshot: bytes, witness: Callable[[Verdict], None]) -> SillCounter:
        return SillCounter.restore(self.view, snapshot, witness, model=self.model)


def _digest(value: object, size: int) -> str:
    return blake2b(msgspec.json.encode(value), digest_size=size).hexdigest()

"""Looks at a minute of video before a whole batch is counted: first guesses, and a trial count."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

import cv2
import msgspec

from counting.video.calibration import propose
from counting.video.counter import SillCounter
from counting.video.crossings import Verdict
from counting.video.drawing.annotation import annotate, reason_in_words, worth_showing
from counting.video.footage import Footage, open_footage
from counting.video.frames import Frame
from counting.video.learning.model import load_model
from fieldrecords.errors import InputError
from fieldrecords.view import Box, Flow, Shape, View, Viewpoint

MINUTE_S = 60.0
_WIDEST_PICTURE_PX = 1920


class Trial(msgspec.Struct, frozen=True):
    """Where to look, and what has been drawn so far."""

    file: str
    from_t: float
    fps: float | None = None
    sill: Box | None = None
    flow: Flow | None = None
    fish_px: float | None = None
    mask: tuple[Shape, ...] = ()
    view: Viewpoint = "overhead"
    model: str | None = None


class _Minute:
    """Part of some footage, timed from its own start."""

    def __init__(self, trial: Trial) -> None:
        whole = self._whole = open_footage(trial.file, trial.fps)
        self.from_t = max(min(trial.from_t, whole.duration_s - MINUTE_S), 0.0)
        self.path, self.width, self.height = whole.path, whole.width, whole.height
        self.fps, self.started, self.warnings = whole.fps, whole.started, whole.warnings

    @property
    def duration_s(self) -> float:
        return min(MINUTE_S, self._whole.duration_s)

    def frames(self, after_t: float | None = None) -> Iterator[Frame]:
        after = self.from_t + after_t if after_t is not None else self.from_t or None
        moved = (replace(frame, t=frame.t - self.from_t) for frame in self._whole.frames(after))
        return takewhile(lambda frame: frame.t < MINUTE_S, moved)


def picture_at(footage: Footage, t: float) -> bytes:
    """A JPEG of the frame that shows this moment."""
    after_t = min(t, footage.duration_s - 1 / footage.fps) - 0.5 / footage.fps
    frame = next(footage.frames(after_t if after_t > 0 else None), None)
    if frame is None:
        raise InputError("the video has no picture at that time")
    image = colour if (colour := frame.bgr()) is not None else frame.image
    scale = min(_WIDEST_PICTURE_PX / footage.width, 1)
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 90])[1].tobytes()


def first_guesses(trial: Trial) -> dict[str, object]:
    """Only what the video gives evidence for, and the time of a picture with a fish in it."""
    minute = _Minute(trial)
    found = propose(minute, MINUTE_S, trial.sill, trial.flow, trial.mask, trial.view)
    keys = {"sill": found.view.sill, "flow": found.view.flow, "fish_px": found.view.fish_px}
    return {
        "view": {key: value for key, value in keys.items() if key not in found.guessed},
        "fish_t": minute.from_t + found.fish[0].t if found.fish else None,
    }


def try_minute(trial: Trial, movie: Path, progress: Callable[[float], None]) -> dict[str, object]:
    """Writes the minute with its tracks drawn on it, and lists what crossed the line."""
    if not (trial.sill and trial.flow and trial.fish_px):
        raise InputError("draw the counting line, the flow and one fish first")
    minute = _Minute(trial)
    view = View(trial.sill, trial.flow, trial.fish_px, trial.mask, view=trial.view)
    model = load_model(Path(trial.model), view) if trial.model else None
    verdicts: list[Verdict] = []
    counter = SillCounter(view, verdicts.append, model=model)
    for frame in minute.frames():
        counter.step(frame)
        progress(frame.t / minute.duration_s / 2)
    counter.finish()
    shown = sorted(filter(worth_showing, verdicts), key=lambda verdict: verdict.crossing.t)
    sight = counter.take_sight()
    annotate(minute, view, shown, sight, movie, lambda share: progress(0.5 + share / 2))
    blind_s: Counter[str] = Counter()
    for stretch in sight:
        if stretch.blind:
            blind_s[stretch.blind] += round(stretch.end_t - stretch.start_t)
    return {
        "seconds": round(minute.duration_s),
        "doubts": list(dict.fromkeys(doubt.text for doubt in counter.take_doubts())),
        "blind_s": +blind_s,
        "crossings": [
            {
                "t": verdict.crossing.t,
                "direction": verdict.crossing.direction,
                "confidence": verdict.crossing.confidence,
                "why_not": verdict.against and reason_in_words(verdict.against),
            }
            for verdict in shown
        ],
    }

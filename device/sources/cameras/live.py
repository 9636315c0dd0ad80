"""Counts and records a live camera through each night, and looks through it by day."""

import logging
import math
import sqlite3
from collections import deque
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from hashlib import blake2b
from itertools import pairwise
from pathlib import Path
from statistics import median

import msgspec

from counting.video.advice import view_hint
from counting.video.counter import Crossing, SillCounter
from counting.video.crossings import Verdict
from counting.video.frames import Frame
from counting.video.picture_size import Size, at_size, check_size, is_still_for
from counting.video.timeline.passages import (
    clip_spans_ms,
    to_doubt,
    to_passage,
    to_rejects,
    with_track_scaled,
)
from counting.video.timeline.rejects import Allowance
from device.sources.cameras.feed import Driver, Feed, LiveFrame
from device.sources.cameras.kept_model import KeptModel
from device.sources.cameras.picture import small_picture
from device.sources.cameras.plan import CameraPlan
from device.sources.cameras.recorder import Recorder
from device.sources.cameras.viewfinder import Viewfinder
from device.sources.context import OutboxContext, stamp_at
from device.sources.lamp import is_night
from device.storage.library import Library
from device.storage.looks import LookRequest
from device.system.clock import uptime_s
from device.uplink.upload import PICTURE_FILE
from fieldrecords.errors import InputError
from fieldrecords.records.watch import LIVE_COUNTS
from fieldrecords.view import Box, describe
from fieldrecords.whole_file import write_whole

log = logging.getLogger(__name__)

NO_FRAME_S = 15.0
_CLOSE_S = 3.0
_CHORES_EVERY_S = 1.0
_FIRST_PICTURE_S = 3.0  # exposure has settled by then
_PICTURE_EVERY_S = 600.0
_LOOK_BY_DAY_EVERY_S = 1800.0  # so that a dead camera is known of before dusk
_ASKED_EVERY_S = 0.5
_BEHIND_FOR_S = 600.0  # how long dropping frames stays in the unit's health
# A smolt shows for about half a second, so a longer gap is not watching.
_HOLE_S = 0.7
_HOLE_FRAMES = 2.5

_Tie = tuple[str, Box, Size]  # a view, its sill, and the size of picture that it is for


@dataclass
class Live:
    camera: CameraPlan
    library: Library
    open_driver: Callable[[CameraPlan], Driver]

    @property
    def name(self) -> str:
        return self.camera.name

    @property
    def folder(self) -> Path:
        return self.library.folder(self.name)

    def run(self, context: OutboxContext) -> None:
        # Two units that were given one name must not add up their fish.
        whose = f"{context.boot} {self.library.data}".encode(errors="replace")
        context.counting = f"{LIVE_COUNTS}{blake2b(whose, digest_size=3).hexdigest()}"
        office, doctor = (LookRequest(self.folder, asker) for asker in ("office", "doctor"))
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)  # for `doctor` to ask in
        look_s = -math.inf
        while context.wait():
            if is_night(self.camera.window, context.now()):
                with closing(Library(self.library.data)) as index:
                    _Night(self, context, index).watch()
            elif uptime_s() >= look_s or doctor.is_open:
                look_s = uptime_s() + _LOOK_BY_DAY_EVERY_S
                self._look_by_day(context, aiming=False)
            elif office.is_open:
                self._look_by_day(context, aiming=True)
            else:
                context.rest()
                context.wait(_ASKED_EVERY_S)

    def _look_by_day(self, context: OutboxContext, *, aiming: bool) -> None:
        """Opens the camera for a moment, or while someone is aiming it. Nothing is counted."""
        camera, first = self.camera, not context.status.proven
        if aiming:  # an exposure that suits the lamp would show a white picture
            fixed = camera.exposure_ms is not None
            camera = replace(camera, exposure_ms=None, gain=None, auto_exposure=fixed)
        finder = Viewfinder(camera, self.folder)
        feed = Feed(self.open_driver(camera), camera.live_fps, lambda _frame: None)
        size: Size | None = None
        try:
            while not finder.settled or finder.aiming:
                frame = _next_frame(feed, context, camera.live_fps)
                if frame is None or is_night(camera.window, context.now()):
                    break
                try:
                    size = size or self.tie_view(context, frame)
                    finder.see(frame, size, for_aiming=aiming)
                    if finder.settled and not aiming:
                        context.status.proven = True
                        context.report(frame.refused)
                        if first:
                            self.keep_small_picture(at_size(frame, size))
                finally:
                    frame.release()
        finally:
            closed = feed.close(_CLOSE_S)
        if not closed:
            raise TimeoutError("the camera did not close")

    def keep_small_picture(self, frame: Frame) -> None:
        with suppress(OSError):
            write_whole(self.folder / PICTURE_FILE, small_picture(frame.image, self.camera.view))

    def tie_view(self, context: OutboxContext, frame: LiveFrame) -> Size:
        """The size of picture that this view was first used on. Raises if it cannot be counted."""
        view, size = self.camera.view, (frame.image.shape[1], frame.image.shape[0])
        tied = size
        with suppress(msgspec.MsgspecError):  # none has been kept
            was, sill, drawn = msgspec.json.decode(context.position("size") or b"", type=_Tie)
            tied = drawn if was == describe(view) or is_still_for(drawn, sill, view, size) else size
        try:
            warning = check_size(view, size, tied)
        except InputError:
            # The picture is most needed now, to draw the view again on.
            Viewfinder(self.camera, self.folder).show_office(frame, size)
            raise
        if warning:
            log.warning("%s: %s", self.name, warning)
        context.commit([], {"size": msgspec.json.encode((describe(view), view.sill, tied))})
        return tied


def _next_frame(feed: Feed, context: OutboxContext, fps: float) -> LiveFrame | None:
    """None once the unit says to stop."""
    asked_s = uptime_s()
    while context.wait():
        if frame := feed.take(0.5):
            return frame
        if uptime_s() - asked_s > NO_FRAME_S + 1 / fps:
            raise TimeoutError(f"no picture for {NO_FRAME_S:g} s")
    return None


class _Night:
    """From opening the camera to closing it."""

    def __init__(self, live: Live, context: OutboxContext, index: Library) -> None:
        self._live, self._context = live, context
        self._fps = live.camera.live_fps
        self._model = KeptModel(live.camera, index.folder(live.name))
        self._verdicts: list[Verdict] = []
        self._allowance = Allowance.restore(context.position("allowance"))
        witness, model = self._verdicts.append, self._model.current()
        learnt = context.position("learnt")
        self._counter = SillCounter(live.camera.view, witness, model=model, learnt=learnt)
        self._size: Size | None = None  # of the pictures that are counted
        self._scale = 1.0  # of the camera's pictures to those
        self._recorder = Recorder(
            index, live.name, context.boot, self._fps, live.camera.recording_bits_s
        )
        self._recent_t: deque[float] = deque(maxlen=50)
        self._picture_t = math.inf
        self._viewfinder = Viewfinder(live.camera, live.folder)
        self._refused: str | None = None

    def watch(self) -> None:
        live = self._live
        self._recorder.clock = self._context.clock()
        record = self._recorder.add if live.camera.keeps_video else lambda _frame: None
        feed = Feed(live.open_driver(live.camera), self._fps, record)
        try:
            self._count(feed)
        finally:
            self._commit(self._counter.finish())
            self._note_sight()
            self._context.rest()
            self._keep_learnt()
            closed = feed.close(_CLOSE_S)
            if closed:
                self._recorder.close()
        if not closed:
            raise TimeoutError("the camera did not close")

    def _count(self, feed: Feed) -> None:
        heard_s = chores_s = uptime_s()
        while self._context.wait():
            if frame := feed.take(0.5):
                try:
                    self._refused = frame.refused
                    self._step(frame)
                finally:
                    frame.release()
                heard_s = uptime_s()
            elif uptime_s() - heard_s > NO_FRAME_S + 1 / self._fps:
                raise TimeoutError(f"no picture for {NO_FRAME_S:g} s")
            if uptime_s() - chores_s >= _CHORES_EVERY_S:
                chores_s = uptime_s()
                self._note_sight()
                self._report(feed)
                self._counter.model = self._model.current()
                self._recorder.clock = self._context.clock()
                if not is_night(self._live.camera.window, self._context.now()):
                    return

    def _step(self, seen: LiveFrame) -> None:
        recent = self._recent_t
        frame: Frame = seen
        if not recent:
            self._size = self._live.tie_view(self._context, seen)
            self._picture_t = frame.t + _FIRST_PICTURE_S
        elif frame.t - recent[-1] > max(_HOLE_S, _HOLE_FRAMES * self._usual_step_s()):
            self._commit(self._counter.finish())
        assert self._size
        self._scale = frame.image.shape[1] / self._size[0]
        frame = at_size(frame, self._size)
        self._commit(self._counter.step(frame))
        recent.append(frame.t)
        self._viewfinder.see(seen, self._size)
        self._context.status.proven = self._viewfinder.settled
        if self._context.status.state not in ("watching", "blind"):
            self._context.status.state = "watching"
        if frame.t >= self._picture_t:
            self._picture_t = frame.t + _PICTURE_EVERY_S
            self._keep_learnt()
            self._live.keep_small_picture(frame)

    def _keep_learnt(self) -> None:
        if self._recent_t:
            self._context.commit([], {"learnt": self._counter.learnt()})

    def _usual_step_s(self) -> float:
        """A camera may be slower than it was asked to be."""
        steps = [b - a for a, b in pairwise(self._recent_t)]
        return median(steps) if steps else 1 / self._fps

    def _commit(self, crossings: list[Crossing]) -> None:
        live, scale = self._live, self._scale
        crossings = [with_track_scaled(crossing, scale) for crossing in crossings]
        verdicts = [
            replace(v, crossing=with_track_scaled(v.crossing, scale)) for v in self._verdicts
        ]
        records = self._allowance.to_send(to_rejects(live.name, verdicts, stamp_at(0)))
        records += (to_passage(live.name, crossing, stamp_at(0)) for crossing in crossings)
        records = [msgspec.structs.replace(r, counting=self._context.counting) for r in records]
        self._verdicts.clear()
        if records and live.camera.keeps_video:
            spans_ms = clip_spans_ms(self._allowance.to_film(records))
            with suppress(sqlite3.OperationalError):  # a full disk costs the clip, not the fish
                live.library.want(live.name, spans_ms, boot=self._context.boot)
        if records:
            self._context.commit([], {"allowance": self._allowance.saved()}, stamped=records)

    def _note_sight(self) -> None:
        for sight in self._counter.take_sight():
            self._context.watched(sight.start_t, sight.end_t, sight.blind)
        for doubt in self._counter.take_doubts():
            record = to_doubt(self._live.name, doubt, stamp_at(0))
            self._context.commit(
                stamped=[msgspec.structs.replace(record, counting=self._context.counting)]
            )

    def _report(self, feed: Feed) -> None:
        recent = self._recent_t
        if len(recent) > 1 and recent[-1] > recent[0]:
            self._context.status.fps = round((len(recent) - 1) / (recent[-1] - recent[0]), 1)
        behind = uptime_s() - feed.dropped_t < _BEHIND_FOR_S
        dropping = "counting falls behind and drops frames: lower the camera's size or fps"
        hint = view_hint(self._live.camera.view, *self._size) if self._size else None
        self._context.report(
            dropping if behind else self._recorder.problem or self._refused or hint
        )

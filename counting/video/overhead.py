"""Counts the fish that cross a sill seen from above. `SillCounter` hands such views to it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from counting.video import saved_state
from counting.video.crossings import Crossing, Judge, Verdict, crossed_t, judge
from counting.video.detection.background import Background, Difference
from counting.video.detection.blobs import find_blobs
from counting.video.detection.clutter import Clutter
from counting.video.detection.current import Current
from counting.video.detection.strip import FISH, Strip
from counting.video.detection.visibility import MURK, Visibility
from counting.video.frames import Frame, Luma
from counting.video.judging.doubt import Doubt
from counting.video.judging.model import Model
from counting.video.judging.site_memory import SiteMemory
from counting.video.pacing import PacedCounter, Progress
from counting.video.tracking import lip
from counting.video.tracking.looks import keep_patches
from counting.video.tracking.tracks import Track, Tracker
from fieldrecords.errors import InputError
from fieldrecords.view import View, describe

_LEARN_S = 8.0  # of frames held back to learn the bed from, and then counted
_LEARN_FROM = 24  # frames among those
# Taking turns with the decoder frame by frame costs half as much again, in emptied caches.
_BATCH_S = 4.0
_STALE_S = 60.0  # after a hole this long the bed is learnt afresh
_DIP_S = 20.0  # a fish that stays this long on the far side has crossed, even if still in view
_SETTLE_S = _DIP_S + 5  # by then every crossing has been returned
_YOUNG_S = 0.55  # by this age a track shows which way it is going
_BRIEF = 3  # points; a track that ends with no more was a speck
_CLEAR_FOR_S = 2.0  # before it crosses, a fish is already being seen
_SURVEY_S = 4.0  # between looks at whether the line lies in white water
_SURE = 0.95  # confidence needed while insects, glare or a knock may be making false fish


@dataclass
class _State(Progress):
    waiting: list[tuple[float, Luma]] = field(default_factory=list)
    background: Background | None = None
    current: Current = field(default_factory=Current)
    tracker: Tracker = field(default_factory=Tracker)
    eyesight: Visibility = field(default_factory=Visibility)  # the name in saved states
    clutter: Clutter = field(default_factory=Clutter)
    judge: Judge = field(default_factory=Judge)


@dataclass
class _Learnt:
    view: str
    site: SiteMemory
    clutter: Clutter


class OverheadCounter(PacedCounter[_State]):
    _LEAST_STEP_S = 0.075  # above 13 frames a second, more frames add work and no knowledge

    def __init__(
        self,
        view: View,
        witness: Callable[[Verdict], None] | None,
        model: Model | None,
        learnt: bytes | None,
    ) -> None:
        super().__init__(view, witness, model, _State(describe(view)))
        self._strip: Strip | None = None
        with suppress(InputError):
            known = saved_state.unpack(learnt or b"", _Learnt)
            if known.view == self._state.view:
                self._state.judge.site, self._state.clutter = known.site, known.clutter

    def take_doubts(self) -> list[Doubt]:
        return self._state.judge.doubts.take()

    def learnt(self) -> bytes:
        state = self._state
        return saved_state.pack(_Learnt(state.view, state.judge.site, state.clutter))

    @property
    def current_px_s(self) -> complex | None:
        velocity = self._strip and self._state.current.at(self._strip.width / 2)
        if not (self._strip and velocity):
            return None
        return self._strip.to_picture(velocity) - self._strip.to_picture(0)

    def resume(self, data: bytes) -> None:
        super().resume(data)
        self._strip = Strip(self._view, *self._state.size) if self._state.size else None

    def _fit(self, frame: Frame) -> list[Crossing]:
        height, width = frame.image.shape
        if self._strip is None:
            self._strip, self._state.size = Strip(self._view, width, height), (width, height)
        if self._state.size != (width, height):
            raise InputError(f"the picture changed size, to {width}×{height}")
        return []

    def _begin(self, after_s: float) -> None:
        if not 0 < after_s <= _STALE_S:
            self._state.background = None
        if after_s <= 0:
            self._state.current = Current()

    def _take(self, t: float, frame: Frame) -> list[Crossing]:
        assert self._strip
        self._state.waiting.append((t, self._strip.cut(frame.image)))
        return self._work(self._strip, _LEARN_S, _BATCH_S)

    def _end(self, end_t: float) -> tuple[list[Crossing], str | None]:
        state, strip = self._state, self._strip
        assert strip
        hurried = state.background is None and len(state.waiting) < _LEARN_FROM // 2
        found = self._work(strip, 0, 0)
        if hurried:  # too few frames to have learnt a bed worth keeping
            state.background = None
        self._carry_over(strip, state.tracker.lost)
        found += self._judge(strip, state.tracker.end_all())
        state.judge.doubts.close(end_t)
        state.current.pause()
        state.eyesight.pause()
        return found, state.eyesight.blind

    def _work(self, strip: Strip, learn_s: float, batch_s: float) -> list[Crossing]:
        """Searches the waiting frames, once they span long enough for a batch or to learn from."""
        state, found = self._state, []
        while state.waiting:
            waited_s = state.waiting[-1][0] - state.waiting[0][0]
            if waited_s < (batch_s if state.background else learn_s):
                break
            state.background = state.background or self._learn(strip)
            while state.waiting and state.background:
                found += self._look(strip, state.background, *state.waiting.pop(0))
        return found

    def _learn(self, strip: Strip) -> Background:
        """Learns the bed, then the current, then the noise left once the water is taken out."""
        state, waiting = self._state, self._state.waiting
        images = [image for _, image in waiting[:: math.ceil(len(waiting) / _LEARN_FROM)]]
        background = Background.learn(waiting[-1][0], images, strip.used)
        run = waiting[:_LEARN_FROM]
        state.current.pause()
        for t, image in run:
            state.current.watch(t, background.subtract(t, image, strip.used, []), eager=True)
        state.current.pause()
        if state.current.at(0) and len(run) > _LEARN_FROM // 2:
            contrasts = [
                background.subtract(t, image, strip.used, state.current.moves_in(t - last)).contrast
                for (last, _), (t, image) in pairwise(run)
            ]
            background.learn_noise(contrasts[1:], strip.used)
        if not state.current.at(0):
            self._find_chute(strip, background, run)
        state.eyesight.meet(background.bed, strip.used)
        return background

    def _find_chute(
        self, strip: Strip, background: Background, run: list[tuple[float, Luma]]
    ) -> None:
        """Before any tracking, or the first fish swept by would be spent on finding their speed."""
        chute = self._state.tracker.chute
        for t, image in run:
            seen = background.subtract(t, image, strip.used, [])
            blobs = find_blobs(seen, strip.sill_y, self._state.clutter)
            chute.watch(t, [blob.body for blob in blobs])
        chute.last = []

    def _look(self, strip: Strip, background: Background, t: float, image: Luma) -> list[Crossing]:
        state = self._state
        last_t = state.look_at(t, state.eyesight.blind)
        state.judge.doubts.pass_time(t)
        state.judge.site.watch(t - last_t)
        seen = background.subtract(t, image, strip.used, state.current.moves_in(t - last_t))
        if not state.eyesight.blind:
            state.current.watch(t, seen)
            if t // _SURVEY_S != last_t // _SURVEY_S:
                state.judge.doubts.note_buried(lip.buried_share(strip.sill_y, background))
        found = self._judge(strip, self._follow(strip, background, t, t - last_t, seen))
        if (since_t := state.eyesight.check(t, image, seen, strip.used)) is not None:
            state.log.revise(max(since_t, state.settled_t), state.eyesight.blind)
            state.background = None  # what was learnt before the change no longer holds
        state.settled_t = max(state.settled_t, t - _SETTLE_S)
        return found

    def _follow(
        self, strip: Strip, background: Background, t: float, step_s: float, seen: Difference
    ) -> list[Track]:
        """Moves the tracks on by a frame, and returns those that are due to be judged."""
        state = self._state
        awaited, tumbling = state.tracker.awaited(t), state.tracker.in_torrent(state.current)
        blobs = find_blobs(seen, strip.sill_y, state.clutter, awaited, tumbling=tumbling)
        due = state.tracker.step(t, blobs, state.current, strip, state.clutter)
        specks = [track.points[0].body for track in due if len(track.points) <= _BRIEF]
        area = strip.width * strip.height / FISH**2
        state.clutter.note([(body.shade, body.score) for body in specks], area)
        for body in specks:
            if body.shade < 0 and not state.eyesight.blind:
                state.judge.doubts.note_glimpse(body.score, body.length / FISH)
        self._carry_over(strip, due)
        keep_patches(state.tracker.tracks, t, seen.plain)
        if tumbling:
            lip.sweep_over(state.tracker.tracks, t, step_s, state.tracker.chute.speed, strip.sill_y)
        for track in state.tracker.tracks:
            age_s = t - track.points[0].t
            if not track.side:
                track.side = 1 if track.points[0].body.place.imag > strip.sill_y else -1
            elif track.young and age_s > _YOUNG_S:
                track.young = False
                lip.carry_back(track, strip.sill_y, background)
            elif age_s > _DIP_S and (crossed_t(track, strip) or t) < t - _DIP_S:
                due.append(track)
        return due

    def _carry_over(self, strip: Strip, ended: list[Track]) -> None:
        if background := self._state.background:
            for track in ended:
                lip.carry_over(track, strip.sill_y, background)

    def _judge(self, strip: Strip, tracks: list[Track]) -> list[Crossing]:
        state, found = self._state, []
        for track in tracks:
            verdict = judge(track, strip, state.current, state.clutter, self._view, state.settled_t)
            if verdict is None:
                continue
            track.side = -track.side
            verdict = state.judge.settle(verdict, self.model, self._view)
            crossing = verdict.crossing
            # A fish is judged some seconds late, and says nothing of murk that has come since.
            timely = bool(state.log.blind_at(crossing.t - _CLEAR_FOR_S)) or not state.eyesight.blind
            if (
                verdict.against is None
                and timely
                and state.eyesight.saw_fish(crossing.confidence, verdict.features)
            ):
                state.log.revise(state.settled_t, None, only=MURK)
            if crossing.confidence < _SURE and state.log.blind_at(crossing.t) not in (None, *MURK):
                verdict = verdict.overruled("blind")
            if self._witness:
                self._witness(verdict)
            if verdict.against is None:
                found.append(crossing)
        return found

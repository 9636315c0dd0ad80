"""Counts the fish that cross a line in a side view. `SillCounter` hands such views to it."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import cv2

from counting.video.crossings import Crossing, Verdict
from counting.video.frames import Bgr, Floats, Frame
from counting.video.judging.doubt import Doubt
from counting.video.judging.model import Model
from counting.video.pacing import HOLE_S, PacedCounter, Progress
from counting.video.side.bodies import Body, Picture, find_bodies
from counting.video.side.links import LOST_S
from counting.video.side.paths import find_paths
from counting.video.side.stillness import Stillness
from counting.video.side.verdicts import Track, first_beyond, judge, side_of
from counting.video.side.wall import Wall, glance, is_cut
from counting.video.side.watching import Clarity, Misgivings
from counting.video.side.window import Window, is_recropped
from fieldrecords.errors import InputError
from fieldrecords.view import View, describe

_STATE_VERSION = 2  # raise it whenever the state's fields or their meaning change
_SETTLING_S = 0.15  # a video's first frame or two may be blank
_FLICKER_S = 1.0  # cuts closer together than this leave no time to learn a wall from
_LEARN_S = 8.0  # of frames held back to learn the wall from, and then counted
_LEARN_FROM = 20  # frames among those
_BATCH_S = 2.0  # taking turns with the decoder frame by frame empties the caches
_COVERED, _COVERED_S = 0.6, 3.0  # with this share marked for this long, it is the wall that changed
# While bodies stay in view, paths are found after this long or this many bodies, and all but the
# last seconds of them are settled.
_BUSY_S, _BUSY_BODIES, _UNSETTLED_S = 20.0, 600, 3.0
_DIP_S = 20.0  # a fish that stays this long on the far side has crossed, even if still in view
_CLEAR_OF_SILL = 0.25  # and is this many of its lengths beyond the line
_REMEMBERED_S = 45.0  # of a track


@dataclass
class _State(Progress):
    version: int = _STATE_VERSION
    began_t: float = 0.0  # of the first frame since a pause or a cut
    cut_t: float = -math.inf  # when the whole picture last changed at once
    glance: Floats | None = None
    covered_s: float = 0.0
    stillness: Stillness = field(default_factory=Stillness)
    waiting: list[tuple[float, Bgr | None]] = field(default_factory=list)  # None: as the last
    repeated_s: float = 0.0  # since the wall last followed a picture
    wall: Wall | None = None
    pictures: list[Picture] = field(default_factory=list)  # with bodies that are on no path yet
    carried: list[tuple[int, int, Track]] = field(default_factory=list)  # each goes on from a step
    clarity: Clarity = field(default_factory=Clarity)
    misgivings: Misgivings = field(default_factory=Misgivings)


class SideCounter(PacedCounter[_State]):
    _LEAST_STEP_S = 0.06  # a shad crosses a window in half a second, so 16 frames a second count

    def __init__(
        self, view: View, witness: Callable[[Verdict], None] | None, model: Model | None
    ) -> None:
        super().__init__(view, witness, model, _State(describe(view)))
        self._window: Window | None = None

    def take_doubts(self) -> list[Doubt]:
        doubts, self._state.misgivings.raised = self._state.misgivings.raised, []
        return doubts

    def resume(self, data: bytes) -> None:
        super().resume(data)
        state = self._state
        if state.version != _STATE_VERSION:
            raise InputError("the counter's saved state is from another version of smoltwatch")
        self._window = Window(self._view, *state.size) if state.size else None

    def _fit(self, frame: Frame) -> list[Crossing]:
        """Begins afresh on a picture that is cropped a little differently from the last."""
        state, (height, width) = self._state, frame.image.shape
        if state.size == (width, height):
            return []
        if state.size and not is_recropped((width, height), state.size):
            raise InputError(f"the picture changed size, to {width}×{height}")
        window, found = Window(self._view, width, height), self.finish()
        self._window, state.size, state.wall = window, (width, height), None
        return found

    def _begin(self, after_s: float) -> None:
        if abs(after_s) > HOLE_S:
            self._state.wall = None
        if after_s <= 0:
            self._state.cut_t = -math.inf

    def _end(self, end_t: float) -> tuple[list[Crossing], str | None]:
        state, window = self._state, self._window
        assert window
        hurried = state.wall is None and len(state.waiting) < _LEARN_FROM // 2
        found = self._work(window, 0)
        if hurried:  # too few frames to have learnt a wall worth keeping
            state.wall = None
        self._mark_break()
        found += self._settle(window, math.inf)
        state.glance = None
        state.clarity.pause()
        state.misgivings.look_back(end_t, ending=True)
        return found, state.clarity.blind

    def _take(self, t: float, frame: Frame) -> list[Crossing]:
        state, window, found = self._state, self._window, []
        assert window
        if state.wall is None or state.glance is None:
            state.stillness = Stillness()  # the wall's grain is learnt from how pictures differ
        elif state.stillness.is_repeat(t, frame, window):
            state.waiting.append((t, None))
            return self._work_if_due(window)
        image = window.cut(frame)
        before, state.glance = state.glance, glance(image)
        if before is not None and is_cut(before, state.glance):
            if t - state.cut_t > _FLICKER_S:
                found = self._work(window, 0)
                self._mark_break()
                state.wall, state.began_t = None, t
            state.cut_t = t
        state.waiting.append((t, image))
        return found + self._work_if_due(window)

    def _work_if_due(self, window: Window) -> list[Crossing]:
        waiting = self._state.waiting
        return self._work(window, _LEARN_S) if waiting[-1][0] - waiting[0][0] >= _BATCH_S else []

    def _mark_break(self) -> None:
        """Lets the paths in the last picture end there."""
        pictures = self._state.pictures
        if pictures and pictures[-1].t == self._state.looked_t:
            pictures[-1] = replace(pictures[-1], at_break=True)

    def _work(self, window: Window, learn_s: float) -> list[Crossing]:
        state, found = self._state, []
        while state.waiting:
            if state.wall is None and state.waiting[0][1] is not None:
                if state.waiting[-1][0] - state.waiting[0][0] < learn_s:
                    break
                images = [image for _, image in state.waiting if image is not None]
                sample = images[:: math.ceil(len(images) / _LEARN_FROM)]
                state.wall, state.repeated_s = Wall.learn(sample, window), 0.0
            found += self._look(window, *state.waiting.pop(0))
        return found

    def _look(self, window: Window, t: float, image: Bgr | None) -> list[Crossing]:
        state = self._state
        if state.looked_t is None:
            state.began_t = t
        last_t = state.look_at(t, state.clarity.blind)
        if image is None:
            state.repeated_s += t - last_t
            still = [picture for picture in state.pictures[-1:] if picture.t == last_t]
            bodies = [replace(body, t=t) for picture in still for body in picture.bodies]
        else:
            bodies = self._search(window, t, t - last_t, image)
        if bodies:
            state.pictures.append(
                Picture(t, t - last_t, bodies, at_break=t - state.began_t < _SETTLING_S)
            )
        found = self._settle(window, self._due_t(t))
        # A change of clarity is dated a few seconds back, and a crossing to the path that it is on.
        unsettled = [t - 4, *(picture.t for picture in state.pictures[:1])]
        for *_, track in state.carried:
            if (index := first_beyond(track, window)) is not None:
                unsettled.append(max(track.bodies[max(index - 1, 0)].t, t - _REMEMBERED_S))
        state.settled_t = max(state.settled_t, min(unsettled))
        state.misgivings.look_back(t)
        return found

    def _search(self, window: Window, t: float, step_s: float, image: Bgr) -> list[Body]:
        state = self._state
        assert state.wall
        seen = state.wall.subtract(image, window)
        bodies, ghosts = find_bodies(t, seen, window)
        for ghost in ghosts:
            state.wall.correct(seen, ghost.box, ghost.inside)
        elapsed_s, state.repeated_s = step_s + state.repeated_s, 0.0
        # To make up for repeats all at once would take a fish's shadow into the wall.
        state.wall.follow(seen, step_s if bodies else elapsed_s)
        covered = cv2.countNonZero(seen.marked) > _COVERED * cv2.countNonZero(window.used)
        state.covered_s = state.covered_s + elapsed_s if covered else 0.0
        if (since_t := state.clarity.check(t, image, window.used)) is not None:
            state.log.revise(max(since_t, state.settled_t), state.clarity.blind)
        if since_t is not None or state.covered_s > _COVERED_S:
            state.wall, state.covered_s = None, 0.0  # what was learnt before no longer holds
        return bodies

    def _due_t(self, t: float) -> float | None:
        """Up to when paths should now be settled, if at all."""
        pictures = self._state.pictures
        if not pictures:
            return None
        if t - pictures[-1].t > LOST_S:
            return math.inf
        span_s = t - pictures[0].t
        crowded = sum(len(picture.bodies) for picture in pictures) > _BUSY_BODIES
        if span_s > _BUSY_S or (crowded and span_s > 2 * LOST_S):
            return t - min(_UNSETTLED_S, span_s / 3)
        return None

    def _settle(self, window: Window, until_t: float | None) -> list[Crossing]:
        """Judges the paths that end by `until_t`, and carries the others over."""
        state = self._state
        if until_t is None:
            return []
        pictures, carried = state.pictures, state.carried
        paths = find_paths(pictures, window, [(i, j) for i, j, _ in carried])
        uses = Counter(step for path in paths for step in path)
        settled = sum(picture.t <= until_t for picture in pictures)
        state.pictures, state.carried, found = pictures[settled:], [], []
        for number, path in enumerate(paths):
            if number < len(carried):
                track = carried[number][2]
            elif path[0][0] < settled:
                # Its very first body may be only a head or a tail.
                opening = [pictures[i].bodies[j] for i, j in path[:3]]
                early = [body for body in opening if body.t - opening[0].t < _SETTLING_S]
                track = Track(side_of(max(early, key=lambda body: body.area), window))
            else:
                continue
            for i, j in path:
                if i >= settled:
                    state.carried.append((i - settled, j, track))
                    found += self._judge_if_staying(window, track)
                    break
                track.bodies.append(pictures[i].bodies[j])
                track.shared.append(uses[i, j] > 1)
            else:
                found += self._judge(window, track)
        return sorted(found, key=lambda crossing: crossing.t)

    def _judge_if_staying(self, window: Window, track: Track) -> list[Crossing]:
        found, last = [], track.bodies[-1]
        index = first_beyond(track, window)
        clear = abs(window.below(last.place)) > _CLEAR_OF_SILL * window.fish_px
        if index is not None and clear and last.t - track.bodies[index].t > _DIP_S:
            found = self._judge(window, track)
            track.side = -track.side
        old = sum(body.t < last.t - _REMEMBERED_S for body in track.bodies)
        # Its first body stays, to show how far it has come.
        del track.bodies[1:old], track.shared[1:old]
        return found

    def _judge(self, window: Window, track: Track) -> list[Crossing]:
        verdict = judge(track, window, self._view, self._state.settled_t)
        if verdict is None:
            return []
        if self.model:
            verdict = verdict.judged_by(self.model)
        self._state.misgivings.note(verdict)
        if self._witness:
            self._witness(verdict)
        return [] if verdict.against else [verdict.crossing]

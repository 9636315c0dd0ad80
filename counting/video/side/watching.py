"""Whether a fish could be seen through a window, and whether the verdicts there can be trusted."""

from dataclasses import dataclass, field
from statistics import median
from typing import Any

import cv2
import numpy as np

from counting.video.crossings import Verdict
from counting.video.frames import Bgr, Luma
from counting.video.judging.doubt import Doubt
from counting.video.side.verdicts import is_only_missized
from counting.video.side.wall import LOG

_EVERY_S = 0.95
_CHECKS_TO_CHANGE = 3  # in a row: a fish against the glass, or one bad frame, changes nothing
_NOTHING = np.zeros(3)
_BLACK, _WHITE = 14, 250
_DARK_SHARE, _GLARE_SHARE = 0.97, 0.8  # a backlit box is mostly white, and shows fish well
_LIVELY = 0.3  # share of pixels that usually change in a second, for a freeze to be told
_FADED = 0.2  # of the picture's contrast at its clearest
_CLEAREST_FADES = 1e-5  # a check: halves in a day, so that weed may grow but silt may not creep in

_DOUBT_S = 600.0  # verdicts are looked back on in stretches of this length
_MANY, _LARGE_SHARE = 4, 0.4  # both must be reached: every window has some leaves
_FISH_SIZED = 0.03  # squared fish lengths: a fish of less than half the typical length
_CLOSE = 0.25  # of confidence, on either side of a half
_ADVICE = {
    "rejected": "{n} of {all} fish-sized bodies that crossed were not counted. Watch some of the "
    "video. If they are fish, correct the fish length, or teach the counter with "
    "`smoltwatch learn`.",
    "close": "{n} of {all} verdicts were close. Review these passages, and clean the window or "
    "light it better.",
    "crowded": "{n} of {all} fish crossed while overlapping another, so more may have been hidden. "
    "Count some of this video by eye.",
}
_MISSIZED = (
    "No fish was counted, but {n} of {all} bodies that crossed looked like fish about {px:.0f} px "
    "long. Watch some of the video. If they are fish, correct the fish length."
)


@dataclass
class Clarity:
    blind: str | None = None
    checked_t: float | None = None
    last: Bgr | None = None
    liveliness: float = 0.0
    contrast: float = 0.0
    clearest: float = 0.0
    dissent: int = 0  # checks in a row that differ from `blind`
    dissent_t: float = 0.0

    def check(self, t: float, image: Bgr, used: Luma) -> float | None:
        """If the verdict changes, returns the time since when."""
        if self.checked_t is not None and t - self.checked_t < _EVERY_S:
            return None
        cause = self._cause(image, used)
        # A frozen picture has been the same since the check before.
        since_t = self.checked_t if cause == "frozen" and self.checked_t is not None else t
        self.checked_t, self.last = t, image
        if cause == self.blind:
            self.dissent = 0
            return None
        self.dissent_t = self.dissent_t if self.dissent else since_t
        self.dissent += 1
        if self.dissent < _CHECKS_TO_CHANGE:
            return None
        self.blind, self.dissent = cause, 0
        return self.dissent_t

    def pause(self) -> None:
        self.checked_t, self.last, self.dissent = None, None, 0

    def _cause(self, image: Bgr, used: Luma) -> str | None:
        def share(holds: Any) -> float:
            return cv2.countNonZero(holds.view(np.uint8) & used) / cv2.countNonZero(used)

        grey = cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)
        if share(grey < _BLACK) > _DARK_SHARE:
            return "dark"
        if share(grey >= _WHITE) > _GLARE_SHARE and self.clearest:
            return "glare"
        if self.last is not None:
            same = cv2.inRange(cv2.absdiff(image, self.last), _NOTHING, _NOTHING)
            changed = share(same == 0)
            if not changed and self.liveliness > _LIVELY:
                return "frozen"
            self.liveliness += 0.1 * (changed - self.liveliness)
        log = cv2.LUT(grey, LOG)
        bands = cv2.blur(log, (3, 3)) - cv2.blur(log, (15, 15))
        contrast = float(cv2.meanStdDev(bands, mask=used)[1].item())
        # The lower of now and lately, so that a passing fish does not raise the standard.
        self.contrast += (0.02 if contrast > self.contrast else 0.5) * (contrast - self.contrast)
        self.clearest = max(self.clearest * (1 - _CLEAREST_FADES), self.contrast)
        return "turbid" if contrast < _FADED * self.clearest else None


@dataclass
class Misgivings:
    """Tallies the verdicts on fish-sized bodies, and raises a doubt when too many are unsure."""

    times: list[float] = field(default_factory=list)
    tallies: dict[str, int] = field(default_factory=dict)
    raised: list[Doubt] = field(default_factory=list)
    any_fish: bool = False  # ever counted, which shows that the fish length is of some use
    missized_px: list[float] = field(default_factory=list)

    def note(self, verdict: Verdict) -> None:
        self.any_fish |= verdict.against is None
        if missized := is_only_missized(verdict):
            self.missized_px.append(verdict.crossing.length_px)
        if verdict.against in ("still", "wavers", "faint", "brief"):
            return  # a flicker or a shadow
        small = verdict.features["area"] < _FISH_SIZED
        if verdict.against and small and not missized and verdict.crossing.direction == "down":
            return  # a speck or a twig; what goes upstream is alive, however small
        self.times.append(verdict.crossing.t)
        unsure = {
            "rejected": verdict.against is not None,
            "close": abs(verdict.crossing.confidence - 0.5) < _CLOSE,
            "crowded": verdict.against is None and verdict.features["shared"] > 0.3,
        }
        for kind, holds in unsure.items():
            self.tallies[kind] = self.tallies.get(kind, 0) + holds

    def look_back(self, t: float, *, ending: bool = False) -> None:
        if not self.times or not (ending or t - self.times[0] >= _DOUBT_S):
            return
        texts = {
            kind: _ADVICE[kind].format(n=count, all=len(self.times))
            for kind, count in self.tallies.items()
            if count >= max(_MANY, _LARGE_SHARE * len(self.times))
        }
        if self.missized_px and not self.any_fish:
            texts["rejected"] = _MISSIZED.format(
                n=len(self.missized_px), all=len(self.times), px=median(self.missized_px)
            )
        for kind, text in texts.items():
            self.raised.append(Doubt(min(self.times), max(t, *self.times), kind, text))
        self.times, self.tallies, self.missized_px = [], {}, []

"""Notices when the counter is guessing, and says what to do about it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

# Verdicts are weighed in stretches: short when there are enough to go by, long on a quiet night.
_SHORTEST_S, _LONGEST_S, _ENOUGH = 300.0, 3600.0, 20
_CLOSE = 0.15  # a verdict is close if it has more than this chance of being wrong
# About a third of close verdicts are wrong, so with this many the count may be a tenth out.
_CLOSE_SHARE, _LEAST_CLOSE = 0.3, 4
_CLEAR = 10.0  # standard deviations, from which a body is plain to a person
_ONE_BODY = 0.6  # likeness from look to look; raindrops linked by chance have less
_NOT_FOAM = -0.7  # log chance of being water, under which a pale body is taken to be solid
_FLOOD_PER_S = 2.0  # so many rejected bodies would hide fish, even if all were debris
_GLIMPSES = 3
# Fish differ in contrast, so where many of those counted barely show, others do not show at all.
_FAINT, _FAINT_SHARE, _LEAST_FAINT = 8.0, 0.4, 3  # standard deviations, a share, and fish
_PLAINLY = 1.0  # log odds for a fish from the first judge, which the site should seldom overturn
_BURIED = 0.2  # of the line; weed and passing foam roughen under a tenth
_MOST_KEPT = 500  # for a caller that never takes them


@dataclass(frozen=True)
class Doubt:
    """A stretch of time in which the camera could see, but the count is not to be trusted."""

    start_t: float
    end_t: float
    # "rejected": many fish-sized bodies were not counted; "close": many close verdicts;
    # "faint": the fish barely show; "hidden": the line lies in white water
    kind: str
    text: str  # whole sentences: what was seen, and what to do


@dataclass
class Tally:
    """The verdicts since `start_t`."""

    start_t: float
    counted: int = 0
    close: int = 0
    rejected: int = 0  # clear bodies of a fish's size
    unexplained: float = 0.0  # those of them that were not seen to drift with a measured current
    faint: int = 0  # of those counted
    looks: int = 0  # at the water above the line
    buried: float = 0.0  # the share of the line that was deep in white water, summed over those

    def add(self, other: "Tally") -> None:
        for name in ("counted", "close", "rejected", "unexplained", "faint", "looks", "buried"):
            setattr(self, name, getattr(self, name) + getattr(other, name))


@dataclass
class DoubtLog:
    tally: Tally | None = None
    doubts: list[Doubt] = field(default_factory=list)

    def note(self, features: Mapping[str, float], chance: float, first_odds: float = 0.0) -> None:
        """Takes a verdict: the crossing's features, and its final chance of being a fish.

        `first_odds` are the log odds for a fish before the site had its say.
        """
        if not (tally := self.tally):
            return
        tally.counted += chance > 0.5
        tally.faint += chance > 0.5 and features["score"] < _FAINT
        disputed = chance <= 0.5 and first_odds > _PLAINLY
        passed_over = chance <= 0.5 and _could_be_a_fish(features["score"], features["length"])
        close = _CLOSE < chance < 1 - _CLOSE
        tally.close += close or disputed or (chance <= 0.5 and _swims(features))
        if passed_over and (features["shade"] < 0 or features["like_water"] < _NOT_FOAM):
            tally.rejected += 1
            tally.unexplained += not features["current"] and features["constancy"] > _ONE_BODY

    def note_buried(self, share: float) -> None:
        """Takes the share of the line that now lies so deep in white water that fish are lost."""
        if self.tally:
            self.tally.looks += 1
            self.tally.buried += share

    def note_glimpse(self, score: float, length: float) -> None:
        """Takes a dark body that could not be followed. A fish too fast to follow makes several."""
        if self.tally and _could_be_a_fish(score, length):
            self.tally.unexplained += 1 / _GLIMPSES

    def pass_time(self, t: float) -> None:
        tally = self.tally = self.tally or Tally(t)
        enough = tally.counted + tally.close + tally.unexplained >= _ENOUGH
        if t - tally.start_t >= (_SHORTEST_S if enough else _LONGEST_S):
            self.close(t)
            self.tally = Tally(t)

    def close(self, end_t: float) -> None:
        tally, self.tally = self.tally, None
        if tally is None:
            return
        flood = tally.rejected > _FLOOD_PER_S * (end_t - tally.start_t)
        rejected = round(max(tally.unexplained, tally.rejected * flood))
        if tally.buried > _BURIED * tally.looks:
            text = (
                f"About {tally.buried / tally.looks:.0%} of the line lies well inside rough or "
                "white water, so fish may vanish before they reach it, and the count may be far "
                "too low. Draw the line on the sill's edge, or in the clear water above it."
            )
            self.doubts.append(Doubt(tally.start_t, end_t, "hidden", text))
        elif rejected >= max(_ENOUGH, 2 * tally.counted):
            text = (
                f"About {rejected} bodies of a fish's size passed and were not counted, against "
                f"{tally.counted} that were. Look at the footage. If they are fish, check the fish "
                "length and the flow, raise the frame rate if they move over a length in a frame, "
                "or mark some and teach the counter with `smoltwatch learn`."
            )
            self.doubts.append(Doubt(tally.start_t, end_t, "rejected", text))
        elif tally.close >= max(_LEAST_CLOSE, _CLOSE_SHARE * tally.counted):
            text = (
                f"The counter was unsure of {tally.close} things that crossed, and counted "
                f"{tally.counted} fish. Review this stretch, or mark some of its fish and teach "
                "the counter with `smoltwatch learn`. More light, or a plainer bed, also helps."
            )
            self.doubts.append(Doubt(tally.start_t, end_t, "close", text))
        elif tally.faint >= max(_LEAST_FAINT, _FAINT_SHARE * tally.counted):
            text = (
                f"Of the {tally.counted} fish counted, {tally.faint} barely stood out from the "
                "water, so fainter ones have probably been missed. Count some of this stretch by "
                "eye. More light, a paler bed or calmer water helps."
            )
            self.doubts.append(Doubt(tally.start_t, end_t, "faint", text))
        del self.doubts[:-_MOST_KEPT]

    def take(self) -> list[Doubt]:
        taken, self.doubts = self.doubts, []
        return taken


def pooled(parts: Iterable[tuple[float, float, Tally]]) -> list[Doubt]:
    """The doubts over footage that was counted in parts, each too short to have raised one.

    Each part is its start, its end and its verdicts.
    """
    log, end_t = DoubtLog(), 0.0
    for start_t, end_t, tally in parts:
        log.tally = log.tally or Tally(start_t)
        log.tally.add(tally)
        log.pass_time(end_t)
    log.close(end_t)
    return log.take()


def _could_be_a_fish(score: float, length: float, least_score: float = _CLEAR) -> bool:
    return score >= least_score and 0.5 < length < 2


def _swims(features: Mapping[str, float]) -> bool:
    """A solid body, not a shadow, that holds back against the current may be a strange fish."""
    solid = features["constancy"] > 0.8 and features["frames"] >= 10 and features["companion"] < 1
    sized = _could_be_a_fish(features["score"], features["length"], _FAINT)
    lag = features["lag"] if features["current"] else features["behind"]
    return solid and sized and lag > 0.3 and features["travel"] > 2.8

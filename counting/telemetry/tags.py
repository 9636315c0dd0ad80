"""Which tag a detection came from, or why it is set aside."""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from enum import StrEnum
from typing import NamedTuple

from counting.telemetry.frequencies import ends_alike, is_same, rounded_from
from fieldrecords.readers.pit_codes import TEST_TAG_PREFIX
from fieldrecords.records.base import to_us
from fieldrecords.records.instruments import Detection, Position, Tag
from fieldrecords.site.instruments import Telemetry

UNDECODED = 999  # what a Lotek logs for a signal that it could not read


class Reason(StrEnum):
    CLOCK = "clock suspect"
    NOISE = "noise"
    BEACON = "beacon"
    TEST = "test tag"
    UNKNOWN = "unknown code"
    EARLY = "before release"
    LONE = "lone hit"
    WRONG_WAY = "wrong way"


class Carriers(NamedTuple):
    """The fish that have carried one signal, in order of release."""

    released_us: list[int]
    names: list[str]

    def at(self, us: int) -> str | None:
        place = bisect_right(self.released_us, us)
        return self.names[place - 1] if place else None


class TagIndex:
    """Given the frequencies that were `logged`, it also matches those that the list has rounded."""

    def __init__(
        self, tags: Iterable[Tag], rules: Telemetry, logged: Collection[float] = ()
    ) -> None:
        self._rules = rules
        self._by_code: dict[int, list[Tag]] = {}
        self._by_pit: dict[str, list[Tag]] = {}
        self._known: dict[object, Carriers | Reason] = {}
        self.fish: dict[str, Tag] = {}  # by its radio tag, if it has both kinds
        for tag in tags:
            if tag.pit:
                self._by_pit.setdefault(tag.pit, []).append(tag)
            else:
                self._by_code.setdefault(self._rounded(tag.code), []).append(tag)
            if tag.purpose == "fish" and not (tag.pit and tag.name in self.fish):
                self.fish[tag.name] = tag
        listed = {t.frequency for same in self._by_code.values() for t in same if t.frequency}
        self.rounded = rounded_from(listed, logged)  # the listed figure, by the logged frequency

    def whose(self, detection: Detection, beacon: int | None) -> Carriers | Reason:
        signal = (detection.code, detection.channel, detection.frequency, beacon)
        found = self._known.get(detection.tag or signal)
        if found is None:
            found = self._look_up_pit(detection.tag) if detection.tag else self._look_up(*signal)
            self._known[detection.tag or signal] = found
        return found

    def fish_at(self, position: Position) -> str | None:
        """Goes by the signal where the tag list has it, since a tag may be used twice."""
        us, tag = to_us(position.time), self.fish.get(position.name)
        signal = tag or position
        if (tag and tag.pit) or signal.code is None:
            found = self._look_up_pit(tag.pit if tag else position.name)
        else:
            found = self._look_up(signal.code, signal.channel, signal.frequency, None)
        return found.at(us) if isinstance(found, Carriers) else None

    def _look_up_pit(self, code: str) -> Carriers | Reason:
        tags = self._by_pit.get(code, [])
        if fish := _carriers(tags):
            return fish
        if any(tag.purpose == "beacon" for tag in tags):
            return Reason.BEACON
        return Reason.TEST if tags or code.startswith(TEST_TAG_PREFIX) else Reason.UNKNOWN

    def _look_up(
        self, code: int, channel: int | None, frequency: float | None, beacon: int | None
    ) -> Carriers | Reason:
        rounded = self._rounded(code)
        frequency = frequency and self.rounded.get(frequency, frequency)
        of_code = self._by_code.get(rounded, ())
        tags = [tag for tag in of_code if _same_band(tag, channel, frequency)]
        tags = tags or [tag for tag in of_code if _same_last_digits(tag, channel, frequency)]
        if code == UNDECODED:
            return Reason.NOISE
        is_vague = (channel is None and frequency is None) or not any(
            _same_band(tag, channel, frequency) for tag in tags
        )
        if is_vague and len({(tag.channel, tag.frequency) for tag in tags}) > 1:
            return Reason.UNKNOWN  # the code is on two frequencies, and the log does not say which
        if fish := _carriers(tags):
            return fish
        if beacon in (code, rounded) or any(tag.purpose == "beacon" for tag in tags):
            return Reason.BEACON
        if tags:
            return Reason.TEST
        noise = code in self._rules.noise_codes or rounded in self._rules.noise_codes
        return Reason.NOISE if noise else Reason.UNKNOWN

    def _rounded(self, code: int) -> int:
        step = self._rules.code_step
        return (code + step // 2) // step * step


def _same_band(tag: Tag, channel: int | None, frequency: float | None) -> bool:
    if tag.frequency is not None and frequency is not None:
        return is_same(tag.frequency, frequency)
    if tag.channel is not None and channel is not None:
        return tag.channel == channel
    return (tag.frequency, tag.channel) == (None, None) or (frequency, channel) == (None, None)


def _same_last_digits(tag: Tag, channel: int | None, frequency: float | None) -> bool:
    # A list's "020", for 149.020, has been taken for a channel; a log with no channels shows not.
    listed = tag.channel if tag.frequency is None and channel is None else tag.frequency
    return listed is not None and frequency is not None and ends_alike(listed, frequency)


def _carriers(tags: Iterable[Tag]) -> Carriers | None:
    fish = sorted((to_us(tag.time), tag.name) for tag in tags if tag.purpose == "fish")
    return Carriers([us for us, _ in fish], [name for _, name in fish]) if fish else None

"""What resistivity counters and telemetry receivers report, and what is known of the tags."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta

from fieldrecords.records.base import Label, Record, to_us

LARGEST_READING = 1_000_000_000

Whole = Annotated[int, Meta(ge=0, le=LARGEST_READING)]
Reading = Annotated[float, Meta(ge=-LARGEST_READING, le=LARGEST_READING)]
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]


class Logged(Record, frozen=True, kw_only=True):
    """A record whose `time` shows the clock as it was written, in the zone then believed.

    The id rests on the written clock alone. A zone or an offset that is corrected later therefore
    moves the stored record, and reading the log again adds nothing.
    """

    clock_suspect: bool = False
    zone_stated: bool = False  # by the log itself

    def identity_us(self) -> int:
        return to_us(datetime.combine(self.time.date(), self.time.time(), UTC))


class CounterEvent(Logged, frozen=True, kw_only=True, tag="event"):
    """Something crossed a counter's electrodes. `pss` is its peak signal size."""

    channel: Whole
    direction: Literal["up", "down", "event"]
    pss: Whole
    conductivity: Reading | None = None
    dummy: bool = False

    def identity(self) -> tuple[int, str, int, bool]:
        return self.channel, self.direction, self.pss, self.dummy


class LoggedDay(Logged, frozen=True, kw_only=True, tag="logged_day"):
    """A counter's download runs through this day, so no events on it means none, not a gap."""

    def identity(self) -> tuple[()]:
        return ()


class Detection(Logged, frozen=True, kw_only=True, tag="detection"):
    """A radio tag's pulse, a run of `pulses` that lasted `duration_s`, or one read of a PIT tag.

    A PIT detection has a `tag`, such as "3DD.003E04BB21", and its `code` is 0.
    """

    code: Whole
    channel: Whole | None = None
    frequency: Reading | None = None  # MHz
    antenna: Label = ""
    power: Reading | None = None  # in the receiver's own units; more is stronger
    pulses: Whole = 1
    duration_s: Whole = 0
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    sensor: Label = ""
    sensor_value: Reading | None = None
    receiver: Label = ""  # as its own row names it
    repeat: Whole = 0  # how many identical rows came before it in its download
    tag: Label = ""
    # `receiver` is a number or code that the instrument wrote, and not a name in someone's table.
    # It shows whose the row is, and is no part of the id.
    by_serial: bool = False

    def identity(self) -> tuple[str | int | None, ...]:
        # A channel's frequency is left out: a log that starts after its scan table lacks it.
        band = _thousandths(self.frequency) if self.channel is None else self.channel
        receiver = "" if self.by_serial else self.receiver
        signal = self.tag or self.code
        return signal, band, self.antenna, _thousandths(self.power), receiver, self.repeat


class Battery(Logged, frozen=True, kw_only=True, tag="battery"):
    """A receiver's report on its battery: a voltage, or a word such as "OK"."""

    volts: Reading | None = None
    state: Label = ""

    def identity(self) -> tuple[int | None, str]:
        return _thousandths(self.volts), self.state


class Tag(Logged, frozen=True, kw_only=True, tag="tag"):
    """A row of a tag list. `time` is the release. A later row of the same `name` replaces it.

    A PIT tag has `pit`, and its `code` is 0. A fish with both kinds has a record for each.
    """

    name: Label
    code: Whole
    channel: Whole | None = None
    frequency: Reading | None = None
    purpose: Literal["fish", "beacon", "test"] = "fish"
    origin: Literal["wild", "hatchery"] | None = None
    sex: Label = ""
    river_km: Reading | None = None  # of the release
    pit: Label = ""

    def identity(self) -> tuple[str | int | None, ...]:
        signal = (self.pit or self.code, self.channel, _thousandths(self.frequency))
        return self.name, *signal, self.purpose, self.origin, self.sex, _thousandths(self.river_km)


class Position(Logged, frozen=True, kw_only=True, tag="position"):
    """Where mobile tracking found a tag, known by its `name` in the tag list or by its signal."""

    name: Label = ""
    code: Whole | None = None
    channel: Whole | None = None
    frequency: Reading | None = None
    river_km: Reading | None = None
    tributary: Label = ""
    latitude: Latitude | None = None
    longitude: Longitude | None = None

    def identity(self) -> tuple[str | int | None, ...]:
        numbers = (self.frequency, self.river_km, self.latitude, self.longitude)
        return self.name, self.code, self.channel, self.tributary, *map(_thousandths, numbers)


def _thousandths(number: float | None) -> int | None:
    return None if number is None else round(number * 1000)


KINDS = (CounterEvent, LoggedDay, Detection, Battery, Tag, Position)

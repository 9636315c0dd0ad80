"""`[units.UNIT.counter]`, `[units.UNIT.receivers.NAME]` and `[telemetry]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, NaiveDatetime, PositiveFloat, PositiveInt, model_validator

from fieldrecords.site.section import Section, SitePath, ZoneName

COUNTER = "counter"  # the source name of a unit's counter
DEFAULT_EFFICIENCY = 0.8  # Korman et al. 2011, section 2.2.6

Word = Annotated[str, Field(min_length=1, max_length=64)]


class ClockFix(Section):
    """When the log said `wrote` it really `was`; its clock stayed that far out `until`."""

    wrote: NaiveDatetime
    was: NaiveDatetime
    until: NaiveDatetime  # by the wrong clock

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until < self.wrote:
            raise ValueError("`until` is by the wrong clock, so it cannot be before `wrote`")
        if not all(1900 <= moment.year < 2200 for moment in (self.wrote, self.was, self.until)):
            raise ValueError("the years must lie between 1900 and 2199")
        return self


class Instrument(Section):
    """Something that writes a log. With neither port nor folder, its files are carried in."""

    port: str | None = None
    baud: PositiveInt = 9600
    framing: Annotated[str, Field(pattern=r"^[5-8][NEO][12]$")] = "8N1"
    line_end: Annotated[str, Field(min_length=1, max_length=2)] | None = None  # besides CR and LF
    folder: SitePath | None = None
    timezone: ZoneName | None = None
    clock_fixes: tuple[ClockFix, ...] = ()

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        if self.port and self.folder:
            raise ValueError("give `port` or `folder`, not both")
        return self


class Counter(Instrument):
    min_pss: Annotated[int, Field(ge=0)]
    efficiency: Annotated[float, Field(ge=0.01, le=1)] | None = None
    validation: tuple[PositiveInt, PositiveInt] | None = None  # detected, of those seen on video
    drop_ghosts: bool = False
    channels: Annotated[int, Field(ge=1, le=64)] = 4
    max_pss: Annotated[int, Field(ge=1, le=999)] = 130

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.validation and self.validation[0] > self.validation[1]:
            raise ValueError("validation is [detected, seen on video]; the first cannot be larger")
        if self.min_pss > self.max_pss:
            raise ValueError(f"min_pss is above max_pss ({self.max_pss}), so nothing would count")
        return self

    @property
    def efficiency_in_force(self) -> float:
        if self.efficiency is None and self.validation:
            return self.validation[0] / self.validation[1]
        return self.efficiency or DEFAULT_EFFICIENCY


class Receiver(Instrument):
    # Where each antenna points: "downstream", "upstream", or the name of a tributary.
    antennas: dict[Word, Word] = {}
    station: Word | None = None  # receivers of one station are heard as one
    river_km: float | None = None  # rises upstream; on a tributary, that of its mouth
    tributary: Word | None = None  # the one that it stands on
    mobile: bool = False
    serial: Word | int | None = None  # tells `import` whose download a file is
    beacon: Annotated[int, Field(ge=0)] | None = None  # the code of a tag fixed within earshot
    date_order: Literal["dmy", "mdy", "ymd"] | None = None  # of a plain table


class Telemetry(Section):
    """The rules that turn detections into fish. docs/reference/site-file.md explains each."""

    min_hits: PositiveInt = 3
    hit_gap_s: PositiveFloat = 120
    visit_gap_minutes: PositiveFloat = 60
    power_margin: Annotated[float, Field(ge=0)] = 5
    code_step: PositiveInt = 1
    noise_codes: tuple[int, ...] = (255, 999)
    deaf_after_minutes: PositiveFloat = 90
    survey_area: Annotated[tuple[Word, ...], Field(max_length=2)] = ()  # lower, upper station
    one_way: Literal["down", "up"] | None = None

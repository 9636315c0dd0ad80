"""`[site]`: where and when the run is counted, and the settings that the office applies."""

from datetime import date, time
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from fieldrecords.nights import NightEdge, NightWindow
from fieldrecords.site.section import Name, Section, ZoneName

LONGEST_SEASON_NIGHTS = 366
ROUNDED_SHARE = 0.005  # a share written to two places


def _night_edge(value: Any) -> NightEdge:
    if value in ("dusk", "dawn") or isinstance(value, time):
        return value  # type: ignore[no-any-return]
    try:
        hour, minute = (int(part) for part in str(value).split(":"))
        return time(0 if (hour, minute) == (24, 0) else hour, minute)
    except ValueError:
        raise ValueError(f'{value!r} is not a time such as "21:00", nor "dusk" or "dawn"') from None


Edge = Annotated[NightEdge, BeforeValidator(_night_edge)]


class Place(Section):
    name: Name
    title: str | None = None  # what pages and reports call the site
    timezone: ZoneName
    season: tuple[date, date]  # its first and last night
    night: tuple[Edge, Edge] = (time(21), time(5))
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[float, Field(ge=-180, le=180)] | None = None
    sill_share: Annotated[float, Field(gt=0, le=1)] = 1.0
    sill_share_se: Annotated[float, Field(ge=0, le=0.5)] | None = None
    # Pairs of fish over the watched sill and fish in the whole river. They give the two above.
    sill_share_counts: tuple[tuple[NonNegativeFloat, PositiveFloat], ...] = ()
    direction: Literal["down", "up"] = "down"  # of the run: smolts go down, and adults up
    goal: PositiveFloat | None = None  # the fish that managers hope for in the season
    species: str | None = None  # the one to estimate; its share comes from trap catches
    # Whether the trap takes the whole river or a share. Left unsaid, it is taken to be whole.
    trap: Literal["whole", "partial"] | None = None
    trap_model: Literal["stratified", "spline"] = "stratified"  # for a partial trap's run
    length_classes_mm: tuple[PositiveFloat, ...] = ()  # the edges between classes
    simulated_total: Annotated[int, Field(ge=0)] | None = None  # a simulated run's true size

    @model_validator(mode="after")
    def _check(self) -> Self:
        first, last = self.season
        if first.year < 1900 or last.year >= 2200:
            raise ValueError("season must lie in the years 1900-2199")
        if last < first:
            raise ValueError(f"season ends ({last}) before it starts ({first})")
        if (last - first).days >= LONGEST_SEASON_NIGHTS:
            raise ValueError("season is longer than a year; give each year its own site file")
        if self.night[0] == "dawn" or self.night[1] == "dusk":
            raise ValueError('night runs from "dusk" to "dawn", not the other way')
        if list(self.length_classes_mm) != sorted(set(self.length_classes_mm)):
            raise ValueError("length_classes_mm must be in rising order")
        by_the_sun = any(isinstance(edge, str) for edge in self.night)
        if by_the_sun and (self.latitude is None or self.longitude is None):
            raise ValueError('a night from "dusk" or to "dawn" needs latitude and longitude')
        return self

    @model_validator(mode="after")
    def _take_sill_share_from_counts(self) -> Self:
        if not (pairs := self.sill_share_counts):
            return self
        if any(on_sill > river for on_sill, river in pairs):
            raise ValueError("each of sill_share_counts is [fish on the sill, fish in the river]")
        share = sum(on_sill for on_sill, _ in pairs) / sum(river for _, river in pairs)
        if not share:
            raise ValueError("sill_share_counts has no fish on the sill")
        if self.sill_share_se is not None:
            raise ValueError("give sill_share_se or sill_share_counts, not both")
        if self.sill_share != 1 and abs(self.sill_share - share) > ROUNDED_SHARE:
            raise ValueError(f"sill_share_counts give a share of {share:.3f}: leave sill_share out")
        object.__setattr__(self, "sill_share", share)
        return self

    @property
    def sign(self) -> int:
        """What a fish that goes downstream adds to the run."""
        return 1 if self.direction == "down" else -1

    @property
    def round_the_clock(self) -> bool:
        return self.night[0] == self.night[1]

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def window(self) -> NightWindow:
        return NightWindow(self.zone, *self.night, self.latitude, self.longitude)

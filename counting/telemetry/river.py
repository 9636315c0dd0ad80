"""Where the stations stand, which way their antennas point, and the rules in force."""

import re
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.instruments import Telemetry

DOWNSTREAM, UPSTREAM = "downstream", "upstream"
_SIDES = {"down": DOWNSTREAM, DOWNSTREAM: DOWNSTREAM, "up": UPSTREAM, UPSTREAM: UPSTREAM}


@dataclass(frozen=True)
class Station:
    name: str
    river_km: float | None = None
    tributary: str | None = None


@dataclass(frozen=True)
class Ear:
    """One receiver. A mobile one belongs to no station."""

    station: str | None
    antennas: dict[str, str] = field(default_factory=dict)
    beacon: int | None = None

    def side(self, antenna: str, *, is_hexadecimal: bool = False) -> str:
        """Where the antenna points; empty if that is not known.

        Radio receivers write antenna 1 as 1, A1 or AH1. To a PIT reader, A1 and 01 are different.
        """
        spellings = [_antenna_id] if is_hexadecimal else [_antenna_id, _antenna_number]
        sides = (
            side
            for spelling in spellings
            for name, side in self.antennas.items()
            if spelling(name) == spelling(antenna)
        )
        return next(sides, "")


@dataclass(frozen=True)
class River:
    stations: dict[str, Station] = field(default_factory=dict)
    ears: dict[str, Ear] = field(default_factory=dict)  # by "unit/receiver"
    rules: Telemetry = field(default_factory=Telemetry)

    @classmethod
    def of(cls, site: Site) -> Self:
        receivers = [
            (unit_name, name, receiver)
            for unit_name, unit in site.units.items()
            for name, receiver in unit.receivers.items()
        ]
        uses = Counter(name for _, name, _ in receivers)
        stations: dict[str, Station] = {}
        spellings: dict[str, str] = {}  # "Lower" and "lower" are one station
        ears = {}
        for unit_name, name, receiver in receivers:
            source = f"{unit_name}/{name}"
            station = receiver.station or (name if uses[name] == 1 else source)
            station = spellings.setdefault(station.casefold(), station)
            sides = {
                antenna: _SIDES.get(side.lower(), side)
                for antenna, side in receiver.antennas.items()
            }
            ears[source] = Ear(None if receiver.mobile else station, sides, receiver.beacon)
            if not receiver.mobile and (station not in stations or receiver.river_km is not None):
                stations[station] = Station(station, receiver.river_km, receiver.tributary)
        for name in site.telemetry.survey_area:
            if name.casefold() not in map(str.casefold, stations):
                raise InputError(
                    f"{site.path}: telemetry.survey_area names {name!r}, which is not a station; "
                    f"the stations are: {', '.join(stations) or 'none'}"
                )
        return cls(stations, ears, site.telemetry)

    def ear(self, source: str) -> Ear:
        """A receiver that the site file does not describe is a station of its own."""
        return self.ears.get(source) or Ear(source)

    def station(self, name: str) -> Station:
        alike = (one for one in self.stations.values() if one.name.casefold() == name.casefold())
        return self.stations.get(name) or next(alike, Station(name))

    def listens_upstream(self, station: str) -> bool:
        ears = [ear for ear in self.ears.values() if ear.station == station]
        return any(UPSTREAM in ear.antennas.values() for ear in ears)

    @cached_property
    def boundaries(self) -> tuple[Station | None, Station | None]:
        """The survey area's lower and upper stations. Unless set, it is all above the lowest."""
        if area := [self.station(name) for name in self.rules.survey_area]:
            return area[0], area[1] if area[1:] else None
        main = [station for station in self.stations.values() if not station.tributary]
        if len(main) > 1 and any(station.river_km is None for station in main):
            return None, None
        lowest = min(main, key=lambda station: station.river_km or 0, default=None)
        # One that cannot tell direction would never hear a fish leave.
        return lowest if lowest and self.listens_upstream(lowest.name) else None, None

    @property
    def tributaries(self) -> list[str]:
        pointed_at = [side for ear in self.ears.values() for side in ear.antennas.values()]
        stood_on = [station.tributary for station in self.stations.values()]
        names = dict.fromkeys([*stood_on, *pointed_at])
        return [name for name in names if name and name not in (DOWNSTREAM, UPSTREAM)]


def _antenna_id(antenna: str) -> str:
    return antenna.casefold().lstrip("0") or antenna[:1]


def _antenna_number(antenna: str) -> str:
    number = re.fullmatch(r"[A-Za-z ]*0*(\d+)", antenna)
    return number[1] if number else antenna.casefold()

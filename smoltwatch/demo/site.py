"""The simulated site's files. It lies in whichever zone is in the late evening just now."""

import json
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from fieldrecords.nights import DAY, NightWindow
from fieldrecords.site import Site, load_site
from smoltwatch.demo.footage import OPENING_SCENE
from smoltwatch.demo.nights import CAMERA, SILL_SHARE, SimulatedNights, simulate_nights

UNIT = "weir"
EARLIER_NIGHTS = 34

_LOCAL_HOUR = 22
_YEAR = timedelta(days=364)


@dataclass
class DemoSite:
    folder: Path
    now: datetime
    broker_port: int

    @cached_property
    def window(self) -> NightWindow:
        hours_east = (_LOCAL_HOUR - self.now.hour + 11) % 24 - 11
        return NightWindow(ZoneInfo(f"Etc/GMT{-hours_east:+d}"), time(21), time(5))

    @property
    def tonight(self) -> date:
        return self.window.current_or_next(self.now)

    @property
    def opening(self) -> tuple[datetime, datetime]:
        """Tonight's first footage is a file, so that there are clips to review at once."""
        end = self.now.replace(microsecond=0)
        return end - timedelta(seconds=OPENING_SCENE.duration_s), end

    @cached_property
    def this_year(self) -> SimulatedNights:
        return self._nights(self.tonight, EARLIER_NIGHTS, peak_fish=330, seed=1)

    @cached_property
    def last_year(self) -> SimulatedNights:
        return self._nights(
            self.tonight - _YEAR - 3 * DAY, EARLIER_NIGHTS + 1, peak_fish=240, seed=2
        )

    def write_this_year(self, source: str, instruments: str) -> Site:
        return self._write("site.toml", self.tonight, self.this_year, source, instruments)

    def write_last_year(self) -> Site:
        last = self.tonight - _YEAR - 3 * DAY
        return self._write("last-year.toml", last, self.last_year, "simulator", "")

    def _nights(self, last: date, count: int, *, peak_fish: float, seed: int) -> SimulatedNights:
        nights = [last - DAY * (EARLIER_NIGHTS - number) for number in range(count)]
        return simulate_nights({n: self.window.bounds(n)[0] for n in nights}, peak_fish, seed)

    def _write(
        self, name: str, last: date, nights: SimulatedNights, source: str, more: str
    ) -> Site:
        view = OPENING_SCENE.view
        start = "" if source == "simulator" else f"start = {self.opening[0].isoformat()}"
        path = self.folder / name
        path.write_text(
            f"""\
[site]
name = "demo"
title = "Simulated Creek"
timezone = "{self.window.zone.key}"
night = ["21:00", "05:00"]
season = [{last - DAY * EARLIER_NIGHTS}, {last}]
sill_share = {SILL_SHARE}
species = "steelhead"
trap = "whole"
simulated_total = {nights.true_total}

[broker]
url = "mqtt://127.0.0.1:{self.broker_port}"

[units.{UNIT}]
trust_clock = true

[units.{UNIT}.cameras.{CAMERA}]
source = "{source}"
sill = {json.dumps(view.sill)}
flow = "{view.flow}"
fish_px = {view.fish_px}
{start}
{more}""",
            encoding="utf-8",
        )
        return load_site(path)

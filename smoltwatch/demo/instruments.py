"""The demo's counter, on a pseudo-terminal, and its two telemetry stations.

with DemoInstruments(folder, zone, first_night, now, "weir") as instruments:
    ...  # add `site_lines()` to the site file, and `earlier_records()` to the unit's outbox
    instruments.bring_in_sheets(site, office_data)
    instruments.go_live()
"""

import math
import os
import random
import sys
import threading
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo
from pathlib import Path
from typing import Self

from fieldrecords.readers.logs import LogOptions, LogReader
from fieldrecords.records.base import Record
from fieldrecords.records.watch import Span
from fieldrecords.site import Site
from fieldrecords.site.instruments import COUNTER
from smoltwatch.commands.import_files.importer import Choices, import_all
from smoltwatch.demo.tagged_fish import BEACON, DAY, LOG_HEADER, STATIONS, TRIBUTARY, SimulatedRiver

_PORT_DOWN_DAYS = (15, 16)  # of the season
_PEAK_DAY, _SPREAD_DAYS, _PEAK_EVENTS = 14, 8, 55
_LIVE_EVENT_S = 8.0  # on average; far busier than a real river, so that there is something to see


class DemoInstruments:
    def __init__(self, folder: Path, zone: tzinfo, first: date, now: datetime, unit: str) -> None:
        """The counter belongs to `unit`. Each station is a unit of its own."""
        self._folder, self._zone, self._unit = folder, zone, unit
        self._start = datetime.combine(first, time(), zone)
        self._now = now.astimezone(zone).replace(microsecond=0)
        arrival = self._now + timedelta(seconds=30)
        self.river = SimulatedRiver(self._start, self._now + DAY, arrival)
        self._chance = random.Random(2)
        self._stop = threading.Event()
        self._feeder = threading.Thread(target=self._feed, daemon=True)

    def __enter__(self) -> Self:
        if sys.platform == "win32":  # which has no pseudo-terminals, so the counter writes a log
            (self._folder / "counter-logs").mkdir()
            log = self._folder / "counter-logs" / "counter.txt"
            self._ends = [os.open(log, os.O_WRONLY | os.O_CREAT | os.O_BINARY)]
            self._feed_line = 'folder = "counter-logs"\n'
        else:
            import tty

            self._ends = [*os.openpty()]
            tty.setraw(self._ends[1])
            os.set_blocking(self._ends[0], False)
            self._feed_line = f'port = "{os.ttyname(self._ends[1])}"\n'
        for station in STATIONS:
            self._log(station).parent.mkdir(parents=True)
            self._log(station).write_text(LOG_HEADER.format(start=self._start), newline="")
        self._write_stations(self._start - DAY, self._now)
        return self

    def __exit__(self, *_error: object) -> None:
        self._stop.set()
        if self._feeder.is_alive():
            self._feeder.join()
        for end in self._ends:
            os.close(end)

    def site_lines(self, *, live: bool) -> str:
        port = self._feed_line if live else ""
        lines = f"[units.{self._unit}.counter]\n{port}min_pss = 50\nvalidation = [41, 50]\n"
        for station, km in STATIONS.items():
            third = f', 3 = "{TRIBUTARY}"' if station == "canyon" else ""
            lines += (
                f"\n[units.{station}]\ntrust_clock = true\n"
                f'\n[units.{station}.receivers.R1]\nfolder = "{station}-logs"\n'
                f'station = "{station}"\nriver_km = {km}\nbeacon = {BEACON}\n'
                f'antennas = {{ 1 = "downstream", 2 = "upstream"{third} }}\n'
            )
        return lines

    def earlier_records(self) -> list[Record]:
        """What the counter's unit would have made of the season so far."""
        spans, lines = [], []
        for number in range((self._now - self._start).days + 1):
            opens = self._start + number * DAY
            length = min(DAY, self._now - opens)
            blind = "port down" if number in _PORT_DOWN_DAYS else None
            if length:
                spans.append(Span(source=COUNTER, time=opens, end=opens + length, blind=blind))
            run = math.exp(-(((number - _PEAK_DAY) / _SPREAD_DAYS) ** 2) / 2)
            events = 0 if blind else int(_PEAK_EVENTS * run * self._chance.lognormvariate(0, 0.3))
            hours = sorted(self._chance.gauss(22, 4.5) % 24 for _ in range(events))
            times = [opens + timedelta(hours=hour) for hour in hours]
            lines += [self._event(at) for at in times if at < self._now]
            if number % 7 == 1 and not blind:
                lines.append(f"{opens:%d/%m/%y} 10:00:00 100 1 U 080*\r\n")
        reader = LogReader("simulated counter", LogOptions(self._zone, COUNTER))
        return [*spans, *reader.feed("".join(lines).encode()).events]

    def bring_in_sheets(self, site: Site, office_data: Path) -> None:
        sheets = {
            "tags.csv": self.river.tag_list(),
            "raft.csv": self.river.mobile_tracking(self._now),
        }
        for name, text in sheets.items():
            (self._folder / name).write_text(text, "utf-8")
        import_all([self._folder / name for name in sheets], site, office_data, Choices())

    def go_live(self) -> None:
        """Until the block ends, the counter writes to its port and the stations' logs grow."""
        self._feeder.start()

    def _feed(self) -> None:
        written = self._now
        while not self._stop.wait(1):
            now = datetime.now(self._zone)
            self._write_stations(written, now)
            written = now
            if self._chance.random() < 1 / _LIVE_EVENT_S:
                with suppress(BlockingIOError):  # like a real wire, it does not wait for a reader
                    os.write(self._ends[0], self._event(now).encode())

    def _event(self, at: datetime) -> str:
        """Resident trout give small signals and steelhead large ones; a few echo next door."""
        chance = self._chance
        size = chance.gauss(33, 5) if chance.random() < 0.4 else chance.gauss(85, 14)
        pss, channel = min(max(round(size), 20), 127), chance.choices([1, 2, 3], [2, 5, 3])[0]
        way = chance.choices("UDE", [7, 1, 2])[0]
        line = f"{at:%d/%m/%y %H:%M:%S} 100 {channel} {way} {pss:03}\r\n"
        if chance.random() < 0.03:
            line += f"{at:%d/%m/%y %H:%M:%S} 100 {channel % 3 + 1} {way} {pss * 2 // 3:03}\r\n"
        return line

    def _log(self, station: str) -> Path:
        return self._folder / f"{station}-logs" / "srx400.txt"

    def _write_stations(self, after: datetime, until: datetime) -> None:
        for station, lines in self.river.lines.items():
            with self._log(station).open("a", newline="") as log:
                log.writelines(line for at, line in lines if after < at <= until)

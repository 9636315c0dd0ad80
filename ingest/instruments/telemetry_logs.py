"""From receivers' downloads and a tag list straight to fish, with no office."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime, tzinfo
from pathlib import Path
from statistics import median

import msgspec

from counting.telemetry.bursts import Heard, listen
from counting.telemetry.fish import Tracking, track
from counting.telemetry.river import River
from counting.telemetry.tags import TagIndex
from fieldrecords.errors import InputError
from fieldrecords.instrument_clock import InstrumentClock
from fieldrecords.instruments import installed_at
from fieldrecords.readers import mobile_tracking, tag_list
from fieldrecords.readers.logs import LogFile, LogOptions, Rejection
from fieldrecords.readers.logs.repeats import row_keys
from fieldrecords.readers.logs.seen import SeenRows
from fieldrecords.readers.sheets import Sheet, SheetOptions
from fieldrecords.readers.sheets.layout import options_that_fit
from fieldrecords.records.instruments import Detection, Position
from fieldrecords.site import Site
from ingest.instruments.files import InstrumentFile, is_tag_history, kind_of_file, marked_tags, peek
from ingest.instruments.fish_tables import Study
from ingest.instruments.tracking_warnings import tracking_warnings

UNNAMED = "receiver"  # of logs that give no name and no serial number


class StudyOfFiles:
    """Takes files in any order. A detection that comes in two downloads counts once.

    `place` is a site, or with none the zone of every clock. `rules` overrule `[telemetry]`.
    """

    def __init__(
        self, tags: Path, place: Site | tzinfo, rules: Mapping[str, object], options: SheetOptions
    ) -> None:
        self._site = place if isinstance(place, Site) else None
        self._zone = place.place.zone if isinstance(place, Site) else place
        river = River.of(self._site) if self._site else River()
        self._river = replace(river, rules=river.rules.model_copy(update=rules))
        self._options = options
        self.warnings: list[str] = []
        self._unused = {*options.columns, *options.where}
        if is_tag_history(tags):
            self._tags = marked_tags(tags, LogOptions(self._zone), str(tags))
        else:
            sheet = self._sheet(tags, tag_list.REQUIRED)
            undated = datetime(2000, 1, 1, tzinfo=self._zone)
            self._tags = tag_list.read_tags(sheet, self._zone, undated)
        self._index = TagIndex(self._tags, self._river.rules)
        self._heard: dict[str, Heard] = {}
        self._seen: dict[str, SeenRows] = {}
        self._positions: dict[object, Position] = {}
        self._logs: list[tuple[Path, str | None, SheetOptions]] = []
        self._spellings: dict[str, str] = {}  # "Lower" and "lower" are one station

    def add(
        self, path: Path, instrument: str | None, advance: Callable[[float], None]
    ) -> list[Rejection]:
        options = options_that_fit(path, self._options)
        kind = kind_of_file(path, options)
        if kind == "positions":
            sheet = self._sheet(path, mobile_tracking.REQUIRED)
            positions = mobile_tracking.read_positions(sheet, self._zone)
            self._positions |= {(p.time, p.identity()): p for p in positions}
            return []
        if kind == "tags":
            raise InputError(f"{path}: a tag list, which goes after --tags")
        if (start := peek(path, str(path), options.columns)).instrument != "receiver":
            raise InputError(f"{path}: {start.title}, not a receiver's log")
        self._unused -= {*options.columns, *options.where}
        self._logs.append((path, instrument, options))
        rejected, warnings = self._read_log(path, instrument, options, advance)
        self.warnings += warnings
        return rejected

    def study(self) -> Study:
        """Stations that no site file orders come in the order in which the fish reached them."""
        logged = {mhz for heard in self._heard.values() for mhz in heard.frequencies}
        self._index = TagIndex(self._tags, self._river.rules, logged)
        if self._index.rounded:  # which shows only once every log has been read
            self._heard, self._seen = {}, {}
            for path, instrument, options in self._logs:
                self._read_log(path, instrument, options, lambda _bytes: None)
        if self._unused:
            pairs = ", ".join(sorted("=".join(pair) for pair in self._unused))
            raise InputError(f"no file has the header that {pairs} names")
        found = track(self._heard, self._positions.values(), self._index, self._river)
        if not self._site:
            turns = {station: _usual_turn(found, station) for station in found.stations}
            found.stations.sort(key=turns.__getitem__)
            found.reaches.sort(key=lambda reach: (turns[reach.origin], turns[reach.destination]))
        self.warnings += tracking_warnings(found, self._river, self._index)
        return Study(found, self._river, self._zone)

    def _sheet(self, path: Path, required: list[str]) -> Sheet:
        options = options_that_fit(path, self._options)
        self._unused -= {*options.columns, *options.where}
        sheet = tag_list.read_tag_sheet(path, required, options)
        self.warnings += sheet.notes
        return sheet

    def _read_log(
        self,
        path: Path,
        instrument: str | None,
        options: SheetOptions,
        advance: Callable[[float], None],
    ) -> tuple[list[Rejection], list[str]]:
        if self._site:
            return self._read_at_site(self._site, path, instrument, options, advance)
        log = LogFile(path, LogOptions(self._zone).as_sheet(options), advance=advance)
        serials: set[str] = set()
        for batch in log:
            batch.put_oldest_first()
            for label, detections in _by_receiver(batch.detections).items():
                if label and not detections[0].by_serial:
                    name = label
                else:
                    serials.add(label)
                    name = (instrument or label or log.parser.serial or "").lstrip("0") or UNNAMED
                self._listen(self._spellings.setdefault(name.casefold(), name), detections)
        merged = (
            f"{path}: the rows of {', '.join(sorted(serials)[:8])} all went to {instrument}; "
            "leave out --instrument to tell them apart"
        )
        return log.rejected, log.warnings + [merged] * bool(instrument and len(serials) > 1)

    def _read_at_site(
        self,
        site: Site,
        path: Path,
        instrument: str | None,
        options: SheetOptions,
        advance: Callable[[float], None],
    ) -> tuple[list[Rejection], list[str]]:
        clocks = {one.source: InstrumentClock.at(site, one.settings) for one in installed_at(site)}
        file = InstrumentFile(path, site, "download", str(path), instrument, options, advance)
        for unit, records in file.parts():
            if detections := [record for record in records if isinstance(record, Detection)]:
                source = f"{unit}/{detections[0].source}"
                self._listen(source, [_retimed(d, clocks[source]) for d in detections])
        return file.rejected, file.warnings

    def _listen(self, source: str, detections: list[Detection]) -> None:
        rows = [key ^ d.repeat for key, d in zip(row_keys(detections), detections, strict=True)]
        days = [detection.time.toordinal() for detection in detections]
        if again := self._seen.setdefault(source, SeenRows()).add(days, rows):
            detections = [d for row, d in enumerate(detections) if row not in again]
        heard = listen(detections, self._river.ear(source), self._index, self._river.rules)
        self._heard.setdefault(source, Heard()).add(heard)


def _by_receiver(detections: Iterable[Detection]) -> dict[str, list[Detection]]:
    groups: dict[str, list[Detection]] = {}
    for detection in detections:
        groups.setdefault(detection.receiver, []).append(detection)
    return groups


def _retimed(detection: Detection, clock: InstrumentClock) -> Detection:
    if not (clock.fixes or detection.zone_stated or detection.clock_suspect):
        return detection
    time, suspect = clock.read(detection)
    return msgspec.structs.replace(detection, time=time, clock_suspect=suspect)


def _usual_turn(tracking: Tracking, station: str) -> tuple[float, str]:
    """How far along their paths the fish that passed several stations met this one."""
    paths = [list(dict.fromkeys(visit.station for visit in fish.visits)) for fish in tracking.fish]
    turns = [p.index(station) / (len(p) - 1) for p in paths if station in p and len(p) > 1]
    return median(turns) if turns else 2.0, station

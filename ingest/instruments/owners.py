"""Whose the rows of a carried-in log are: which of the site's counters or receivers logged them."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import msgspec

from fieldrecords.errors import InputError
from fieldrecords.instruments import Installed, installed_at, receiver_named
from fieldrecords.readers.logs import Batch, LogFile, LogOptions
from fieldrecords.readers.logs.parser import Parser
from fieldrecords.records.instruments import Detection, Logged
from fieldrecords.site import Site
from fieldrecords.site.instruments import Receiver

_NAMES_SHOWN = 8


class WhichInstrument(InputError):
    """The site file leaves it open whose log this is. `choices` are values for `instrument`."""

    def __init__(self, message: str, choices: list[str]) -> None:
        super().__init__(f"{message}; give --instrument {' or '.join(choices)}")
        self.choices = choices


class Owners:
    """`start` has read the log's beginning. `instrument` is the user's word on whose it is."""

    def __init__(
        self, site: Site, path: Path, name: str, start: Parser, instrument: str | None
    ) -> None:
        self._path, self._name, self._start = path, name, start
        self._able = [one for one in installed_at(site) if one.kind == start.instrument]
        if not self._able:
            table = "counter" if start.instrument == "counter" else "receivers.NAME"
            raise InputError(
                f"{name}: {start.title}, but {site.path.name} has no {start.instrument}; "
                f"add a table [units.UNIT.{table}]"
            )
        self._told = self._named(instrument) if instrument else self._holding_the_file()
        by_serial = [one for one in self._able if one.has_serial(start.serial)]
        self._owner = self._told or _only(by_serial) or _only(self._able)
        self._strangers: set[str] = set()
        self._left_out: Counter[str] = Counter()

    @property
    def options(self) -> LogOptions:
        return (self._owner or self._able[0]).options

    @property
    def warnings(self) -> list[str]:
        found = []
        if self._owner and len(self._strangers) > 1:
            found.append(
                f"{self._name}: the rows of {_some(sorted(self._strangers))} all went to "
                f"{self._owner.source}; name each receiver in the site file, or give it its "
                "`serial`, to tell them apart"
            )
        if self._left_out:
            places = _some([f"{label} ({rows:,})" for label, rows in self._left_out.most_common()])
            found.append(
                f"{self._name}: left out the rows logged at {places}, which is no receiver's name "
                "or `serial`; to keep them, add a receiver to the site file and read it again"
            )
        return found

    def share_out(self, batch: Batch) -> Iterator[tuple[Installed, list[Logged]]]:
        """Rows go to the receivers that they name."""
        by_label: dict[str, list[Logged]] = {}
        for record in batch.records:
            label = record.receiver if isinstance(record, Detection) else ""
            by_label.setdefault(label, []).append(record)
        for label, records in by_label.items():
            by_serial = label and isinstance(records[0], Detection) and records[0].by_serial
            to = self._by_serial(label) if by_serial else self._by_name(label)
            if to is None:
                self._left_out[label] += len(records)
                continue
            if (kept := to.label_to_keep(label)) != label:
                records = [msgspec.structs.replace(record, receiver=kept) for record in records]
            yield to, records

    def _by_name(self, label: str) -> Installed:
        named = receiver_named(label, self._able)
        if label and not named:
            self._strangers.add(label)
        if not (to := named or self._owner):
            raise self._which(label)
        return to

    def _by_serial(self, label: str) -> Installed | None:
        """None for rows from somewhere that the site file does not describe.

        They must not be put at a station that may be far from where the fish were.
        """
        if self._owner and self._owner.answers_to(label):
            return self._owner
        named = receiver_named(label, self._able)
        if named and not self._told:
            return named
        settings = [one.settings for one in self._able]
        has_serials = any(isinstance(s, Receiver) and s.serial is not None for s in settings)
        if self._start.of_one_place and not has_serials:
            self._strangers.add(label)
        elif len(self._labels) > 1:
            if named:
                return named
            if any(one.answers_to(other) for one in self._able for other in self._labels):
                told_is_other = self._told and any(map(self._told.answers_to, self._labels))
                if not self._told or told_is_other or not self._start.of_one_place:
                    return None
            elif not (self._start.of_one_place or self._told):
                raise InputError(
                    f"{self._name}: none of its sites, {_some(sorted(self._labels))}, is in the "
                    "site file; give a receiver one of them as its name or its `serial`"
                )
            self._strangers.add(label)
        # Readers leave the factory with one id, so for a file with only one the user's word holds.
        if not self._owner:
            raise self._which(label)
        return self._owner

    @cached_property
    def _labels(self) -> set[str]:
        """All that the file's rows name. It takes a reading of its own, so is seldom asked for."""
        log = LogFile(self._path, self.options, name=self._name)
        return {detection.receiver for batch in log for detection in batch.detections}

    def _named(self, instrument: str) -> Installed:
        named = _only([one for one in self._able if instrument in (one.source, one.name, one.unit)])
        if named is None:
            cause = f"{instrument!r} does not name one of the site's {self._start.instrument}s"
            raise WhichInstrument(f"{self._name}: {cause}", [one.source for one in self._able])
        return named

    def _holding_the_file(self) -> Installed | None:
        path = self._path.resolve()
        folders = [(one, one.settings.folder) for one in self._able]
        return _only([one for one, at in folders if at and path.is_relative_to(at.resolve())])

    def _which(self, label: str) -> WhichInstrument:
        cause = f"no receiver called {label!r}" if label else f"several {self._start.instrument}s"
        choices = [one.source for one in self._able]
        return WhichInstrument(f"{self._name}: the site has {cause}", choices)


def _only(found: list[Installed]) -> Installed | None:
    return found[0] if len(found) == 1 else None


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + f" and {more:,} more" * (more > 0)

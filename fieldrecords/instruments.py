"""A site's counters and receivers by name, so that unit and office read their logs alike."""

from dataclasses import dataclass
from zoneinfo import ZoneInfo

from fieldrecords.readers.logs import FORMATS, LogOptions
from fieldrecords.readers.logs.parser import InstrumentKind, Parser
from fieldrecords.site import Site
from fieldrecords.site.instruments import COUNTER, Counter, Receiver


@dataclass(frozen=True)
class Installed:
    unit: str
    name: str
    settings: Counter | Receiver
    zone: ZoneInfo

    @property
    def source(self) -> str:
        return f"{self.unit}/{self.name}"

    @property
    def kind(self) -> InstrumentKind:
        return "counter" if isinstance(self.settings, Counter) else "receiver"

    @property
    def formats(self) -> list[type[Parser]]:
        return [parser for parser in FORMATS if parser.instrument == self.kind]

    @property
    def options(self) -> LogOptions:
        own = self.settings
        if isinstance(own, Receiver):
            return LogOptions(self.zone, self.name, own.date_order, line_end=own.line_end)
        return LogOptions(self.zone, self.name, None, own.channels, own.max_pss, own.line_end)

    def has_serial(self, serial: str | None) -> bool:
        own = self.settings.serial if isinstance(self.settings, Receiver) else None
        return bool(serial and own) and _bare(own) == _bare(serial)

    def answers_to(self, label: str) -> bool:
        """Whether a table that calls a receiver this means this one."""
        return bool(label) and (not self.label_to_keep(label) or self.has_serial(label))

    def label_to_keep(self, label: str) -> str:
        """Its own name adds nothing to an id, so a table and the log it came from agree."""
        return "" if label.casefold() in (self.source.casefold(), self.name.casefold()) else label


def _bare(serial: object) -> str:
    return str(serial).removesuffix(".0").lstrip("0").casefold()


def installed_at(site: Site) -> list[Installed]:
    found = []
    for unit_name, unit in site.units.items():
        own: dict[str, Counter | Receiver] = {COUNTER: unit.counter} if unit.counter else {}
        for name, settings in (own | unit.receivers).items():
            zone = ZoneInfo(settings.timezone or site.place.timezone)
            found.append(Installed(unit_name, name, settings, zone))
    return found


def receiver_named(label: str, among: list[Installed]) -> Installed | None:
    """None unless exactly one answers to it."""
    found = [one for one in among if one.kind == "receiver" and one.answers_to(label)]
    return found[0] if len(found) == 1 else None

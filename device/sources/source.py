"""What a camera, a counter or a receiver must offer the unit, and what the unit offers it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Protocol

from fieldrecords.records.base import Record

# A source that has not called its context for this long is taken to be stuck, and started again.
STUCK_AFTER_S = 20.0


@dataclass(frozen=True)
class Finding:
    """One line of `smoltwatch doctor`. It is a failure if it has a remedy."""

    what: str
    found: str
    remedy: str | None = None


class SourceContext(Protocol):
    """What the unit offers a working source. Every call also says that the source is alive."""

    @property
    def draining(self) -> bool:
        """Whether to return once what is there now has been read, and not wait for more."""

    def wait(self, seconds: float = 0) -> bool:
        """Sleeps, for any length of time. False means that the source must return now."""

    def position(self, key: str = "") -> bytes | None:
        """What was last committed under this key. Each source has keys of its own."""

    def commit(
        self,
        records: Iterable[Record] = (),
        positions: Mapping[str, bytes] | None = None,
        *,
        stamped: Iterable[Record] = (),
    ) -> None:
        """Stores all of it or none. While the disk is full it waits.

        `records` carry an instrument's or a file's own times. `stamped` carry times from
        `stamp()`, and are given their true times as soon as the unit knows them.
        """

    def stamp(self) -> datetime:
        """Now, on a clock that never steps: 1970 plus the time since the machine started."""

    def now(self) -> datetime | None:
        """The true time, or None while the unit does not know it."""

    def watching(self, blind: str | None = None) -> None:
        """Says that the source is watching now. Calls a few seconds apart are joined into spans."""

    def report(self, problem: str | None = None) -> None:
        """What is wrong, for the log and the office, until it is reported again."""

    def on_restart(self, release: Callable[[], object]) -> None:
        """The latest `release` is called from another thread if the worker is given up as stuck."""


class Source(Protocol):
    """Is built without touching its hardware, and keeps nothing from one start to the next."""

    @property
    def name(self) -> str:
        """The `source` of its records."""

    @property
    def live(self) -> bool:
        """Whether it watches the present, and so has no end to be drained to."""

    def run(self, context: SourceContext) -> None:
        """Works until `context.wait` says False. If it raises, it is run again after a pause."""

    def check(self) -> Iterable[Finding]:
        """Tries the hardware or the folder, in a few seconds."""

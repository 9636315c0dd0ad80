"""What the commands that read instruments' logs share: options, progress and rejected lines."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from datetime import UTC, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.terminal import progress, warn

if TYPE_CHECKING:
    from fieldrecords.readers.logs import Rejection

MOST_REJECTIONS_SHOWN = 10

ZoneOption = Annotated[
    str | None,
    typer.Option("--tz", metavar="ZONE", help="The zone of the log's clock, if it is not UTC."),
]
InstrumentOption = Annotated[
    str | None,
    typer.Option(metavar="UNIT/NAME", help="Whose logs these are, if the site file leaves doubt."),
]


def zone_named(name: str | None) -> tzinfo:
    if name is None:
        return UTC
    from zoneinfo import ZoneInfo

    from fieldrecords.site.section import check_zone

    try:
        return ZoneInfo(check_zone(name))
    except ValueError as error:
        raise InputError(f"--tz: {error}") from None


def reading(paths: Sequence[Path]) -> AbstractContextManager[Callable[[float], None]]:
    """A progress bar over the files' bytes."""
    return progress("Reading", sum(path.stat().st_size for path in paths if path.is_file()))


def warn_of_rejections(name: str, rejected: "Sequence[Rejection]") -> None:
    for rejection in rejected[:MOST_REJECTIONS_SHOWN]:
        warn(f"{name}, line {rejection.line}: {rejection.reason}")
    if more := len(rejected[MOST_REJECTIONS_SHOWN:]):
        warn(f"{name}: {more:,} more lines could not be read; `smoltwatch read --json` lists them")

"""`smoltwatch unit`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.terminal import log_to_stderr, progress, stop_on_signal, warn

app = typer.Typer()

SiteFile = Annotated[Path, typer.Argument(metavar="SITE.toml", help="The site file.")]


@app.command("unit")
def unit(
    site_file: SiteFile,
    name: Annotated[str, typer.Option(help="Which of the site's units this is.")],
    data: Annotated[Path, typer.Option(help="The folder for its outbox and video.")],
    drain: Annotated[
        bool,
        typer.Option(
            "--drain",
            help="Work through the file sources, wait until the office has stored everything, "
            "and exit.",
        ),
    ] = False,
) -> None:
    """Run a field unit: watch, count, record, and deliver to the office. It needs Linux."""
    check_linux("unit")
    run_unit(site_file, name, data, drain=drain)


def check_linux(command: str) -> None:
    """macOS is let through with a warning, since files can be drained there."""
    needs = (
        f"`{command}` is for the field unit, and needs Linux, such as Raspberry Pi OS. "
        "To count video on this machine, use `smoltwatch office` or `smoltwatch count`"
    )
    if sys.platform == "win32":
        raise InputError(needs)
    if sys.platform != "linux":
        warn(needs)


def run_unit(site_file: Path, name: str, data: Path, *, drain: bool) -> None:
    from device.runtime.memory import load_sqlite_utils_alone

    load_sqlite_utils_alone()

    from device.draining import drain as drain_unit
    from device.unit import open_unit
    from fieldrecords.site import load_site

    site = load_site(site_file)
    if drain:
        with (
            _warnings_only(),
            open_unit(site, name, data, draining=True) as running,
            progress("Counting", 1) as advance,
        ):
            drain_unit(running, advance)
        return
    log_to_stderr()
    stop = stop_on_signal()
    with open_unit(site, name, data) as running:
        running.serve_until(stop)


@contextmanager
def _warnings_only() -> Iterator[None]:
    """A run that ends talks as the other commands do, not as a service."""
    import logging

    class Warn(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            warn(record.getMessage())

    log, handler = logging.getLogger("device"), Warn(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)

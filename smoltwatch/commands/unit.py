"""`smoltwatch unit`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated

import typer

from fieldrecords.errors import InputError
from smoltwatch.terminal import log_to_stderr, progress, stop_on_signal, warn

app = typer.Typer()

_LINE_EVERY_S = 10.0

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
    from device.runtime.card_care import StartAgain
    from device.unit import open_unit
    from fieldrecords.site import load_site

    site = load_site(site_file)
    if drain:
        with (
            _warnings_only(),
            open_unit(site, name, data, draining=True) as running,
            _stages() as report,
        ):
            drain_unit(running, report)
        return
    log_to_stderr()
    try:
        with open_unit(site, name, data) as running:
            running.serve_until(stop_on_signal())
    except StartAgain as reason:
        warn(f"{reason}; starting again")
        sys.stderr.flush()
        # As the same process, so that it goes on whether or not a service manager started it.
        os.execv(sys.executable, sys.orig_argv)


@contextmanager
def _stages() -> Iterator[Callable[[str, float], None]]:
    """A bar for each stage on a terminal; elsewhere, as in a log, a line now and then."""
    shown, done, said_s = "", 0.0, time.monotonic()
    advance: Callable[[float], None]

    def report(stage: str, share: float) -> None:
        nonlocal shown, done, said_s, advance
        if stage != shown:
            bar.close()
            shown, done, advance = stage, 0.0, bar.enter_context(progress(stage, 1))
        advance(share - done)
        done = share
        if not sys.stderr.isatty() and time.monotonic() - said_s >= _LINE_EVERY_S:
            said_s = time.monotonic()
            print(f"{stage}: {share:.0%}", file=sys.stderr, flush=True)

    with ExitStack() as bar:
        yield report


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

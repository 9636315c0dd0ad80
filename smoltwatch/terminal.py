"""How commands talk: results on standard output, warnings and progress on standard error."""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer

if TYPE_CHECKING:
    from fieldrecords.readers.sheets import Sheet, SheetOptions

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a table.")]

# Text from a user's file must not be able to steer the terminal.
_CONTROLS = dict.fromkeys(
    [*range(10), *range(11, 32), *range(127, 160)], "\N{REPLACEMENT CHARACTER}"
)


class Listener(Protocol):
    """Takes the terminal's place when a command runs for a page."""

    def table(self, title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None: ...

    def warning(self, message: str) -> None: ...

    def progress(self, share: float) -> None: ...

    def results(self, by_group: Mapping[str, Mapping[str, Any]]) -> None:
        """Each as `--json` would give it."""

    def sheet(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str],
        options: "SheetOptions",
        found: "Sheet | None",
    ) -> None:
        """The columns that the command looked for in its sheet, and the sheet if it was read."""


LISTENER: ContextVar[Listener | None] = ContextVar("listener", default=None)


def print_json(result: object) -> None:
    """Dataclasses, records, dates and numpy values are all accepted."""
    import msgspec

    print(msgspec.json.encode(result, enc_hook=lambda value: value.tolist()).decode())


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], *, title: str | None = None
) -> None:
    """The first column is aligned left and the rest right. None is an empty cell."""
    if listener := LISTENER.get():
        listener.table(_cell(title), columns, [[*map(_cell, row)] for row in rows])
        return
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for index, column in enumerate(columns):
        table.add_column(Text(column), justify="right" if index else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    console = Console(width=None if sys.stdout.isatty() else 200)
    if title:
        console.print(Text(_cell(title), style="bold"))
    console.print(table)


def _cell(value: object) -> str:
    return "" if value is None else str(value).translate(_CONTROLS)


def warn(message: str) -> None:
    if listener := LISTENER.get():
        listener.warning(_cell(message))
    else:
        print(f"warning: {_cell(message)}", file=sys.stderr)


def complain(cause: str) -> None:
    print(f"error: {_cell(' '.join(line.strip() for line in cause.splitlines()))}", file=sys.stderr)


@contextmanager
def progress(label: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances the bar. Nothing is drawn unless a person is watching."""
    if total and (listener := LISTENER.get()):
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            listener.progress(done / total)

        yield advance
        return
    if not sys.stderr.isatty():
        yield lambda _amount: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda amount: bar.advance(task, amount)


def log_to_stderr() -> None:
    """For the commands that run as services."""
    import logging

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
    for package in ("smoltwatch", "device", "ingest"):
        logging.getLogger(package).setLevel(logging.INFO)


def stop_on_signal() -> threading.Event:
    """Set by Ctrl-C, or by the service manager."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop

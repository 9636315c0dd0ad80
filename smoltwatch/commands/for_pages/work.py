"""Runs one `estimate` command for a page, and keeps what it would have printed."""

import io
import os
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import chdir, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import typer

from estimators.errors import EstimateError
from fieldrecords.errors import InputError
from fieldrecords.readers.sheets import read_sheet
from fieldrecords.whole_file import write_whole
from ingest.methods import definition
from ingest.methods.definition import Block, Outcome, Total, WantedColumn
from smoltwatch.cli import application
from smoltwatch.terminal import LISTENER

if TYPE_CHECKING:
    from fieldrecords.readers.sheets import Sheet, SheetOptions

LONGEST_S = 3600.0  # so that a fit whose office was killed does not run for ever
_PREVIEW_ROWS = 5
_PROGRESS_EVERY_S = 0.5


class _Page(io.TextIOBase):
    """Stands where the terminal would."""

    def __init__(self, folder: Path) -> None:
        self.outcome = Outcome()
        self._folder, self._noted_s = folder, 0.0

    def write(self, text: str) -> int:
        self.outcome.blocks += [Block(line) for line in text.splitlines() if line.strip()]
        return len(text)

    def table(self, title: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.outcome.blocks.append(Block(title, (*columns,), tuple((*row,) for row in rows)))

    def warning(self, message: str) -> None:
        self.outcome.warnings.append(message)

    def progress(self, share: float) -> None:
        if time.monotonic() - self._noted_s > _PROGRESS_EVERY_S:
            self._noted_s = time.monotonic()
            with suppress(OSError):
                (self._folder / definition.PROGRESS).write_text(str(share))

    def results(self, by_group: Mapping[str, Mapping[str, Any]]) -> None:
        self.outcome.totals = [
            Total(group, result["estimate"], result.get("low"), result.get("high"))
            for group, result in by_group.items()
            if isinstance(result.get("estimate"), int | float)
        ]

    def sheet(
        self,
        path: Path,
        required: Sequence[str],
        optional: Sequence[str],
        options: "SheetOptions",
        found: "Sheet | None",
    ) -> None:
        for spec in (*required, *optional):
            name, header = spec.split("|")[0], None
            with suppress(InputError):  # two columns could be it, which the command will say
                header = found.header(name) if found else None
            self.outcome.wanted.append(WantedColumn(name, spec in required, header))
        with suppress(InputError):
            typed = read_sheet(path, options=type(options)(worksheet=options.worksheet))
            rows = range(min(len(typed), _PREVIEW_ROWS))
            self.outcome.preview = Block(
                f"{len(typed):,} rows", (*typed.headers,), tuple((*typed.texts(r),) for r in rows)
            )


def work_out(folder: Path) -> None:
    limit = threading.Timer(LONGEST_S, os._exit, [1])
    limit.daemon = True
    limit.start()
    method, *rest = msgspec.json.decode((folder / definition.REQUEST).read_bytes(), type=list[str])
    words = ["estimate", method, f"--plot={folder / definition.PLOT}", *rest]
    LISTENER.set(page := _Page(folder))
    try:
        with chdir(folder / definition.FILES), redirect_stdout(page):
            application(words)(words, standalone_mode=False)
    except typer.TyperException as error:
        page.outcome.problem = error.format_message()
    except (InputError, EstimateError, OSError) as error:
        page.outcome.problem = str(error)
    except Exception as error:
        page.outcome.problem = f"smoltwatch has a fault ({error!r}); the office's log has more"
        raise
    finally:
        write_whole(folder / definition.OUTCOME, msgspec.json.encode(page.outcome))

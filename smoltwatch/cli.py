"""The `smoltwatch` command: finds the subcommand, and turns bad input into one line and exit 2."""

import glob
import io
import os
import sqlite3
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from estimators.errors import EstimateError
from fieldrecords.errors import InputError
from smoltwatch.terminal import complain

BAD_INPUT = 2

# As --help lists them: each heading's modules in smoltwatch.commands, and their commands.
Listing = dict[str, dict[str, str]]
_COMMANDS: Listing = {
    "Try it": {"demo": "demo", "init": "init"},
    "Files": {
        "count": "count",
        "calibrate": "calibrate",
        "learn": "learn",
        "read": "read",
        "fish": "fish",
    },
    "At the weir": {"unit": "unit", "doctor": "doctor"},
    "At the office": {
        "office": "office",
        "import_files": "import",
        "export": "export report",
        "provision": "provision",
        "backup": "backup restore resend",
        "account": "account",
    },
}
METHODS: Listing = {
    "Weir counts": {
        "best": "best",
        "nights": "nights",
        "counter": "counter",
        "planning": "effort minutes production",
    },
    "Traps and marks": {n: n for n in ("petersen", "depletion", "stratified", "marks", "trap")},
    "Tagged fish": {"survival": "survival"},
    "Surveys": {n: n for n in ("auc", "redds", "tributary", "snorkel", "juveniles")},
    "Across years": {n: n for n in ("recruits", "eggs", "returns", "smolts", "residence")},
}


def _group(package: str, listing: Listing, asked: str | None, about: str) -> typer.Typer:
    """Only the command that was asked for is imported, unless there is no such command."""
    group = typer.Typer(
        help=about,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
    )
    modules = [
        (heading, module, names.split())
        for heading, section in listing.items()
        for module, names in section.items()
    ]
    for heading, module, _ in [m for m in modules if asked in m[2]] or modules:
        commands: typer.Typer = import_module(f"{package}.{module}").app
        for command in commands.registered_commands:
            command.rich_help_panel = heading
        for subgroup in commands.registered_groups:
            subgroup.rich_help_panel = heading
        group.add_typer(commands)
    return group


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("smoltwatch"))
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print it and exit."
        ),
    ] = False,
) -> None:
    pass


def application(args: Sequence[str]) -> typer.Typer:
    command, method = [*args, None, None][:2]
    listing = {} if command == "estimate" else _COMMANDS
    app = _group(
        "smoltwatch.commands",
        listing,
        command,
        "Count migrating salmon at weirs and estimate the run.",
    )
    app.callback()(_options)
    if command == "estimate" or len(app.registered_groups) > 1:
        about = "Turn a sheet or a log into an estimate."
        estimate = _group("smoltwatch.commands.estimate", METHODS, method, about)
        app.add_typer(estimate, name="estimate", rich_help_panel="Files")
    return app


def expand_wildcards(args: Sequence[str]) -> list[str]:
    """As other systems' shells do before we start. Brackets are part of some recorders' names."""
    expanded = []
    for word in args:
        is_pattern = not word.startswith("-") and any(mark in word for mark in "*?")
        found = glob.glob(word.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += sorted(found) or [word]
    return expanded


def main(args: Sequence[str] | None = None) -> None:
    if args is None:
        args = expand_wildcards(sys.argv[1:]) if sys.platform == "win32" else sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="replace")
    try:
        code = application(args)(args, prog_name="smoltwatch", standalone_mode=False)
        sys.stdout.flush()
    except typer.TyperException as error:
        if cause := error.format_message():  # none when the help has been printed instead
            _refuse(f"{cause} See --help.")
        sys.exit(BAD_INPUT)
    except (InputError, EstimateError) as error:
        _refuse(str(error))
    except sqlite3.DatabaseError as error:
        from fieldrecords.database import is_damage
        from ingest.store.damage import what_to_do

        if not is_damage(error):
            raise
        at_unit = args[0] in ("unit", "doctor")  # which mends its own files as it starts
        _refuse(f"{error}; start the unit again" if at_unit else what_to_do(None, str(error)))
    except ModuleNotFoundError as error:  # a unit has only the libraries that it needs
        _refuse(f"this command needs {error.name}, which is not installed; run it at the office")
    except BrokenPipeError:  # `smoltwatch export ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _refuse(f"{place}{error.strerror or error}")
    sys.exit(code or 0)


def _refuse(cause: str) -> NoReturn:
    complain(cause)
    sys.exit(BAD_INPUT)

"""Reads each `estimate` command's own signature and help, to build its page from."""

import inspect
from collections.abc import Callable, Iterator
from datetime import datetime
from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from typer.models import ArgumentInfo

from ingest.methods.definition import Entry, Example, Method, Option
from smoltwatch.cli import METHODS
from smoltwatch.commands.for_pages.listing import DIRECTIONS, EXAMPLES_FOLDER, LISTED, NO_TOTAL

# A page always draws the plot and shows the tables, and has its own way to name columns.
_NOT_ASKED = ("--json", "--plot", "--column")
_ENTRIES: dict[type, Entry] = {
    Path: "file",
    bool: "tick",
    int: "number",
    float: "number",
    datetime: "date",
}


def describe_methods() -> list[Method]:
    methods = []
    for heading, modules in METHODS.items():
        for module in modules:
            app = import_module(f"smoltwatch.commands.estimate.{module}").app
            methods += [_method(c.name, heading, c.callback) for c in app.registered_commands]
    return methods


def _method(name: str, heading: str, command: Callable[..., None]) -> Method:
    text = (inspect.getdoc(command) or "").replace("SHEET", "The sheet")
    summary, *about = (" ".join(part.split()) for part in text.split("\n\n"))
    options = tuple(_options(command))
    title, given = LISTED.get(name, (name.capitalize(), {}))
    files = {option.name for option in options if option.entry == "file"}
    example = Example(
        {key: str(EXAMPLES_FOLDER / value) for key, value in given.items() if key in files},
        {key: value for key, value in given.items() if key not in files},
    )
    return Method(
        name,
        title,
        heading,
        summary,
        (*about,),
        options,
        example,
        name not in NO_TOTAL,
        DIRECTIONS.get(name),
    )


def _options(command: Callable[..., None]) -> Iterator[Option]:
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        kind, info = get_args(parameter.annotation)
        flag = None
        if not isinstance(info, ArgumentInfo):
            # Inside Annotated, typer keeps a flag that was spelt out where its default would be.
            flag = info.default if isinstance(info.default, str) else f"--{name.replace('_', '-')}"
        if flag in _NOT_ASKED:
            continue
        parts = list(_parts(kind))
        choices = _choices(parts, info.metavar or "")
        entry: Entry = next((_ENTRIES[part] for part in parts if part in _ENTRIES), "text")
        default = parameter.default
        shown = default not in (parameter.empty, None) and entry != "tick"
        yield Option(
            name=flag[2:].replace("-", "_") if flag else name,
            flag=flag,
            help=info.help or "",
            entry="choice" if choices else "column" if info.metavar == "COLUMN" else entry,
            required=default is parameter.empty,
            default=str(default) if shown else "",
            choices=choices,
            several=any(get_origin(part) is list for part in parts),
            of_reading=isinstance(info.rich_help_panel, str),
        )


def _parts(kind: Any) -> Iterator[Any]:
    """The type, and those that it is made of: `list[Path] | None` holds `Path`."""
    yield kind
    if get_origin(kind) is not Literal:
        for inner in get_args(kind):
            yield from _parts(inner)


def _choices(parts: list[Any], metavar: str) -> tuple[str, ...]:
    for part in parts:
        if get_origin(part) is Literal:
            return get_args(part)
        if inspect.isclass(part) and issubclass(part, Enum):
            return tuple(member.value for member in part)
    return tuple(metavar.split("|")) if "|" in metavar else ()

"""Turns a table of the site file into form fields and back, so that each key is defined once."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, time
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.section import Section
from ingest.settings.differences import Key, as_toml
from ingest.settings.editing import value_at
from ingest.web.settings.wording import CHOICES, OTHER_LABELS, WORDS, Words
from ingest.web.site_form import zone_choices

Entry = Literal["text", "number", "date", "choice", "toml"]
_YES_NO = [("true", "Yes"), ("false", "No")]


@dataclass(frozen=True)
class Field:
    name: str  # its key in the table
    words: Words
    entry: Entry
    texts: list[str]  # one, or two for a pair
    choices: list[tuple[str, str]]
    default: str
    is_plain: bool  # shown at once, and not under More
    is_word: bool  # its text is its value, with no quotes

    def names(self) -> list[str]:
        return [f"{self.name}.{place}" for place in range(len(self.texts))]


@dataclass(frozen=True)
class Part:
    """One table of the site file."""

    key: Key
    kind: str
    title: str
    section: Section

    @property
    def id(self) -> str:
        return ".".join(self.key)


def parts_of(site: Site) -> list[Part]:
    parts = [Part(("site",), "site", "Site and season", site.place)]
    for name, unit in site.units.items():
        at = ("units", name)
        parts += [
            Part((*at, "cameras", each), "camera", camera.title or f"Camera {name}/{each}", camera)
            for each, camera in unit.cameras.items()
        ]
        if unit.counter:
            parts.append(Part((*at, "counter"), "counter", f"Counter of {name}", unit.counter))
        parts += [
            Part((*at, "receivers", each), "receiver", f"Receiver {name}/{each}", receiver)
            for each, receiver in unit.receivers.items()
        ]
    if any(unit.receivers for unit in site.units.values()):
        parts.append(Part(("telemetry",), "telemetry", "Telemetry rules", site.telemetry))
    in_field = [name for name in site.units if site.expects_unit(name)]
    parts += [Part(("units", name), "unit", f"Unit {name}", site.units[name]) for name in in_field]
    if in_field:
        parts.append(Part(("broker",), "broker", "Link to the units", site.broker))
        parts.append(Part(("alerts",), "alerts", "Alerts", site.alerts))
    return parts


def fields_of(site: Site, part: Part) -> list[Field]:
    table, named = value_at(site.text, part.key) or {}, WORDS.get(part.kind, {})
    infos = {info.alias or name: info for name, info in type(part.section).model_fields.items()}
    return [
        _field(name, infos[name], table.get(name), named.get(name))
        for name in {**named, **infos}
        if name in infos
        and not _holds_tables(infos[name])
        and (part.kind, name) != ("site", "name")
    ]


def as_typed(fields: list[Field], posted: Mapping[str, str]) -> list[Field]:
    return [replace(f, texts=[posted.get(name, "") for name in f.names()]) for f in fields]


def changes_in(part: Part, fields: list[Field], posted: Mapping[str, str]) -> dict[Key, Any]:
    """Only what the person changed, so that another's change to another key stands."""
    changes = {}
    for field in fields:
        texts = [posted.get(name, posted.get(f"was.{name}", "")).strip() for name in field.names()]
        if texts != [posted.get(f"was.{name}", "") for name in field.names()]:
            if any(texts) and not all(texts):
                raise InputError(f"{field.words.label}: give both, or neither")
            values = [_value(field, text) for text in texts]
            changes[(*part.key, field.name)] = values if values[1:] and all(texts) else values[0]
    return changes


def label_of(key: Key) -> str:
    """A key in plain words, after the instrument that it belongs to."""
    kinds = {"cameras": "camera", "receivers": "receiver"}
    kind = key[0] if key[0] != "units" else kinds.get(key[2], key[2]) if key[3:] else "unit"
    words = WORDS.get(kind, {}).get(key[-1])
    label = words.label if words else OTHER_LABELS.get(key[-1], key[-1])
    owner = "/".join(name for name in key[1:-1] if name not in kinds)
    return f"{owner}: {label}" if owner else label


def _field(name: str, info: FieldInfo, value: Any, words: Words | None) -> Field:
    kinds = _kinds(info.annotation)
    pair = get_args(kinds[0]) if get_origin(kinds[0]) is tuple else ()
    choices: list[tuple[str, str]] = []
    entry: Entry = "toml"
    is_word = False
    if name == "timezone":
        entry, choices, is_word = "choice", zone_choices(), True
    elif kinds == [bool]:
        entry, choices = "choice", _YES_NO
    elif all(get_origin(kind) is Literal for kind in kinds):
        entry, is_word = "choice", True
        choices = [(c, CHOICES.get((name, c), str(c).capitalize())) for c in get_args(kinds[0])]
    elif set(kinds) <= {int, float}:
        entry = "number"
    elif kinds[0] in (str, Path) or name == "night":
        entry, is_word = "text", True
    elif pair == (date, date):
        entry = "date"
    default = info.default if info.default is not PydanticUndefined else None
    if pair and entry != "toml":
        texts = [_text(each, is_word) for each in value or default or (None, None)]
        default = None
    else:
        texts = [_text(value, is_word)]
    shown_default = _text(default, is_word) if default not in ((), {}) else ""
    if entry == "choice" and texts[0] and texts[0] not in dict(choices):
        choices = [(texts[0], texts[0]), *choices]
    said = words or Words(OTHER_LABELS.get(name, name))
    return Field(name, said, entry, texts, choices, shown_default, words is not None, is_word)


def _kinds(annotation: Any) -> list[Any]:
    """The types that it may have, without their limits, and without None."""
    if get_origin(annotation) is Annotated:
        return _kinds(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [kind for each in get_args(annotation) for kind in _kinds(each)]
    return [] if annotation is NoneType else [annotation]


def _holds_tables(info: FieldInfo) -> bool:
    kind = _kinds(info.annotation)[0]
    inner = get_args(kind)[1] if get_origin(kind) is dict else kind
    return isinstance(inner, type) and issubclass(inner, Section)


def _text(value: Any, is_word: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, time):
        return f"{value:%H:%M}"
    return str(value) if is_word or isinstance(value, Path) else as_toml(value)


def _value(field: Field, text: str) -> Any:
    if field.is_word or not text:
        return text or None
    try:
        return float(text) if field.entry == "number" else tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        wanted = {"number": "a number", "date": "a date"}.get(field.entry, "as a site file has it")
        raise InputError(f"{field.words.label}: {text[:60]!r} is not {wanted}") from None

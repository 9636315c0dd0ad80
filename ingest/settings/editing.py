"""Changes values in a site file's text, and keeps its comments and layout."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from fieldrecords.errors import InputError
from ingest.settings.differences import Key, as_toml, differences

# None removes the key, so that its default applies. An empty dict makes an empty table.
Changes = Mapping[Key, Any]


def edited(text: str, changes: Changes) -> str:
    for key, value in changes.items():
        value = _plain(value)
        if value != value_at(text, key):
            text = _with_value(text, key, value)
    return text


def with_changes_from(text: str, origin_text: str, other_text: str) -> str:
    """Of two versions with one origin, `text` takes the other's changes to keys that it left."""
    own, origin, other = map(tomllib.loads, (text, origin_text, other_text))
    return edited(text, dict(_to_carry(own, origin, other)))


def _to_carry(own: Any, origin: Any, other: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    if other in (origin, own):
        return
    is_new_table = own is None and origin is None and other != {}
    if isinstance(other, dict) and (isinstance(own, dict) or is_new_table):
        tables = own or {}, origin if isinstance(origin, dict) else {}, other
        for name in tables[1] | other:
            own_value, origin_value, other_value = (table.get(name) for table in tables)
            yield from _to_carry(own_value, origin_value, other_value, (*key, name))
    elif own == origin:
        yield key, other


def _with_value(text: str, key: Key, value: Any) -> str:
    """Among dotted keys tomlkit can put a new table in the wrong place, so the result is read."""
    for inline in (False, True):
        document = tomlkit.parse(text)
        with suppress(TOMLKitError, ValueError, TypeError):
            _put(document, key, value, inline)
            later = tomlkit.dumps(document)
            others = (d.key for d in differences(text, later) if {} not in (d.earlier, d.later))
            if value_at(later, key) == value and all(k[: len(key)] == key for k in others):
                return later
    raise InputError(f"{'.'.join(key)} cannot be changed from here: edit the site file's text")


def value_at(text: str, key: Key) -> Any:
    found: Any = tomllib.loads(text)
    for name in key:
        found = found.get(name) if isinstance(found, dict) else None
    return found


def _put(table: Any, key: Key, value: Any, inline: bool) -> None:
    for depth, name in enumerate(key[:-1]):
        if name not in table:
            only_holds_tables = depth < len(key) - 2 or value == {}
            inline = inline or isinstance(table, InlineTable)
            table[name] = tomlkit.inline_table() if inline else tomlkit.table(only_holds_tables)
        table = table[name]
    if value is None:
        del table[key[-1]]
    elif value == {} and not inline:
        table[key[-1]] = {}
    else:
        table[key[-1]] = tomlkit.value(as_toml(value))


def _plain(value: Any) -> Any:
    """As TOML would give it back, with 300.0 written as a person would."""
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value

"""What differs between two versions of a site file. Comments and layout are no difference."""

import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit

Key = tuple[str, ...]  # ("units", "weir", "cameras", "A", "sill")

_SECRETS = {("alerts", "webhook")}


@dataclass(frozen=True)
class Difference:
    """None stands for a key that is not given."""

    key: Key
    earlier: Any
    later: Any

    @property
    def shown(self) -> tuple[str, str]:
        """Both values, as the site file writes them."""
        return _shown(self.key, self.earlier), _shown(self.key, self.later)

    def __str__(self) -> str:
        return "{}: {} -> {}".format(".".join(self.key), *self.shown)


def differences(earlier_text: str, later_text: str) -> list[Difference]:
    earlier, later = (dict(_values(tomllib.loads(text))) for text in (earlier_text, later_text))
    return [
        Difference(key, earlier.get(key), later.get(key))
        for key in earlier | later
        if earlier.get(key) != later.get(key)
    ]


def _values(table: dict[str, Any], within: Key = ()) -> Iterator[tuple[Key, Any]]:
    for name, value in table.items():
        if isinstance(value, dict) and value:
            yield from _values(value, (*within, name))
        else:
            yield (*within, name), value


def _shown(key: Key, value: Any) -> str:
    if value is None:
        return "not set"
    return "(a secret)" if key in _SECRETS else as_toml(value)


def as_toml(value: Any) -> str:
    """On one line."""
    holder = tomlkit.array()
    holder.append(value)
    return holder[0].as_string()  # type: ignore[no-any-return]

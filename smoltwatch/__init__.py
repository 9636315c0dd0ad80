"""Count migrating salmon and steelhead at weirs, and estimate the run.

The public names are listed once, in `__init__.pyi`, where editors and type checkers find them too.
Each is imported on first use, so that a unit loads only what it needs.
"""

import re as _re
from importlib import import_module as _import_module
from importlib.util import find_spec as _find_spec
from pathlib import Path as _Path

_STUB = _Path(__file__).with_suffix(".pyi")
_HOMES = {
    name: module
    for module, name in _re.findall(r"(?m)^from (\S+) import (\w+) as", _STUB.read_text("utf-8"))
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("smoltwatch")
    if name not in _HOMES:
        raise AttributeError(f"module 'smoltwatch' has no attribute {name!r}")
    package = _HOMES[name].partition(".")[0]
    _check_not_hidden(package)
    if package == "counting":
        _check_not_hidden("fieldrecords")
    return getattr(_import_module(_HOMES[name]), name)


def _check_not_hidden(package: str) -> None:
    """Python looks beside the user's script first, so a file there can stand in for one of ours."""
    found = _find_spec(package)
    if (
        found
        and found.origin
        and _Path(found.origin).resolve().parents[1:2] != (_STUB.resolve().parents[1],)
    ):
        raise ImportError(
            f"{found.origin} hides smoltwatch's own package {package!r}, which has the same name. "
            "Give yours another name."
        )


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

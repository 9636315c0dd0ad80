"""Keeps a unit's processes small."""

import ctypes
import importlib
import sys
from functools import cache
from typing import Any

# sqlite-utils loads both if they are installed, only to name their column types: 55 MB.
_UNUSED = ("numpy", "pandas")


def load_sqlite_utils_alone() -> None:
    """Call it before any other thread starts. Both can be imported as usual afterwards."""
    modules: dict[str, Any] = sys.modules
    hidden = [name for name in _UNUSED if name not in modules]
    modules.update(dict.fromkeys(hidden))  # importing a None raises ImportError
    try:
        importlib.import_module("sqlite_utils")
    finally:
        for name in hidden:
            del modules[name]


def give_back_freed_memory() -> None:
    """Encoders that come and go leave holes in the heap, which glibc keeps until it is asked."""
    if trim := _malloc_trim():
        trim(0)


@cache
def _malloc_trim() -> Any:
    return getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None

"""A command's help and messages, reworded for a page that has fields in place of flags."""

import re

from markupsafe import Markup, escape

# A header in a message is quoted as it would be for a terminal.
_COLUMN = re.compile(r"--column (?:'(\w+)=([^']*)'|(\w+)=(\S*?)(?=[.,;]?(?:\s|$)))")
_FLAG = re.compile(r"(?<![\w-])--([a-z][a-z-]*)(?![\w-])")
_MISSING = re.compile(r"(.*?): no column .* Say which header holds \w+, as in (.*)", re.DOTALL)


def for_a_page(text: str) -> Markup:
    """`--stream-life` becomes the field “Stream life”, and backticks become code."""
    if missing := _MISSING.fullmatch(text):
        wanted = " and ".join(_label(m[1] or m[3]) for m in _COLUMN.finditer(missing[2]))
        text = f"Choose below which column of {missing[1]} holds {wanted}, and estimate again."
    text = _FLAG.sub(lambda flag: _label(flag[1]), _COLUMN.sub(_column_choice, text))
    # Given a Markup, re.sub would escape the tags too.
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _column_choice(flag: re.Match[str]) -> str:
    ours, header = flag[1] or flag[3], flag[2] or flag[4]
    chosen = "a column" if header in ("", "HEADER") else f"the column “{header}”"
    return f"{chosen} as {_label(ours)}"


def _label(name: str) -> str:
    return f"“{re.sub('[-_]', ' ', name).capitalize()}”"

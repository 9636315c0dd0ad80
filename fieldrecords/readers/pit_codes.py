"""A PIT tag's code. It is written in several ways, and kept as PTAGIS has it: `3DD.003E04BB21`.

ISO 11784 gives a tag 10 bits for its maker and 38 for its number. Readers print them in
hexadecimal, or in decimal as `989.001040497441`. Older 125 kHz tags have ten hexadecimal digits.
"""

import re

TEST_TAG_PREFIX = "3E7."  # maker 999, which ISO 11784 sets aside for test tags

_HEXADECIMAL = re.compile(r"([0-3][0-9A-F]{2})[._]?([0-3][0-9A-F]{9})")
_DECIMAL = re.compile(r"([0-9]{3})[._ ]?([0-9]{12})")
_OLDER = re.compile(r"(?=.*[A-F])[0-9A-F]{10}")
_LARGEST_NUMBER = 2**38 - 1


def pit_code(text: str) -> str | None:
    """None for text that is no PIT code."""
    text = text.upper()
    if decimal := _DECIMAL.fullmatch(text):
        maker, number = int(decimal[1]), int(decimal[2])
        return f"{maker:03X}.{number:010X}" if number <= _LARGEST_NUMBER else None
    if hexadecimal := _HEXADECIMAL.fullmatch(text):
        return f"{hexadecimal[1]}.{hexadecimal[2]}"
    return text if _OLDER.fullmatch(text) else None


def typed_pit_code(text: str) -> str | None:
    """Also from a spreadsheet, which takes a decimal code for a number and drops its last zeros."""
    if re.fullmatch(r"9[0-9]{2}\.[0-9]{6,11}", text) and not _HEXADECIMAL.fullmatch(text):
        text = text.ljust(16, "0")
    return pit_code(text)

"""Writes a commented site file to start from."""

import json
import re
from contextlib import suppress
from datetime import date
from pathlib import Path

import tzlocal

from fieldrecords.errors import InputError
from fieldrecords.site import Site, parse_site
from fieldrecords.site.section import check_zone
from firmware_configs import filled


def write_starter(
    path: Path, kind: str, *, name: str | None, zone: str | None, url: str, today: date
) -> Site:
    """`kind` names a file in firmware_configs/sites. The season is the next one, in spring."""
    if not (zone := zone or machine_zone()):
        raise InputError("this machine does not say its time zone: give it, as --tz Europe/Dublin")
    example = filled(f"sites/{kind}.toml")
    last_night = parse_site(example, path).place.season[1]
    year = today.year + ((today.month, today.day) > (last_night.month, last_night.day))
    text = example.replace(f"{last_night.year}-", f"{year}-")
    name = name or re.sub(r"[^\w.-]+", "-", path.stem).strip(".-")
    for key, value in (("name", name), ("timezone", zone), ("url", url)):
        line = re.search(rf'(?m)^{key} = "[^"]*"', text)
        assert line
        text = text.replace(line[0], f"{key} = {json.dumps(value, ensure_ascii=False)}", 1)
    site = parse_site(text, path)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path}: it exists already, and has been left as it is") from None
    return site


def machine_zone() -> str | None:
    """None where the system does not say, since a guess would file fish under the wrong hours."""
    with suppress(ValueError, LookupError, OSError):
        return check_zone(tzlocal.get_localzone_name() or "")
    return None

"""The sheets of `estimate juveniles`, read into the model's inputs."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from estimators.models.juveniles_inputs import (
    WHOLE_RIVER,
    Experiment,
    IndexSite,
    Survey,
    check_experiments,
    count_by_age,
)
from fieldrecords.readers.sheets import AMOUNT, COUNT, TEXT, Sheet, keyword, one_of
from ingest.sheets.methods.lines import naming_lines

_GEAR, _REACH = "gear|method", "reach|stratum"
# For each sheet, the columns that it must have and those that it may.
COLUMNS: dict[str, tuple[list[str], list[str]]] = {
    "experiments": ([_GEAR, "marked|marks", "recaptured|recaptures|recaps"], ["age"]),
    "sites": ([_GEAR, "length_m|length"], [_REACH, "site", "year", "season", "youngest_age"]),
    "reaches": (["shoreline_m|shoreline"], [_REACH]),
    "lengths": (
        ["site", "length_mm|fork_length_mm|fork_length"],
        ["count", _GEAR, _REACH, "year", "season"],
    ),
    "ages": (["age", "max_length_mm|max_length"], ["year", "season"]),
    "eggs": (["year|brood_year", "eggs"], []),
}
_SITE_KEYS = ("site", "reach", "gear", "year", "season")
_SEASON = one_of("spring", "summer", "fall|autumn")
_GEAR_NAMES = {"ef": "electrofishing"} | dict.fromkeys(
    ("sn", "snorkeling", "snorkelling"), "snorkel"
)


def _column(sheet: Sheet, name: str) -> list[Any]:
    """One of the columns that tie sheets together, spelt the same way in them all."""
    if name == "year":
        return sheet.values_or_none(name, COUNT)
    if name == "season":
        return sheet.values_or_none(name, _SEASON)
    words = [text and text.casefold() for text in sheet.values_or_none(name, TEXT)]
    return [word and _GEAR_NAMES.get(word, word) for word in words] if name == "gear" else words


def _gears(sheet: Sheet) -> list[str]:
    sheet.values("gear", TEXT)
    return _column(sheet, "gear")


def _ages(sheet: Sheet) -> list[int]:
    """1, 1+ and "age 1" are all age 1. Without the column, all ages are one class."""
    if not sheet.has("age"):
        return [0] * len(sheet)
    ages = []
    for row, text in enumerate(sheet.values("age", TEXT)):
        if not (age := re.fullmatch(r"(?:age[ _-]?)?(\d{1,2})(?:[.,]0+| ?\+)?", text.casefold())):
            raise sheet.error(f"{text[:40]!r} is not an age such as 0, 1 or 1+", row, "age")
        ages.append(int(age[1]))
    return ages


def read_experiments(sheet: Sheet) -> list[Experiment]:
    marked, recaptured = sheet.values("marked", COUNT), sheet.values("recaptured", COUNT)
    experiments = list(map(Experiment, _gears(sheet), marked, recaptured, _ages(sheet)))
    with naming_lines(sheet):
        check_experiments(experiments)
    return experiments


def read_reaches(sheet: Sheet) -> dict[str, float]:
    names = sheet.values("reach", TEXT) if sheet.has("reach") else [WHOLE_RIVER] * len(sheet)
    return _positive_by_key(sheet, "reach", names, "shoreline_m")


def read_eggs(sheet: Sheet) -> dict[int, float]:
    return _positive_by_key(sheet, "year", sheet.values("year", COUNT), "eggs")


def _positive_by_key(sheet: Sheet, what: str, keys: Sequence[Any], column: str) -> dict[Any, float]:
    amounts = sheet.values(column, AMOUNT)
    seen = set()
    for row, key in enumerate(keys):
        identity = str(key).casefold()
        if identity in seen:
            raise sheet.error(f"{what} {key!r} is here twice", row)
        if not amounts[row]:
            raise sheet.error("must be above 0", row, column)
        seen.add(identity)
    return dict(zip(keys, amounts, strict=True))


def in_known_reaches(sites: Sequence[IndexSite], reaches: Mapping[str, float]) -> list[IndexSite]:
    """The sites with their reaches spelt as the sheet of reaches spells them."""
    spelling = {name.casefold(): name for name in reaches}
    if len(reaches) == 1:
        spelling[WHOLE_RIVER] = next(iter(reaches))
    if list(reaches) == [WHOLE_RIVER]:
        return [replace(site, reach=WHOLE_RIVER) for site in sites]
    return [replace(site, reach=spelling.get(site.reach.casefold(), site.reach)) for site in sites]


def read_sites(sheets: Mapping[str, Sheet]) -> tuple[list[IndexSite], list[str]]:
    """The index sites, and a note of any fish that were left out."""
    sheet = sheets["sites"]
    if sheet.has("site"):
        _rows_by_site(sheet, [name for name in _SITE_KEYS if sheet.has(name)])
    surveys: Sequence[Survey | None] = [None] * len(sheet)
    if sheet.has("year") or sheet.has("season"):
        surveys = list(map(Survey, sheet.values("year", COUNT), sheet.values("season", _SEASON)))
    reaches = [WHOLE_RIVER] * len(sheet)
    if sheet.has("reach") or len(sheets["reaches"]) > 1:
        reaches = sheet.values("reach", TEXT)
    counts, too_long = (
        _aged_by_length(sheets, surveys) if "lengths" in sheets else (_counts(sheet), 0)
    )
    for row, youngest in enumerate(sheet.values_or_none("youngest_age", COUNT)):
        counts[row] = {age: n for age, n in counts[row].items() if age >= (youngest or 0)}
    lengths_m = sheet.values("length_m", AMOUNT)
    notes = [f"{too_long} fish longer than the oldest age's cut-off were left out"]
    sites = list(map(IndexSite, _gears(sheet), lengths_m, counts, reaches, surveys))
    return sites, notes if too_long else []


def _counts(sheet: Sheet) -> list[dict[int, int]]:
    by_age = {
        int(age[1]): sheet.values_or_none(header, COUNT)
        for header in sheet.headers
        if (age := re.fullmatch(r"age_?(\d{1,2})", keyword(header)))
    }
    if not by_age:
        raise sheet.error("it needs counts in columns age_0, age_1 and so on, or --lengths")
    return [
        {age: count for age, column in by_age.items() if (count := column[row]) is not None}
        for row in range(len(sheet))
    ]


def _rows_by_site(sites: Sheet, columns: Sequence[str]) -> dict[tuple[Any, ...], int]:
    sites.values("site", TEXT)
    rows: dict[tuple[Any, ...], int] = {}
    for row, key in enumerate(zip(*(_column(sites, name) for name in columns), strict=True)):
        if (first := rows.setdefault(key, row)) != row:
            raise sites.error(f"line {sites.lines[first]} has the same {', '.join(columns)}", row)
    return rows


def _aged_by_length(
    sheets: Mapping[str, Sheet], surveys: Sequence[Survey | None]
) -> tuple[list[dict[int, int]], int]:
    sites, lengths = sheets["sites"], sheets["lengths"]
    shared = [name for name in _SITE_KEYS if sites.has(name) and lengths.has(name)]
    row_of_site = _rows_by_site(sites, shared)
    numbers = lengths.values("count", COUNT) if lengths.has("count") else [1] * len(lengths)
    measured = lengths.values("length_mm", AMOUNT)
    fish = defaultdict(list)
    for row, key in enumerate(zip(*(_column(lengths, name) for name in shared), strict=True)):
        if key not in row_of_site:
            raise lengths.error(f"{sites.name} has no site with this {', '.join(shared)}", row)
        if not measured[row]:
            raise lengths.error("must be above 0", row, "length_mm")
        fish[row_of_site[key]].append((measured[row], numbers[row]))

    cutoffs = {survey: _cutoffs(sheets["ages"], survey) for survey in dict.fromkeys(surveys)}
    with naming_lines(sheets["ages"]):
        aged = [count_by_age(fish[row], cutoffs[survey]) for row, survey in enumerate(surveys)]
    return [counts for counts, _ in aged], sum(too_long for _, too_long in aged)


def _cutoffs(sheet: Sheet, survey: Survey | None) -> dict[int, float]:
    """A row with no year, or no season, holds for all."""
    year, season = survey or (None, None)
    when = zip(_column(sheet, "year"), _column(sheet, "season"), strict=True)
    rows = [row for row, (y, s) in enumerate(when) if y in (None, year) and s in (None, season)]
    if not rows:
        raise sheet.error(f"it has no cut-offs for {survey or 'sites with no year and season'}")
    own = sheet.take(rows)
    return _positive_by_key(own, "age", _ages(own), "max_length_mm")


def pooled_rivers(sheets: Mapping[str, Sheet]) -> list[str]:
    return [
        f"{sheet.name} names several rivers, which were pooled: --by river keeps them apart"
        for sheet in sheets.values()
        if len(set(filter(None, sheet.labels("river")))) > 1
    ]

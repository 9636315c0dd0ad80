"""The sheets of `estimate snorkel`, read into the model's inputs."""

from collections.abc import Sequence
from datetime import date

from estimators.models.snorkel_inputs import (
    AnglerCatch,
    Origin,
    RunWindow,
    Swim,
    TaggedFish,
    check_catch,
    check_fish,
    tags_present,
)
from fieldrecords.readers.sheets import AMOUNT, COUNT, DATE, TEXT, Sheet, one_of
from ingest.sheets.methods.lines import naming_lines

SWIM_COLUMNS = (
    ["date|survey_date", "untagged|unmarked|no_tag"],
    [
        "tags_seen",
        "tags_present",
        "hatchery_tags_seen",
        "hatchery_tags_present",
        "visibility_m|visibility",
        "discharge_m3s|discharge",
    ],
)
FISH_COLUMNS = (
    ["entry", "departure"],
    ["tag", "origin", "sex", "released", "present_from", "survey_life_days|survey_life"],
)
CATCH_COLUMNS = ["date", "wild", "hatchery"]
_ORIGIN = one_of("wild|w|natural|n", "hatchery|h", "unknown|u")
# A tag list's sex is free text, and serves only the sub-models, so any other word is unknown.
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}


def read_fish(sheet: Sheet, window: RunWindow) -> list[TaggedFish]:
    entries, departures, released, present_from = (
        sheet.values_or_none(column, DATE)
        for column in ("entry", "departure", "released", "present_from")
    )
    lives = sheet.values_or_none("survey_life_days", AMOUNT)
    origins, sexes = sheet.values_or_none("origin", _ORIGIN), sheet.values_or_none("sex", TEXT)
    fish = []
    for row, (entry, departure) in enumerate(zip(entries, departures, strict=True)):
        if entry and departure and not sheet.has("survey_life_days"):
            lives[row] = (departure - entry).days
        # A fish that left without ever entering was tagged inside the survey area.
        since = present_from[row] or entry or (released[row] if departure else None)
        origin: Origin = "hatchery" if origins[row] == "hatchery" else "wild"
        sex = _SEXES.get((sexes[row] or "").casefold())
        fish.append(TaggedFish(origin, entry, departure, lives[row], since, sex))
    _refuse_repeats(sheet, fish)
    with naming_lines(sheet):
        check_fish(fish, window)
    return fish


def _refuse_repeats(sheet: Sheet, fish: Sequence[TaggedFish]) -> None:
    seen = set()
    for row, (tag, one) in enumerate(zip(sheet.values_or_none("tag", TEXT), fish, strict=True)):
        if tag and (tag, one) in seen:
            raise sheet.error(f"tag {tag!r} is here twice with the same dates", row)
        seen.add((tag, one))


def read_swims(sheet: Sheet, fish: Sequence[TaggedFish], window: RunWindow) -> list[Swim]:
    """Tags present come from the tagged fish, except where the sheet gives them."""
    dates, untagged = sheet.values("date", DATE), sheet.values("untagged", COUNT)
    seen, present, hatchery_seen, hatchery_present = (
        sheet.values_or_none(column, COUNT)
        for column in ("tags_seen", "tags_present", "hatchery_tags_seen", "hatchery_tags_present")
    )
    swims = []
    for row, (day, clarity) in enumerate(zip(dates, _clarities(sheet), strict=True)):
        tags, hatchery_tags = present[row], hatchery_present[row]
        if tags is None:
            heard = tags_present(fish, day, window)
            tags, hatchery_tags = len(heard), sum(one.origin == "hatchery" for one in heard)
        if tags and seen[row] is None:
            raise sheet.error(f"{tags} tags were present, so tags_seen is needed (0 for none)", row)
        swims.append(
            Swim(
                day, untagged[row], seen[row] or 0, tags, clarity, hatchery_seen[row], hatchery_tags
            )
        )
    return swims


def _clarities(sheet: Sheet) -> list[float | None]:
    columns = {
        name: sheet.values_or_none(name, AMOUNT) for name in ("visibility_m", "discharge_m3s")
    }
    if sheet.has("visibility_m") != sheet.has("discharge_m3s"):
        raise sheet.error("give both visibility_m and discharge_m3s, or neither")
    for name, values in columns.items():
        if 0 in values:
            raise sheet.error("must be above 0, or empty if unknown", values.index(0), name)
    return [
        visibility / discharge if visibility and discharge else None
        for visibility, discharge in zip(*columns.values(), strict=True)
    ]


def read_catch(sheet: Sheet, window: RunWindow) -> list[AnglerCatch]:
    dates: list[date] = sheet.values("date", DATE)
    catch = list(
        map(AnglerCatch, dates, sheet.values("wild", COUNT), sheet.values("hatchery", COUNT))
    )
    with naming_lines(sheet):
        check_catch(catch, window)
    return catch


def run_year(swims: Sheet, window: RunWindow) -> int:
    first, *others = (window.year(day) for day in swims.values("date", DATE))
    for row, year in enumerate(others, start=1):
        if year != first:
            raise swims.error(f"this swim is in the run of {year}, and its group in {first}'s", row)
    return first

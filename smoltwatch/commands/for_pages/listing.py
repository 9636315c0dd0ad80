"""What a method's page needs that its command does not: a title and a worked example."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).parents[2]
# The manual's examples, which a wheel carries inside the package.
EXAMPLES_FOLDER = next(
    (folder for folder in [_PACKAGE / "examples"] if folder.is_dir()),
    _PACKAGE.parent / "docs" / "examples",
)

_NIGHTS = {"sheet": "simulated_nights.csv"}
LISTED: dict[str, tuple[str, dict[str, str]]] = {
    "best": ("Best estimate from nightly counts", _NIGHTS),
    "nights": ("Nightly counts", _NIGHTS),
    "counter": ("Resistivity counter", {"logs": "made_up_counter.txt", "min_pss": "50"}),
    "effort": ("Sampling fewer nights", _NIGHTS),
    "minutes": (
        "Counting part of each hour",
        {"sheet": "made_up_short_counts.csv", "short": "short", "full": "full"},
    ),
    "production": ("Production", _NIGHTS | {"daytime_share": "0.22", "hectares": "100"}),
    "petersen": ("Petersen mark-recapture", {"sheet": "betsie_mark_recapture.csv", "by": "year"}),
    "depletion": ("Depletion", {"sheet": "made_up_depletion.csv"}),
    "stratified": ("Stratified mark-recapture", {"sheet": "englishman_strata.csv"}),
    "marks": ("Marks to release", {"sheet": "englishman_plan.csv"}),
    "trap": (
        "Screw trap",
        {"sheet": "simulated_sets.csv", "releases": "simulated_releases.csv"}
        | {"latitude": "48.84", "longitude": "-122.59", "tz": "America/Los_Angeles"},
    ),
    "survival": (
        "Survival between stations",
        {"sheet": "simulated_histories.csv", "stations": "trap,bridge,weir,estuary"},
    ),
    "auc": (
        "Area under the curve",
        {"sheet": "williams_surveys.csv", "stream_life": "14", "stream_life_se": "0.8"},
    ),
    "redds": ("Redd counts", {"sheet": "brohm_redds.csv"}),
    "tributary": ("A tributary's share", {"sheet": "brohm_tags.csv", "by": "year"}),
    "snorkel": (
        "Snorkel counts",
        {"sheet": "cheakamus_2011_swims.csv", "fish": "cheakamus_2011_fish.csv"}
        | {"catch": "cheakamus_2011_catch.csv", "detection_curve": "0.37,3.66"},
    ),
    "juveniles": (
        "Juvenile surveys",
        {"sheet": "simulated_experiments.csv", "sites": "simulated_sites.csv"}
        | {"reaches": "simulated_reaches.csv", "eggs": "simulated_eggs.csv"},
    ),
    "recruits": ("Recruits", {"sheet": "cheakamus_recruits.csv", "repeat_spawners": "0.15"}),
    "eggs": ("Egg deposition", {"sheet": "cheakamus_eggs.csv"}),
    "returns": ("Return rates", {"sheet": "cheakamus_returns.csv", "survival_ratio": "2.5"}),
    "smolts": ("Smolts from spring parr", {"sheet": "cheakamus_smolts.csv"}),
    "residence": ("Residence time", {"sheet": "made_up_stays.csv"}),
}

# These plan a study or give a rate. They have no number of fish to add to a season's results.
NO_TOTAL = {
    "effort",
    "minutes",
    "marks",
    "survival",
    "recruits",
    "eggs",
    "returns",
    "smolts",
    "residence",
}

# Adults go up and young fish go down, and a chart must not set one against the other.
DIRECTIONS: dict[str, Literal["up", "down"]] = {
    **dict.fromkeys(("counter", "auc", "redds", "tributary", "snorkel"), "up"),
    **dict.fromkeys(("trap", "depletion", "juveniles"), "down"),
}

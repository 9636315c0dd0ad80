"""What agencies call a day's count and its method, for the commands and the office alike."""

from collections.abc import Sequence
from itertools import pairwise

from fieldrecords.readers.sheets import Sheet, one_of

COUNT_HEADERS = (
    "count|counts|fish_count|daily_count|fish|smolts|passage|daily_passage|daily|daily_total"
    "|net_count|net_passage|net|net_upstream|fish_passed|number_of_fish|num_fish|n_fish"
    "|daily_escapement|escapement|number|n|catch|total_count|total"
)
# Counts by machine are "video" and counts by eye "visual", whatever the structure is called.
METHOD = one_of(
    "video|camera|photo|sonar|didson|aris|bendix|counter|video_weir|vaki",
    "visual|observer|weir|tower|counting_tower|fence|ladder|fishway|window|manual",
    "trap|ef|electrofishing",
)
FEWEST_RISING_DAYS = 14  # a real run does not rise for so long without one fall


def running_total_warning(sheet: Sheet, counts: Sequence[float | None]) -> list[str]:
    """Agencies publish the season's running total beside each day's count, or instead of it."""
    steps = [b - a for a, b in pairwise(count for count in counts if count is not None)]
    if sum(step > 0 for step in steps) < FEWEST_RISING_DAYS or min(steps) < 0:
        return []
    return [
        f"the column {sheet.header('count')!r} never falls, so it may be a running total, which "
        "must not be added up; choose each day's own count with --column count=HEADER"
    ]

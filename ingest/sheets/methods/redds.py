"""From a sheet of redd surveys, or of visits to single redds, to the new redds of each date."""

from collections import Counter
from datetime import date

from estimators.redds import ReddSurvey
from fieldrecords.readers.sheets import COUNT, DATE, Sheet, is_placeholder
from fieldrecords.readers.sheets.headers import DATE_HEADERS, find_column

_COUNT = "redds|new_redds|redd_count|new_redd_count|number_of_redds"
_NAME = "redd_id|redd_name|redd_code|redd|redd_number|redd_no"
_PLACE = "reach|stream|river|section"
# "redds" is required, and a column of names will do for it.
COLUMNS = ([f"{_COUNT}|{_NAME}"], [DATE_HEADERS, _NAME, _PLACE])


def redd_surveys(sheet: Sheet) -> tuple[list[ReddSurvey], list[str]]:
    """The surveys, and warnings. A redd that is visited again counts on its first date alone."""
    dates = sheet.values_or_none("date", DATE)
    chosen = sheet.aliases["redds"].startswith("=")
    says_new = bool(find_column(sheet.headers, "redds|new_redds|new_redd_count"))
    if chosen or says_new or not sheet.has("redd_id"):
        return list(map(ReddSurvey, dates, sheet.values("redds", COUNT))), []
    # Beside a name, a count of 0 marks a survey that found nothing.
    has_count = sheet.place("redds") != sheet.place("redd_id")
    counts = sheet.values_or_none("redds", COUNT) if has_count else [None] * len(sheet)
    first_seen: dict[tuple[str | None, str], date | None] = {}
    new: Counter[date | None] = Counter(dict.fromkeys(dates, 0))
    rows = zip(dates, sheet.labels("reach"), sheet.labels("redd_id"), counts, strict=True)
    unnamed = 0
    for day, reach, name, count in rows:
        if name is None or is_placeholder(name):
            new[day] += count or 0
            unnamed += count is None
        elif count != 0:
            earlier = first_seen.setdefault((reach, name), day)
            first_seen[reach, name] = min(filter(None, (earlier, day)), default=None)
    new.update(first_seen.values())
    warnings = []
    if unnamed:
        warnings.append(f"rows that name no redd are taken as surveys that found none: {unnamed:,}")
    if shared := sum(n > 1 for n in Counter(name for _, name in first_seen).values()):
        warnings.append(
            f"names that come in more than one {sheet.header('reach')} are counted as a redd in "
            f"each: {shared:,}; if they are the same redds, give --column reach="
        )
    days = sorted(new, key=lambda day: day or date.min)
    return [ReddSurvey(day, new[day]) for day in days], warnings

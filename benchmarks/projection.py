"""The in-season projection on Situk and Burrishoole, with each year left out in turn."""

import sys
from datetime import timedelta

import numpy as np

from benchmarks.harness import public_data, report
from benchmarks.inputs import runs
from estimators.across_years.projection import on_calendar_of, project_total
from estimators.errors import EstimateError
from fieldrecords.readers.sheets import COUNT, DATE, read_sheet

STAGES = (0.25, 0.5, 0.75)


def situk():
    sheet = read_sheet(public_data(f"weirs/{runs.WEIRS['Situk']}"), ["date", "count", "year"])
    years = [
        dict(zip(year.values("date", DATE), year.values_or_none("count", COUNT), strict=True))
        for year in sheet.groups("year").values()
    ]
    return [year for year in years if None not in year.values()]


def burrishoole():
    return [
        {run.first + timedelta(at): fish for at, fish in enumerate(run.counts.tolist())}
        for run in runs.burrishoole_runs()
    ]


def left_out(seasons, stage, by="fish", most_earlier=None):
    """For each year: whether the interval holds, its width and the error, over the truth."""
    judged = []
    for at, season in enumerate(seasons):
        nights, passed = list(season), np.cumsum(list(season.values()))
        now = np.searchsorted(passed, stage * passed[-1]) if by == "fish" else stage * len(nights)
        others = (seasons[at + 1 :] + seasons[:at])[::-1][:most_earlier]
        earlier = [on_calendar_of(nights[0], other) for other in others]
        try:
            found, truth = project_total(passed[int(now)], nights[int(now)], earlier), passed[-1]
        except EstimateError:
            assert by == "days"  # a quarter of the days may have passed with hardly a fish
            continue
        width, error = (found.high - found.low) / truth, abs(found.estimate / truth - 1)
        judged.append((found.low <= truth <= found.high, width, error))
    return np.array(judged)


def main():
    met = []
    for river, seasons in (("Situk", situk()), ("Burrishoole", burrishoole())):
        seasons = runs.for_tuning(seasons) if "--tuning" in sys.argv else seasons
        for stage in STAGES:
            judged = left_out(seasons, stage)
            held, (_, width, error) = judged[:, 0].mean(), np.median(judged, axis=0)
            by_days = left_out(seasons, stage, "days").reshape(-1, 3)[:, 0]
            three = left_out(seasons, stage, most_earlier=3)[:, 0].mean()
            measured = (
                f"{held:.0%} of {len(seasons)}, median width {width:.0%} and error {error:.0%}; "
                f"{by_days.sum():.0f} of {len(by_days)} by days, {three:.0%} from three years"
            )
            what = f"{river}, {stage:.0%} of the fish past"
            met.append(report(what, measured, "88-98%", 0.88 <= held <= 0.98))
    sys.exit(not all(met))


if __name__ == "__main__":
    main()

"""The charts of a partial trap: its catch, and the run that passed it."""

from estimators.stratified.season import LEAST_FISHED, PartialTrapRun
from ingest.season.trap import TrappedSort
from ingest.web.charts import Chart
from ingest.web.charts.axes import position
from ingest.web.templating import day, number, percent

MOST_SORTS = 4  # A trap takes a dozen species; the rest are in the table.


def catch_chart(sort: TrappedSort) -> Chart:
    chart = Chart(f"The catch of {sort.name} on each night", y_title="Unmarked fish caught")
    for night in sort.nights:
        at = night.night
        tip = f"{day(at)}: {number(night.catch)} fish, {percent(night.fished)} fished"
        if night.fished < LEAST_FISHED:
            chart.box(position(at) - 0.5, position(at) + 0.5, label="Not fished", tip=tip)
            chart.bar(at, night.catch, tone="grey", tip=tip)
        elif night.fished < 1:
            chart.bar(at, night.catch, tone="sky", label="Fished in part", tip=tip)
        else:
            chart.bar(at, night.catch, label="Fished", tip=tip)
    return chart


def run_chart(run: PartialTrapRun) -> Chart:
    chart = Chart("The fish that passed the trap on each night", y_title="Fish passing")
    for night in run.nightly:
        tip = f"{day(night.night)}: {number(night.estimate)} fish"
        if night.fished:
            chart.bar(night.night, night.estimate, label="From the catch", tip=tip)
        else:
            chart.bar(night.night, night.estimate, tone="purple", label="Filled in", tip=tip)
    return chart

"""The marks to release in each stratum."""

from typing import TYPE_CHECKING

from smoltwatch.plots import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.planning.marks import MarkPlan


def draw(axes: "Axes", plan: "MarkPlan") -> None:
    names = [part.stratum for part in plan.strata]
    axes.bar_label(axes.bar(names, [part.marks for part in plan.strata], color=BLUE), fmt="{:,.0f}")
    axes.set(xlabel="stratum", ylabel="marks to release")
    axes.set_title(f"{plan.marks:,} marks in all")

"""The eggs laid in each year."""

from typing import TYPE_CHECKING

from smoltwatch.plots import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.across_years.eggs import EggDeposition


def draw(axes: "Axes", result: "EggDeposition") -> None:
    years = result.years
    axes.bar([year.year for year in years], [year.eggs / 1000 for year in years], color=BLUE)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.set(xlabel="year", ylabel="eggs (thousands)")

"""Each year's smolts of age 3, as the parr survey predicts them and as the trap estimates them."""

from typing import TYPE_CHECKING

from smoltwatch.plots import GREEN, SKY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.across_years.parr_smolts import SmoltComparison


def draw(axes: "Axes", result: "SmoltComparison") -> None:
    width, years = 0.4, result.years
    for fish, side, colour, label in (
        ([year.predicted for year in years], -1, GREEN, "parr of age 2, by survey"),
        ([year.trapped for year in years], 1, SKY, "smolts of age 3, by trap"),
    ):
        places = [year.year + side * width / 2 for year in years]
        axes.bar(places, fish, width, color=colour, label=label)
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.margins(y=0.2)
    axes.set(xlabel="spring", ylabel="fish")
    axes.legend(ncols=2)

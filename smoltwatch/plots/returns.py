"""Each hatchery release's return rate, beside wild survival at sea."""

from typing import TYPE_CHECKING

from smoltwatch.plots import GREEN, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.across_years.return_rates import ReturnRates


def draw(axes: "Axes", result: "ReturnRates") -> None:
    width = 0.4
    hatchery = {release.year: release.return_rate for release in result.releases}
    wild = {r.year: r.wild_survival for r in result.releases if r.wild_survival is not None}
    for rates, side, colour, label in (
        (hatchery, -1, ORANGE, "hatchery"),
        (wild, 1, GREEN, "wild"),
    ):
        if rates:
            places = [year + side * width / 2 * bool(wild) for year in rates]
            axes.bar(
                places, [100 * rate for rate in rates.values()], width, color=colour, label=label
            )
    axes.locator_params("x", integer=True, min_n_ticks=1)
    axes.set(xlabel="year of going to sea", ylabel="smolts that returned (%)")
    axes.legend()

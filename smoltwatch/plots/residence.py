"""Each release's stay above the trap against its day of the year, with the line through them."""

from typing import TYPE_CHECKING

from smoltwatch.plots import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.across_years.residence_trend import ResidenceTrend


def draw(axes: "Axes", trend: "ResidenceTrend") -> None:
    stays = trend.releases
    axes.plot([s.day_of_year for s in stays], [s.fitted_days for s in stays], color=GREY)
    for number, year in enumerate(sorted({stay.date.year for stay in stays})):
        own = [stay for stay in stays if stay.date.year == year]
        days, colour = [stay.day_of_year for stay in own], COLOURS[number % len(COLOURS)]
        axes.plot(days, [stay.mean_days for stay in own], "o", color=colour, label=str(year))
    axes.set(xlabel="day of the year of release", ylabel="mean days above the trap", ylim=(0, None))
    axes.legend()

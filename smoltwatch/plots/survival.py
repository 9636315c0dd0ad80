"""Survival in each reach, and the efficiency of the station at its end, with their limits."""

from typing import TYPE_CHECKING

from smoltwatch.plots import BLUE, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.survival import SurvivalEstimate

_APART = 0.08  # of the space between stations, so that two bars do not hide each other


def draw(axes: "Axes", result: "SurvivalEstimate") -> None:
    reaches = [(r.survival, r.low, r.high) for r in result.reaches]
    stations = [(s.efficiency, s.low, s.high) for s in result.stations]
    for label, rows, shift, colour, marker in (
        ("survival from the place before", reaches, -_APART, BLUE, "o"),
        ("detection efficiency", stations, _APART, ORANGE, "s"),
    ):
        places = [at + shift for at in range(len(rows))]
        values, lows, highs = zip(*rows, strict=True)
        axes.vlines(places, lows, highs, color=colour)
        axes.plot(places, values, marker, color=colour, label=label)
    axes.set_xticks(range(len(stations)), [s.station for s in result.stations])
    axes.set(
        ylabel="share of fish, with 95% limits", ylim=(0, 1.03), xlim=(-0.5, len(stations) - 0.5)
    )
    axes.set_title(f"Survival to {result.reaches[-1].destination}: {result.estimate:.2f}")
    axes.legend(loc="lower left")

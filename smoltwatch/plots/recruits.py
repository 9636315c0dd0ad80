"""The stock-recruit plot: each brood's recruits against its spawners."""

from typing import TYPE_CHECKING

from smoltwatch.plots import BLUE, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.across_years.recruits import Recruitment


def draw(axes: "Axes", result: "Recruitment") -> None:
    for complete, fill, label in ((True, BLUE, "brood year"), (False, "white", "still returning")):
        if broods := [brood for brood in result.broods if brood.complete == complete]:
            points = [brood.spawners for brood in broods], [brood.recruits for brood in broods]
            axes.plot(*points, "o", color=BLUE, markerfacecolor=fill, label=label)
    for brood in result.broods:
        point = brood.spawners, brood.recruits
        axes.annotate(str(brood.year), point, (4, 4), textcoords="offset points", size="small")
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", label="replacement")
    if result.mean_recruits is not None:
        axes.axhline(result.mean_recruits, color=GREY, label="mean recruits")
    axes.margins(0.1)
    axes.set(xlabel="spawners", ylabel="maiden recruits", xlim=(0, None), ylim=(0, None))
    axes.legend()

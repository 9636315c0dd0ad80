"""A season's nights, with counted, zero and filled-in nights told apart."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from estimators.run import Night, RunEstimate
from smoltwatch.plots import BLUE, GREY, ORANGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from estimators.best import BestEstimate


def _dates(nights: Sequence[Night]) -> list[Any]:
    return [night.night for night in nights]


def draw_nights(axes: "Axes", nightly: Sequence[Night]) -> None:
    counted = [night for night in nightly if night.sampled]
    filled = [night for night in nightly if not night.sampled]
    if counted:
        axes.bar(_dates(counted), [n.estimate for n in counted], color=BLUE, label="sampled")
    if filled:
        heights = [night.estimate for night in filled]
        axes.bar(_dates(filled), heights, fc="white", ec=ORANGE, hatch="////", label="filled in")
    if zeros := [night for night in counted if night.estimate == 0]:
        axes.plot(_dates(zeros), [0] * len(zeros), ".", c=BLUE, clip_on=False, label="no fish")
    if limited := [night for night in filled if night.high is not None]:
        lows, highs = [n.low or 0 for n in limited], [n.high or 0 for n in limited]
        axes.vlines(_dates(limited), lows, highs, color=GREY, linewidth=1, label="95% interval")
    axes.set_ylabel("Fish a night")
    axes.set_ylim(bottom=min(0, *(night.estimate for night in nightly)))


def draw_run(axes: "Axes", run: RunEstimate) -> None:
    draw_nights(axes, run.nightly)
    axes.set_title(f"{run.estimate:,.0f} fish (95% interval {run.low:,.0f} to {run.high:,.0f})")
    axes.legend()


def draw_best(axes: "Axes", run: "BestEstimate") -> None:
    nightly = [Night(n.night, n.estimate, n.basis != "filled", n.low, n.high) for n in run.nightly]
    draw_nights(axes, nightly)
    limits = "unchecked; likely" if run.unchecked else "95% interval"
    spread = f" ({limits} {run.low:,.0f} to {run.high:,.0f})" if run.low < run.high else ""
    axes.set_title(f"{run.estimate:,.0f} fish{spread}")
    axes.legend()

"""Error against effort, and a season with its missed ends."""

from typing import TYPE_CHECKING

from estimators.nights.production import Production
from estimators.planning.effort import EffortStudy
from estimators.planning.minutes import MinutesStudy
from smoltwatch.plots import BLUE, GREY, ORANGE
from smoltwatch.plots.nights import draw_nights

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_effort(axes: "Axes", study: EffortStudy) -> None:
    percents = [level.percent for level in study.nights]
    axes.axhline(study.estimate, color=GREY, linestyle="--", label="with every sampled night")
    lows, highs = [n.low for n in study.nights], [n.high for n in study.nights]
    axes.vlines(percents, lows, highs, color=BLUE, linewidth=3, label="estimates with fewer")
    axes.plot(percents, [level.estimate for level in study.nights], "o", c=ORANGE, label="mean")
    axes.set(xlabel="Nights sampled (%)", ylabel="Fish", xlim=(10, 100), xticks=[*percents, 100])
    axes.set_ylim(bottom=0)
    axes.legend()


def draw_minutes(axes: "Axes", study: MinutesStudy) -> None:
    minutes = [level.minutes for level in study.levels]
    axes.plot(minutes, [100 * m.night_cv for m in study.levels], "s--", c=ORANGE, label="a night")
    season = [100 * level.se / study.total for level in study.levels]
    axes.plot(minutes, season, "o-", c=BLUE, label="the season")
    axes.set(xlabel="Minutes counted each hour", ylabel="Standard error (%)", xticks=minutes)
    axes.set_ylim(bottom=0)
    axes.legend()


def draw_production(axes: "Axes", production: Production) -> None:
    draw_nights(axes, production.nightly)
    if ends := production.ends:
        before, after = ends.before.estimate, ends.after.estimate
        axes.set_title(f"About {before:,.0f} fish missed before, and {after:,.0f} after")
    axes.legend()

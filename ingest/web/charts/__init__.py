"""Charts as inline SVG, for pages and the report.

Positions are percentages, so a chart fills any width while its type stays the same size.
Colours and patterns come from the stylesheet, by tone.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from markupsafe import Markup

from ingest.web.charts.axes import Axis, Value, position

Tone = Literal["blue", "sky", "orange", "green", "purple", "red", "grey", "ink", "hatch"]
Point = tuple[Value, Value]

_FIGURE = Markup(
    '<figure class="chart {shape}"><p class="axis-title">{y_title}</p>'
    '<div class="plot"><svg role="group" aria-label="{summary}" width="100%" height="{height}">'
    '{marks}</svg></div><p class="axis-title x">{x_title}</p>'
    '<figcaption><ul class="legend">{legend}</ul></figcaption></figure>'
)
# Paths cannot take percentages, so they are drawn in a stretched inner picture.
_STRETCHED = Markup(
    '<svg viewBox="0 0 100 100" preserveAspectRatio="none" width="100%" height="100%"'
    ' class="stretched"><{} class="{}" points="{}"/></svg>'
)


@dataclass
class Chart:
    """Add marks, then put the chart in a template: `{{ chart }}`.

    Numbers, dates and datetimes all work as positions; a day is one unit wide. Give datetimes
    in the site's zone. A mark with a `label` gets an entry in the legend.
    """

    summary: str  # for someone who cannot see it
    x_title: str = ""
    y_title: str = ""
    height: int = 220
    x_ticks: Sequence[tuple[Value, str]] | None = None
    y_ticks: Sequence[tuple[Value, str]] | None = None  # names in place of numbers
    y_from_zero: bool = True
    _x: Axis = field(default_factory=Axis)
    _y: Axis = field(default_factory=Axis)
    _marks: list[Callable[[], Markup]] = field(default_factory=list)
    _legend: dict[str, tuple[str, Tone]] = field(default_factory=dict)

    def span(self, first: date, last: date) -> None:
        """Makes room for a bar on each of these days, whether or not one is drawn."""
        self._x.include(first, position(first) - 0.5, position(last) + 0.5)

    def bar(
        self,
        x: Value,
        top: float,
        *,
        bottom: float = 0,
        width: float = 0.8,
        tone: Tone = "blue",
        label: str = "",
        tip: str = "",
        link: str = "",
    ) -> None:
        """Centred on x."""
        self._x.include(x)
        left, right = position(x) - width / 2, position(x) + width / 2
        self.box(left, right, bottom, top, tone=tone, label=label, tip=tip, link=link)

    def box(
        self,
        left: Value,
        right: Value,
        bottom: float | None = None,
        top: float | None = None,
        *,
        tone: Tone = "hatch",
        label: str = "",
        tip: str = "",
        link: str = "",
    ) -> None:
        """Without bottom and top it is as tall as the chart: the way to show a gap."""
        self._x.include(left, right)
        self._y.include(*(edge for edge in (bottom, top) if edge is not None))

        def draw() -> Markup:
            x1, x2 = self._x.percent(left), self._x.percent(right)
            y1, y2 = sorted(
                (
                    0 if top is None else self._down(top),
                    100 if bottom is None else self._down(bottom),
                )
            )
            shape = (
                f'rect x="{x1:.2f}%" y="{y1:.2f}%" width="{x2 - x1:.2f}%" height="{y2 - y1:.2f}%"'
            )
            return _element(shape, f"fill {tone}", tip, link)

        self._add(draw, "box", tone, label)

    def point(
        self,
        x: Value,
        y: float,
        *,
        tone: Tone = "blue",
        hollow: bool = False,
        label: str = "",
        tip: str = "",
        link: str = "",
    ) -> None:
        self._x.include(x)
        self._y.include(y)
        look = "ring" if hollow else "dot"

        def draw() -> Markup:
            shape = f'circle cx="{self._x.percent(x):.2f}%" cy="{self._down(y):.2f}%" r="3.5"'
            return _element(shape, f"{look} {tone}", tip, link)

        self._add(draw, look, tone, label)

    def line(
        self, points: Iterable[Point], *, tone: Tone = "blue", dashed: bool = False, label: str = ""
    ) -> None:
        self._path("polyline", "dashed" if dashed else "line", list(points), tone, label)

    def band(
        self, spread: Iterable[tuple[Value, float, float]], *, tone: Tone = "sky", label: str = ""
    ) -> None:
        """From (x, low, high)."""
        rows = list(spread)
        outline: list[Point] = [(x, low) for x, low, _ in rows]
        outline += [(x, high) for x, _, high in reversed(rows)]
        self._path("polygon", "band", outline, tone, label)

    def rule(self, x: Value, *, tone: Tone = "ink", label: str = "") -> None:
        """An upright dashed line, such as a threshold."""
        self._x.include(x)

        def draw() -> Markup:
            across = f"{self._x.percent(x):.2f}%"
            return _element(f'line x1="{across}" x2="{across}" y1="0" y2="100%"', f"dashed {tone}")

        self._add(draw, "dashed", tone, label)

    def __html__(self) -> Markup:
        if self.y_ticks is None and self.y_from_zero:
            self._y.include(0)
        x_ticks = self._x.ticks(self.x_ticks, round_ends=False)
        y_ticks = self._y.ticks(self.y_ticks, round_ends=True)
        grid = Markup('<line class="grid" x1="0" x2="100%" y1="{0:.2f}%" y2="{0:.2f}%"/>')
        y_text = Markup('<text class="y" x="-8" y="{:.2f}%">{}</text>')
        x_text = Markup('<text class="x{}" x="{:.2f}%" y="100%" dy="18">{}</text>')
        parts = [grid.format(self._down(at)) for at, _ in y_ticks]
        parts += [y_text.format(self._down(at), text) for at, text in y_ticks]
        parts += [
            x_text.format(" minor" * (i % 2 and len(x_ticks) > 4), self._x.percent(at), text)
            for i, (at, text) in enumerate(x_ticks)
        ]
        parts += [draw() for draw in self._marks]
        entry = Markup('<li><svg width="16" height="12">{}</svg>{}</li>')
        return _FIGURE.format(
            shape="named" if max((len(text) for _, text in y_ticks), default=0) > 7 else "",
            summary=self.summary,
            x_title=self.x_title,
            y_title=self.y_title,
            height=self.height,
            marks=Markup().join(parts),
            legend=Markup().join(
                entry.format(_swatch(*look), label) for label, look in self._legend.items()
            ),
        )

    def _path(self, tag: str, look: str, points: list[Point], tone: Tone, label: str) -> None:
        self._x.include(*(x for x, _ in points))
        self._y.include(*(y for _, y in points))

        def draw() -> Markup:
            path = " ".join(f"{self._x.percent(x):.2f},{self._down(y):.2f}" for x, y in points)
            return _STRETCHED.format(tag, f"{look} {tone}", path)

        self._add(draw, look, tone, label)

    def _add(self, draw: Callable[[], Markup], look: str, tone: Tone, label: str) -> None:
        self._marks.append(draw)
        if label:
            self._legend.setdefault(label, (look, tone))

    def _down(self, y: float | date) -> float:
        return 100 - self._y.percent(y)


def _element(shape: str, classes: str, tip: str = "", link: str = "") -> Markup:
    """`shape` is ours and holds only numbers; the rest is escaped."""
    title = Markup("<title>{}</title>").format(tip) if tip else ""
    tag = shape.split()[0]
    element = Markup('<{} class="{}">{}</{}>').format(Markup(shape), classes, title, tag)
    # Tables carry the same links for the keyboard, without a tab stop for every bar.
    return Markup('<a href="{}" tabindex="-1">{}</a>').format(link, element) if link else element


def _swatch(look: str, tone: Tone) -> Markup:
    if look in ("dot", "ring"):
        return _element('circle cx="8" cy="6" r="3.5"', f"{look} {tone}")
    if look in ("line", "dashed"):
        return _element('line x1="0" x2="16" y1="6" y2="6"', f"{look} {tone}")
    return _element('rect width="16" height="12"', f"{'fill' if look == 'box' else look} {tone}")

"""Sets of times, such as those in which a camera was watching."""

from bisect import bisect_right
from collections.abc import Iterable
from itertools import pairwise


class Stretches:
    """A set of times, as sorted stretches that do not touch. Times are microseconds."""

    def __init__(self, stretches: Iterable[tuple[int, int]] = ()) -> None:
        self._edges: list[int] = []  # start, end, start, end...
        for start, end in sorted(s for s in stretches if s[0] < s[1]):
            if self._edges and start <= self._edges[-1]:
                self._edges[-1] = max(self._edges[-1], end)
            else:
                self._edges += [start, end]

    def pairs(self) -> list[tuple[int, int]]:
        return list(zip(self._edges[::2], self._edges[1::2], strict=True))

    def __contains__(self, us: int) -> bool:
        return bisect_right(self._edges, us) % 2 == 1

    def __sub__(self, other: "Stretches") -> "Stretches":
        cuts = sorted({*self._edges, *other._edges})
        pieces = pairwise(cuts)
        return Stretches((a, b) for a, b in pieces if a in self and a not in other)

    def within(self, start_us: int, end_us: int) -> list[tuple[int, int]]:
        """The whole stretches that reach into this one."""
        edges = self._edges
        first, last = bisect_right(edges, start_us) // 2 * 2, bisect_right(edges, end_us - 1)
        return [(edges[index], edges[index + 1]) for index in range(first, last, 2)]

    def seconds(self, start_us: int = -(2**62), end_us: int = 2**62) -> float:
        return sum(max(0, min(b, end_us) - max(a, start_us)) for a, b in self.pairs()) / 1e6

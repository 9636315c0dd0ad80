"""Whether a trap's catch was its night's whole run, or only a sample of the species."""

import math
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from typing import Protocol

# A catch well under what was seen to pass on the same night was a sample, not the night's run.
SAMPLE_BELOW = 0.7
LARGEST_SAMPLE = 2  # times the largest that is known; a catch above that is a night's run


class Counted(Protocol):
    @property
    def night(self) -> date: ...
    @property
    def count(self) -> float | None: ...
    @property
    def method(self) -> str: ...
    @property
    def seen(self) -> float | None: ...


def whole_catches(counts: Iterable[Counted], warnings: list[str]) -> dict[date, float]:
    """The catches that stand for their nights."""
    catches: dict[date, float] = {}
    seen: dict[date, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for c in counts:
        if c.count is not None and c.method == "trap":
            catches[c.night] = c.count
        elif c.count is not None:
            seen[c.night][c.method] += c.count if c.seen is None else c.seen
    samples = species_samples(catches, {night: max(by.values()) for night, by in seen.items()})
    warnings += sample_warnings(samples)
    return {night: catch for night, catch in catches.items() if night not in samples}


def species_samples(catches: dict[date, float], seen: dict[date, float]) -> set[date]:
    """The nights whose catch was only a sample, given the fish `seen` to pass by other means.

    A crew that takes samples takes them on quiet nights too, when a sample is most of the fish,
    and on nights when nobody was watching.
    """
    judged = {night: catch for night, catch in catches.items() if night in seen}
    small = {
        night
        for night, catch in judged.items()
        if catch < SAMPLE_BELOW * seen[night] and seen[night] - catch > 2 * math.sqrt(seen[night])
    }
    above = sum(catch - seen[night] > 2 * math.sqrt(catch) for night, catch in judged.items())
    if len(small) <= len(judged) / 2 and len(small) <= max(above, 1):
        return small
    largest = LARGEST_SAMPLE * max((catches[night] for night in small), default=0)
    return small | {
        night
        for night, catch in catches.items()
        if catch <= largest and catch < seen.get(night, math.inf)
    }


def sample_warnings(samples: set[date]) -> list[str]:
    if not samples:
        return []
    return [
        "a catch below the fish seen to pass is taken as a sample for species, not as its "
        f"night's run: {len(samples)} night{'s' * (len(samples) > 1)}, the first on {min(samples)}"
    ]

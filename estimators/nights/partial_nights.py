"""A whole night's fish from the part of it that was watched."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

LEAST_OF_NIGHT = 0.5
# A glimpse is no sample: one fish in five seconds would become 720. Such an hour is missing.
LEAST_OF_HOUR = 1 / 12
# Where the pattern puts nine tenths of the fish in the missing hours, the rest says too little.
LEAST_OF_PATTERN = 0.1
# With fewer, an hour's zero is chance, and would make every night that lacks that hour too low.
FEWEST_PATTERN_FISH = 20


@dataclass(frozen=True)
class Hour:
    """The part of a clock hour that lies in the night. `fish` is the net run, while watching."""

    hour: int  # 0-23, site time
    length_s: float
    watched_s: float
    fish: float

    @property
    def sampled(self) -> bool:
        return self.watched_s >= LEAST_OF_HOUR * self.length_s

    @property
    def expanded(self) -> float:
        return self.fish * self.length_s / self.watched_s


def hourly_pattern(nights: Iterable[Sequence[Hour]]) -> dict[int, float]:
    """Fish per hour by the clock, from the nights that have every hour sampled.

    Nights that lack an hour are left out, or a busy night's missing hours would look quiet.
    There is no pattern until those nights hold enough fish.
    """
    fish: dict[int, float] = defaultdict(float)
    hours: dict[int, float] = defaultdict(float)
    for night in nights:
        if all(hour.sampled for hour in night):
            for hour in night:
                fish[hour.hour] += hour.expanded
                hours[hour.hour] += hour.length_s / 3600
    if sum(fish.values()) < FEWEST_PATTERN_FISH:
        return {}
    return {clock: max(0.0, fish[clock]) / hours[clock] for clock in fish}


def expand_night(hours: Sequence[Hour], pattern: Mapping[int, float]) -> float | None:
    """The night's fish, or None if too little of it was seen.

    A gap within an hour is expanded by time. Missing hours are expanded by the pattern:
    Σ sampled hours ÷ their share of it. Without a pattern every hour weighs the same.
    """
    length_s = sum(hour.length_s for hour in hours)
    if not length_s or sum(hour.watched_s for hour in hours) < LEAST_OF_NIGHT * length_s:
        return None
    usual = sum(pattern.values()) / len(pattern) if pattern else 0.0
    weights = [hour.length_s * (pattern.get(hour.hour, usual) if usual else 1.0) for hour in hours]
    if not any(weights):
        weights = [hour.length_s for hour in hours]
    share = sum(w for w, hour in zip(weights, hours, strict=True) if hour.sampled) / sum(weights)
    if share < LEAST_OF_PATTERN:
        return None
    from_sampled = sum(hour.expanded for hour in hours if hour.sampled) / share
    return at_least_seen(from_sampled, sum(hour.fish for hour in hours))


def at_least_seen(count: float, seen: float) -> float:
    """Expanding a night never takes it nearer to zero than its fish that were seen, either way."""
    return max(count, seen) if seen >= 0 else min(count, seen)

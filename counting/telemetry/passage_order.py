"""The order in which fish pass the stations, which is not always the one they are listed in."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from itertools import combinations

from counting.telemetry.fish import Fish, Tracking
from counting.telemetry.river import River

Arrivals = Mapping[str, datetime]  # one fish's first time at each station that detected it


def order_of_passage(listed: Sequence[str], fish: Iterable[Arrivals]) -> list[str]:
    """A station comes before another if most of the fish that both detected reached it first."""
    earlier = _earlier(fish)
    listed = _turned_with_the_fish(listed, earlier)
    leads = Counter(b if earlier[b, a] > earlier[a, b] else a for a, b in combinations(listed, 2))
    return sorted(listed, key=lambda station: -leads[station])


def route(tracking: Tracking, river: River) -> list[str]:
    """The stations that every fish must pass, in turn. One on a tributary is not among them."""
    main = [name for name in tracking.stations if not river.station(name).tributary]
    km = {name: at for name in main if (at := river.station(name).river_km) is not None}
    if len(km) < len(main):
        return order_of_passage(main, map(arrivals, tracking.fish))
    downstream = sorted(main, key=lambda name: -km[name])
    return _turned_with_the_fish(downstream, _earlier(map(arrivals, tracking.fish)))


def arrivals(fish: Fish) -> Arrivals:
    return {visit.station: visit.first for visit in reversed(fish.visits)}


def is_released_past(fish: Fish, station: str, stations: Sequence[str], river: River) -> bool:
    """Whether the fish was let go beyond this station of the route, and so never had to pass it."""
    if station not in stations or fish.tag.river_km is None:
        return False
    first, last, here = (river.station(s).river_km for s in (stations[0], stations[-1], station))
    if first is None or last is None or here is None:
        return False
    return (fish.tag.river_km - here) * (last - first) > 0


def history_along(detected: Sequence[bool], released_past: Sequence[bool]) -> str:
    """A fish that was released past a station joins the study where it is next detected."""
    digits = (seen and not past for seen, past in zip(detected, released_past, strict=True))
    return "".join(str(int(digit)) for digit in (not any(released_past), *digits))


def _earlier(fish: Iterable[Arrivals]) -> Counter[tuple[str, str]]:
    """For each two stations, how many fish reached the first before the second."""
    return Counter(
        (a, b)
        for times in fish
        for a, b in combinations(sorted(times, key=times.__getitem__), 2)
        if times[a] < times[b]
    )


def _turned_with_the_fish(listed: Sequence[str], earlier: Counter[tuple[str, str]]) -> list[str]:
    against = sum(earlier[b, a] - earlier[a, b] for a, b in combinations(listed, 2))
    return list(reversed(listed) if against > 0 else listed)

"""Survival between a season's stations, for the Telemetry page and the report."""

from collections import Counter

from msgspec import Struct

from counting.telemetry.fish import Tracking
from counting.telemetry.passage_order import arrivals, history_along, is_released_past, route
from counting.telemetry.river import River
from estimators.errors import EstimateError
from estimators.survival import SurvivalEstimate, cormack_jolly_seber


class SeasonSurvival(Struct):
    """Either the estimate, or why there is none."""

    estimate: SurvivalEstimate | None = None
    why_not: str = ""


def season_survival(tracking: Tracking, river: River) -> SeasonSurvival | None:
    """None where there are no fish, or no two stations in line."""
    stations = route(tracking, river)
    if len(stations) < 2 or not tracking.fish:
        return None
    histories: Counter[str] = Counter()
    for fish in tracking.fish:
        reached = arrivals(fish)
        past = [is_released_past(fish, station, stations, river) for station in stations]
        histories[history_along([station in reached for station in stations], past)] += 1
    del histories["0" * (len(stations) + 1)]
    try:
        return SeasonSurvival(cormack_jolly_seber(histories, stations))
    except EstimateError as error:
        return SeasonSurvival(why_not=str(error))

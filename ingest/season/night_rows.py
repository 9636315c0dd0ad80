"""Each night of a season as its pages and exports show it."""

from dataclasses import dataclass

from estimators.best import BestEstimate, BestNight
from fieldrecords.site import Site
from ingest.season import SeasonEstimate
from ingest.season.nights import WHOLE_NIGHT, SeasonNight, Status


@dataclass(frozen=True)
class NightRow:
    """`fish` is for the whole river, if the night was counted. `best` is its part in the total."""

    night: SeasonNight
    status: Status
    fish: float | None
    best: BestNight | None = None


def night_rows(site: Site, season: SeasonEstimate, best: BestEstimate | None) -> list[NightRow]:
    in_best = {night.night: night for night in best.nightly} if best else {}
    in_part = {r.night for r in season.readings if r.method == "visual" and r.watched < WHOLE_NIGHT}
    return [
        _in_the_total(night, in_best[night.night])
        if night.night in in_best
        else _alone(site, night, night.night in in_part)
        for night in season.nights
    ]


def _in_the_total(night: SeasonNight, best: BestNight) -> NightRow:
    if best.basis == "filled":
        return NightRow(night, "unsampled", None, best)
    status: Status = "counted" if best.watched >= WHOLE_NIGHT else "expanded"
    return NightRow(night, "trap" if best.basis == "trap" else status, best.estimate, best)


def _alone(site: Site, night: SeasonNight, eye_saw_part: bool) -> NightRow:
    """While the season has no total."""
    if night.status in ("pending", "trap"):
        return NightRow(night, night.status, night.trap)
    if night.status != "unsampled":
        on_sill = sum(camera.count or 0.0 for camera in night.cameras)
        return NightRow(night, night.status, on_sill / site.place.sill_share)
    if night.visual is None:
        return NightRow(night, "unsampled", None)
    status: Status = "expanded" if eye_saw_part else "counted"
    return NightRow(night, status, night.visual / site.place.sill_share)

"""Which taught model a camera has in a season: its own, or one carried on from the last."""

from collections.abc import Iterable
from functools import lru_cache

from counting.video.learning.model import TaughtModel, read_model
from fieldrecords.records.review import Adoption
from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.calendar import reach, seasons_of


@lru_cache(maxsize=32)
def model_of(text: str) -> TaughtModel:
    return read_model(text.encode(), "a model in the store")


def adoptions(store: Store, site: Site, camera: str) -> list[Adoption]:
    """Every adoption and withdrawal of the season, oldest first."""
    acts = (act for _, _, act in store.read(site.name, Adoption, *reach(store, site)))
    return sorted((act for act in acts if act.camera == camera), key=lambda act: act.made)


def adopted(store: Store, site: Site, camera: str) -> Adoption | None:
    """The latest that has not been withdrawn, which may be an earlier season's."""
    carried = left_by_last_season(store, site, camera)
    if carried and model_of(carried.model).unusable_for(site.cameras[camera].view):
        carried = None
    return _latest([*filter(None, [carried]), *adoptions(store, site, camera)])


def left_by_last_season(store: Store, site: Site, camera: str) -> Adoption | None:
    """What the camera had in the last season of the same run, whether or not it fits this one."""
    earlier = earlier_seasons(store, site, camera)
    if not earlier or camera not in site.cameras:
        return None
    # A model that is newly named in the settings is the later choice.
    named, before = site.cameras[camera].model, earlier[-1].cameras[camera].model
    if named and not (before and before.name == named.name):
        return None
    return adopted(store, earlier[-1], camera)


def earlier_seasons(store: Store, site: Site, camera: str) -> list[Site]:
    """Of the same run: what was taught on spring's smolts says nothing of autumn's adults."""
    return [
        other
        for other in seasons_of(store, site.name)
        if other.place.season[0] < site.place.season[0]
        and other.place.direction == site.place.direction
        and len({other.place.species, site.place.species} - {None}) < 2
        and camera in other.cameras
    ]


def _latest(acts: Iterable[Adoption]) -> Adoption | None:
    standing: dict[str, Adoption] = {}
    for act in acts:
        standing.pop(act.name, None)
        if act.action == "adopt":
            standing[act.name] = act
    return next(reversed(standing.values()), None)

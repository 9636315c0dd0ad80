"""The taught models that people have adopted, and what they make of records already counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple, Protocol

from counting.video.learning.model import TaughtModel, chance_of, read_model
from fieldrecords.errors import InputError
from fieldrecords.records.review import Adoption
from fieldrecords.site import Site
from ingest.review.acts import acts_of, keep, now, season_bounds
from ingest.store import Store
from ingest.units.settings import want


class Judged(Protocol):
    """The part of a passage or a reject that judging it again takes."""

    @property
    def features(self) -> bytes: ...
    @property
    def log_odds(self) -> float | None: ...
    @property
    def model(self) -> str: ...


class Ruling(NamedTuple):
    is_fish: bool
    confidence: float
    model: str


@dataclass(frozen=True)
class Judge:
    """Has the last word on one camera's records."""

    model: TaughtModel | None = None
    withdrawn: frozenset[str] = frozenset()  # names of models whose verdicts no longer stand

    def rulings(self, records: Sequence[Judged]) -> dict[int, Ruling]:
        """By place in `records`, for those whose own verdict does not stand."""
        model, found = self.model, {}
        again: list[int] = []
        undone: list[int] = []
        for at, record in enumerate(records if model or self.withdrawn else ()):
            if model and model.can_judge(record.features):
                again += [at] if record.model != model.name else []
            elif record.model in self.withdrawn:
                undone.append(at)
        for places, by in ((again, model), (undone, None)):
            own = [records[at].log_odds or 0.0 for at in places]
            odds = by.log_odds([records[at].features for at in places], own) if by else own
            for at, chance in zip(places, chance_of(odds).tolist(), strict=True):
                found[at] = Ruling(chance > 0.5, round(chance, 2), by.name if by else "")
        return found


def adoptions(store: Store, site: Site, camera: str) -> list[Adoption]:
    """Every adoption and withdrawal of the season, oldest first."""
    return [act for _, _, act in acts_of(store, site, Adoption) if act.camera == camera]


def adopted(store: Store, site: Site, camera: str) -> Adoption | None:
    """The latest that has not been withdrawn."""
    return _latest(adoptions(store, site, camera))


def _latest(acts: list[Adoption]) -> Adoption | None:
    standing: dict[str, Adoption] = {}
    for act in acts:
        standing.pop(act.name, None)
        if act.action == "adopt":
            standing[act.name] = act
    return next(reversed(standing.values()), None)


def judge_of(store: Store, site: Site, camera: str) -> Judge:
    """A model that was taught on another view than the camera now has is not applied."""
    acts = adoptions(store, site, camera)
    latest = _latest(acts)
    model = model_of(latest.model) if latest else None
    withdrawn = frozenset(act.name for act in acts if not model or act.name != model.name)
    return Judge(None if model and model.unfit_for(site.cameras[camera].view) else model, withdrawn)


def model_warnings(store: Store, site: Site) -> list[str]:
    """For the season's reader, whose total has changed with a camera's view."""
    return [
        f"the model {act.name} is not applied to any night of {name}, because {difference}"
        for name, camera in site.cameras.items()
        if (act := adopted(store, site, name))
        and (difference := model_of(act.model).unfit_for(camera.view))
    ]


@lru_cache(maxsize=32)
def model_of(text: str) -> TaughtModel:
    return read_model(text.encode(), "a model in the store")


def adopt(
    store: Store, site: Site, who: str, camera: str, model: TaughtModel, taught: datetime
) -> None:
    if difference := model.unfit_for(site.cameras[camera].view):
        raise InputError(f"the model {model.name} is for another view: {difference}")
    with store.transaction():
        act = Adoption(
            time=season_bounds(site)[0],
            who=who,
            made=now(store, site),
            camera=camera,
            action="adopt",
            name=model.name,
            model=model.to_bytes().decode(),
            taught=taught,
        )
        keep(store, site, act)
        want(store, site, camera, model=act.model)


def withdraw(store: Store, site: Site, who: str, camera: str, name: str) -> None:
    """The model that was in force before it comes back, or else the counter's own verdicts."""
    with store.transaction():
        latest = adopted(store, site, camera)
        if latest is None or latest.name != name:
            raise InputError(f"the model {name!r} is not the one in force; reload the page")
        time, made = season_bounds(site)[0], now(store, site)
        act = Adoption(time=time, who=who, made=made, camera=camera, action="withdraw", name=name)
        keep(store, site, act)
        earlier = adopted(store, site, camera)
        want(store, site, camera, model=earlier.model if earlier else None)

"""The taught models that people have adopted, and what they make of records already counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Protocol

from counting.video.learning.model import TaughtModel, chance_of
from fieldrecords.errors import InputError
from fieldrecords.records.review import Adoption
from fieldrecords.site import Site
from ingest.review.acts import keep, now, season_bounds
from ingest.store import Store
from ingest.store.calendar import reach, seasons_of
from ingest.units.adoptions import adopted, adoptions, earlier_seasons, model_of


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

    def replaced_by(self, other: TaughtModel | None) -> "Judge":
        return Judge(other, self.withdrawn | {self.model.name} if self.model else self.withdrawn)


def judge_of(store: Store, site: Site, camera: str) -> Judge:
    """A model that was taught on another view than the camera now has is not applied."""
    latest, settings = adopted(store, site, camera), site.cameras[camera]
    model = model_of(latest.model) if latest else None
    # A unit may have begun this season with an earlier one's model. But if the settings name a
    # file, that may be the same model, downloaded.
    seasons = [site] if settings.model else [*earlier_seasons(store, site, camera), site]
    names = {act.name for season in seasons for act in adoptions(store, season, camera)}
    withdrawn = frozenset(names - {model.name} if model else names)
    return Judge(None if model and model.unfit_for(settings.view) else model, withdrawn)


def models_stamp(store: Store, site: Site) -> object:
    """Changes whenever a camera's judge may have, which earlier seasons have a say in."""
    earlier = (s for s in seasons_of(store, site.name) if s.place.season < site.place.season)
    acts = store.stamp(site.name, [Adoption], None, reach(store, site)[1])
    return acts and (acts, [season.text for season in (*earlier, site)])


def taught_this_season(store: Store, site: Site, camera: str) -> datetime | None:
    """When the model that is applied was taught, if that was on this season's answers."""
    act = adopted(store, site, camera)
    if not act or model_of(act.model).unfit_for(site.cameras[camera].view):
        return None
    return act.taught if act in adoptions(store, site, camera) else None


def model_warnings(store: Store, site: Site) -> list[str]:
    """For the season's reader, whose total has changed with a camera's view."""
    return [
        f"the model {act.name} is not applied to any night of {name}, because {difference}"
        for name, camera in site.cameras.items()
        if (act := adopted(store, site, name))
        and (difference := model_of(act.model).unfit_for(camera.view))
    ]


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


def withdraw(store: Store, site: Site, who: str, camera: str, name: str) -> None:
    """The model that was in force before it comes back, or else the counter's own verdicts."""
    with store.transaction():
        latest = adopted(store, site, camera)
        if latest is None or latest.name != name:
            raise InputError(f"the model {name!r} is not the one in force; reload the page")
        time, made = season_bounds(site)[0], now(store, site)
        act = Adoption(time=time, who=who, made=made, camera=camera, action="withdraw", name=name)
        keep(store, site, act)

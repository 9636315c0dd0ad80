"""The page on which a camera's model is learnt, adopted and withdrawn."""

from typing import Annotated

from fastapi import Form, HTTPException, Request, Response

from fieldrecords.site import Site
from ingest.review import models, teaching
from ingest.review.fish import decisions_between
from ingest.season.best import season_best
from ingest.store import Store
from ingest.store.calendar import reach
from ingest.units.adoptions import adopted, adoptions, left_by_last_season, model_of
from ingest.units.settings import delivery_to
from ingest.web.pages import (
    Reviewer,
    SiteDep,
    StoreDep,
    render,
    season_router,
    season_url,
    see_other,
)

Text = Annotated[str, Form(max_length=200)]

router = season_router()


@router.get("/teach")
def teach_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    return _page(request, store, site)


def _page(request: Request, store: Store, site: Site, problem: str | None = None) -> Response:
    decisions = decisions_between(store, site, *reach(store, site))
    undone = {decision.undoes for _, _, decision in decisions}
    standing = [d for key, _, d in decisions if not d.undoes and key.hex() not in undone]
    cameras = []
    for name, camera in site.cameras.items():
        act, history = adopted(store, site, name), adoptions(store, site, name)
        left = left_by_last_season(store, site, name)
        cameras.append(
            {
                "name": name,
                "title": camera.title or name,
                "own_model": camera.model and camera.model.name,
                "answers": len({d.passage or d.made for d in standing if d.camera == name}),
                "adopted": act,
                "carried": act and act not in history,
                "unfit": act and model_of(act.model).unfit_for(camera.view),
                "unusable": act and model_of(act.model).unusable_for(camera.view),
                "left_behind": left and model_of(left.model).unusable_for(camera.view),
                "delivery": delivery_to(store, site, name),
                "offer": teaching.offer_for(store, site, name),
                "history": history[::-1],
            }
        )
    total = season_best(store, site).total
    return render(request, "review/teach.html", site, cameras=cameras, total=total, problem=problem)


@router.post("/teach/learn")
def learn(
    request: Request, store: StoreDep, site: SiteDep, user: Reviewer, camera: Text
) -> Response:
    try:
        teaching.learn(store, site, user.name, camera)
    except teaching.NothingToLearn as error:
        return _page(request, store, site, str(error))
    return see_other(f"{season_url(store, site)}/teach")


@router.post("/teach/adopt")
def adopt(store: StoreDep, site: SiteDep, user: Reviewer, camera: Text, model: Text) -> Response:
    teaching.adopt_offer(store, site, user.name, camera, model)
    return see_other(f"{season_url(store, site)}/teach")


@router.post("/teach/withdraw")
def withdraw(store: StoreDep, site: SiteDep, user: Reviewer, camera: Text, model: Text) -> Response:
    models.withdraw(store, site, user.name, camera, model)
    return see_other(f"{season_url(store, site)}/teach")


@router.get("/teach/model-{name}.json")
def model_file(store: StoreDep, site: SiteDep, name: str) -> Response:
    """For `count --model` and the site key `model`."""
    for camera in site.cameras:
        for act in (adopted(store, site, camera), *adoptions(store, site, camera)):
            if act and act.name == name and act.model:
                headers = {"Content-Disposition": f'attachment; filename="model-{act.name}.json"'}
                return Response(act.model, 200, headers, "application/json")
    raise HTTPException(404, "No model of that name has been adopted in this season.")

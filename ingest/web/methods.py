"""A page for each `estimate` method: give it a sheet and options, see the result, keep it."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Depends, HTTPException, Request, Response
from fastapi.responses import FileResponse
from starlette.datastructures import FormData, UploadFile

from fieldrecords.records.review import Direction
from fieldrecords.site import Site
from ingest.methods.definition import Method, Outcome
from ingest.methods.jobs import MAPPED, Job, find_job, list_methods, new_job
from ingest.methods.results import add_to_results, by_year
from ingest.store.calendar import season_name
from ingest.web.method_words import for_a_page
from ingest.web.pages import Reviewer, StoreDep, Tab, find_site, render, season_url, see_other
from ingest.web.templating import TEMPLATES

TABS = [Tab("Methods", "/methods")]

_WAYS: dict[str, Direction] = {"up": "up", "down": "down"}

_pages = APIRouter(include_in_schema=False)


TEMPLATES.filters["help_text"] = for_a_page


def _season(request: Request, store: StoreDep) -> Site | None:
    """The pages serve inside a season, and in an office that has none."""
    named = request.path_params
    return find_site(store, named["site"], named["season"]) if "site" in named else None


def _method(name: str) -> Method:
    if name not in list_methods():
        raise HTTPException(404, f"There is no method called {name}.")
    return list_methods()[name]


def _job(store: StoreDep, token: str) -> Job:
    return find_job(store.data, token)


async def _form(request: Request) -> FormData:
    return await request.form()


Season = Annotated[Site | None, Depends(_season)]
MethodDep = Annotated[Method, Depends(_method)]
JobDep = Annotated[Job, Depends(_job)]
Form = Annotated[FormData, Depends(_form)]


def _home(store: StoreDep, within: Season) -> str:
    return f"{season_url(store, within) if within else ''}/methods"


Home = Annotated[str, Depends(_home)]


@_pages.get("/methods")
def methods_page(request: Request, within: Season, home: Home) -> Response:
    headings: dict[str, list[Method]] = {}
    for method in list_methods().values():
        headings.setdefault(method.heading, []).append(method)
    return render(request, "methods/index.html", within, home=home, headings=headings)


@_pages.get("/methods/{name}")
def method_page(request: Request, within: Season, home: Home, method: MethodDep) -> Response:
    answers = {}
    if within:
        place = within.place
        known = {"tz": place.timezone, "latitude": place.latitude, "longitude": place.longitude}
        answers = {name: str(value) for name, value in known.items() if value is not None}
    return render(request, "methods/method.html", within, home=home, method=method, answers=answers)


@_pages.get("/methods/{name}/example/{option}")
def example_sheet(method: MethodDep, option: str) -> Response:
    if option not in method.example.files:
        raise HTTPException(404, "There is no such example.")
    path = Path(method.example.files[option])
    return FileResponse(path, filename=path.name)


@_pages.post("/methods/{name}/example")
def try_example(store: StoreDep, home: Home, method: MethodDep, _user: Reviewer) -> Response:
    job = new_job(store.data, method)
    job.asked.example = True
    with ExitStack() as opened:
        for option, name in method.example.files.items():
            job.keep_files(option, [(name, opened.enter_context(Path(name).open("rb")))])
    job.start(method.example.answers)
    return see_other(f"{home}/{method.name}/{job.token}")


@_pages.post("/methods/{name}")
def estimate(
    store: StoreDep, home: Home, method: MethodDep, _user: Reviewer, form: Form
) -> Response:
    return estimate_again(home, new_job(store.data, method), _user, form)


@_pages.post("/methods/{name}/{token}")
def estimate_again(home: Home, job: JobDep, _user: Reviewer, form: Form) -> Response:
    job.stop()
    for option in job.method.files:
        chosen = [f for f in form.getlist(option.name) if isinstance(f, UploadFile) and f.filename]
        if chosen or form.get(f"without_{option.name}"):
            job.keep_files(option.name, [(file.filename or "", file.file) for file in chosen])
            if option.flag is None:
                job.asked.example = False
    asked = {option.name for option in job.method.options if option.entry != "file"}
    job.start(
        {
            name: text.strip().replace("\0", "")
            for name, text in form.items()
            if isinstance(text, str) and (name in asked or name.startswith(MAPPED))
        }
    )
    return see_other(f"{home}/{job.method.name}/{job.token}")


@_pages.get("/methods/{name}/{token}")
def job_page(
    request: Request, store: StoreDep, within: Season, home: Home, job: JobDep
) -> Response:
    running = job.running
    outcome = Outcome() if running else job.outcome()
    sites = [within] if within else store.sites()
    if by_year(outcome.totals):  # each site once, since the years choose the seasons
        sites = list({site.name: site for site in sites}.values())
    return render(
        request,
        "methods/job.html",
        within,
        home=home,
        job=job,
        running=running,
        method=job.method,
        answers=job.asked.answers,
        outcome=outcome,
        by_year=by_year(outcome.totals),
        targets=[
            (f"{site.name}/{season_name(store, site)}", site, season_name(store, site))
            for site in reversed(sites)
        ],
    )


@_pages.get("/methods/{name}/{token}/plot.png")
def plot(job: JobDep) -> Response:
    if not job.plot.is_file():
        raise HTTPException(404, "This estimate has no plot.")
    return FileResponse(job.plot)


@_pages.post("/methods/{name}/{token}/stop")
def stop(home: Home, job: JobDep, _user: Reviewer) -> Response:
    job.stop()
    return see_other(f"{home}/{job.method.name}/{job.token}")


@_pages.post("/methods/{name}/{token}/add")
def add(store: StoreDep, job: JobDep, user: Reviewer, form: Form) -> Response:
    name, _, season = str(form.get("to", "")).partition("/")
    site = find_site(store, name, season)
    groups = [str(group) for group in form.getlist("group")]
    way = _WAYS.get(str(form.get("direction")))
    shown = add_to_results(store, site, job, groups, str(form.get("label", "")), user, way)
    return see_other(f"{season_url(store, shown)}/results")


router = APIRouter()
router.include_router(_pages)
router.include_router(_pages, prefix="/sites/{site}/{season}")

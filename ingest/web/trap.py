"""The page of a trap that takes a share of the river, and the question of which kind it is."""

from typing import Annotated, Literal

from fastapi import Form, Request, Response

from ingest.season.trap import estimate_trap
from ingest.settings import change_settings
from ingest.web.charts import trap as charts
from ingest.web.pages import (
    Admin,
    SiteDep,
    StoreDep,
    Tab,
    render,
    season_router,
    season_url,
    see_other,
)

router = season_router()
TABS = [Tab("Trap", "/trap", lambda _, site: site.place.trap == "partial")]


@router.get("/trap")
def trap_page(request: Request, store: StoreDep, site: SiteDep) -> Response:
    trap = estimate_trap(store, site)
    shown = [sort for sort in trap.sorts if sort.in_total or sort.run] if trap else []
    return render(
        request,
        "trap.html",
        site,
        trap=trap,
        details=[
            (sort, charts.catch_chart(sort), sort.run and charts.run_chart(sort.run))
            for sort in shown[: charts.MOST_SORTS]
        ],
    )


@router.post("/trap/kind")
def choose_kind(
    store: StoreDep,
    site: SiteDep,
    user: Admin,
    trap: Annotated[Literal["whole", "partial"], Form()],
    preview: Annotated[str, Form(pattern="^[0-9a-f]*$")] = "",
    query: Annotated[str, Form(pattern=r"^[\w%&=+.~*-]*$")] = "",
) -> Response:
    """Goes back to the `preview` of the sheet that asked, with the answers in its `query`."""
    change_settings(store, site, {("site", "trap"): trap}, user.name)
    page = f"sheets/preview/{preview}?{query}" if preview else "trap"
    return see_other(f"{season_url(store, site)}/{page}")

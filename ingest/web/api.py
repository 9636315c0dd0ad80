"""The read-only JSON API. Its answers have their own types, so that they change only on purpose."""

from datetime import date
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query
from pydantic import BaseModel, ConfigDict, Field

from fieldrecords.site import Site
from ingest.exports import TABLES, export
from ingest.season import estimate_season
from ingest.season.best import season_best
from ingest.season.comparison import compare_methods
from ingest.season.projection import project_season
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.web.pages import SiteDep, StoreDep

MOST_ROWS = 100_000

router = APIRouter(prefix="/api/v1", tags=["seasons"])


class Answer(BaseModel):
    model_config = ConfigDict(from_attributes=True)


class Total(Answer):
    estimate: float
    se: float
    low: float = Field(description="The lower 95% limit, never below the fish seen.")
    high: float


class Week(Total):
    first: date
    last: date
    nights: int = Field(description="N")
    sampled: int = Field(description="n")


class Timing(Answer):
    """The nights by which 10, 50 and 90% of the run had passed."""

    p10: date
    p50: date
    p90: date


class Method(Answer):
    method: str
    estimate: float
    low: float | None
    high: float | None


class Limits(Answer):
    estimate: float
    low: float = Field(description="The lower 95% limit.")
    high: float


class Source(Answer):
    """One cause of the interval's width."""

    key: str
    name: str
    share: float = Field(description="Of the width squared; the sources' shares add up to 1.")
    remedy: str = Field(description="What would narrow it.")


class SpeciesTotal(Limits):
    name: str


class BestWeek(Limits):
    first: date
    last: date
    nights: int
    counted: int


class Best(Limits):
    """From every count there is, with an interval for every error that can be measured."""

    leaves_out: str
    unchecked: bool = Field(False, description="A machine's error is assumed, not measured.")
    sources: list[Source] = Field([], description="The largest first.")
    species: list[SpeciesTotal] = []
    weeks: list[BestWeek] = []
    timing: Timing | None = None


class Projection(Limits):
    """The final total of a season that is still on, from the timing of earlier seasons."""

    usual_share: float = Field(description="Of the run, past by this date in a middling season.")
    seasons: int
    goal: float | None
    chance_of_goal: float | None


class SeasonEntry(Answer):
    site: str
    season: str
    title: str
    timezone: str
    first: date
    last: date
    simulated: bool


class SeasonResult(SeasonEntry):
    through: date | None = Field(description="The last night in the estimate.")
    best: Best | None = Field(description="Null where the counts support no season total.")
    projection: Projection | None
    seen: float = Field(description="The fish that were really counted, net of those going back.")
    total: Total | None = Field(description="By Eq. 1-6; null until enough nights are sampled.")
    species: Total | None
    wild: Total | None
    timing: Timing | None
    weeks: list[Week]
    methods: list[Method]
    warnings: list[str]


class TableEntry(Answer):
    name: str
    about: str
    columns: list[str]


class Rows(Answer):
    rows: list[dict[str, bool | int | float | str | None]]
    next_offset: int | None = Field(description="Null on the last page.")


def _entry(store: Store, site: Site) -> SeasonEntry:
    return SeasonEntry(
        site=site.name,
        season=season_name(store, site),
        title=site.title,
        timezone=site.place.timezone,
        first=site.place.season[0],
        last=site.place.season[1],
        simulated=site.place.simulated_total is not None,
    )


@router.get("/sites", operation_id="list_seasons")
def list_seasons(store: StoreDep) -> list[SeasonEntry]:
    """Every season of every site."""
    return [_entry(store, site) for site in store.sites()]


@router.get("/sites/{site}/{season}", operation_id="get_season")
def get_season(store: StoreDep, site: SiteDep) -> SeasonResult:
    """The season's estimate, by week and by method."""
    season = estimate_season(store, site)
    run, species, best = season.run, season.species, season_best(store, site, season)
    detail = vars(best.detail) if best.detail else {}
    reasons = filter(None, [season.why_no_run, best.why_none])
    return SeasonResult.model_validate(
        {
            **_entry(store, site).model_dump(),
            "through": season.through,
            "best": best.total and detail | vars(best.total) | {"leaves_out": best.leaves_out},
            "projection": project_season(store, site, best)[0],
            "seen": best.seen,
            "total": run,
            "species": species and species.total,
            "wild": species and species.wild,
            "timing": run and run.timing,
            "weeks": run.weeks if run else [],
            "methods": list(compare_methods(store, site)),
            "warnings": list(dict.fromkeys([*reasons, *season.warnings, *best.warnings])),
        },
        from_attributes=True,
    )


@router.get("/tables", operation_id="list_tables")
def list_tables() -> list[TableEntry]:
    """The tables that each season has: the same as `smoltwatch export` writes."""
    return [TableEntry.model_validate(table) for table in TABLES.values()]


@router.get("/sites/{site}/{season}/{table}", operation_id="get_rows")
def get_rows(
    store: StoreDep,
    site: SiteDep,
    table: str,
    offset: Annotated[int, Query(ge=0, le=2**40)] = 0,
    limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 1000,
) -> Rows:
    """A page of one table's rows. Dates and times are ISO 8601."""
    if table not in TABLES:
        raise HTTPException(404, f"there is no table {table!r}; there are: {', '.join(TABLES)}")
    columns, every_row = export(store, TABLES[table], [site])
    own = columns[:-2]  # without the site and season, which the address gives
    rows = list(islice(every_row, offset, offset + limit + 1))
    return Rows(
        rows=[
            {
                column: cell.isoformat() if isinstance(cell, date) else cell
                for column, cell in zip(own, row, strict=False)
            }
            for row in rows[:limit]
        ],
        next_offset=offset + limit if len(rows) > limit else None,
    )

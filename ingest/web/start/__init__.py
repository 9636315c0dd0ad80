"""The first pages of an office: what someone has, and the site that is made for it."""

from fastapi import APIRouter, Request, Response

from ingest.video.batches import batches
from ingest.web.pages import StoreDep, render
from ingest.web.start import from_file, with_unit
from ingest.web.video.batch import WorkDep
from ingest.web.video.choosing import chooser

router = APIRouter(include_in_schema=False)
router.include_router(from_file.router)
router.include_router(with_unit.router)


@router.get("/start")
def start_page(request: Request, store: StoreDep, work: WorkDep) -> Response:
    adding = chooser(work) if request.state.user.may("admin") else None
    begun = [batch for batch in batches(store) if not batch.site]
    is_first = not store.sites()
    return render(request, "start/start.html", chooser=adding, begun=begun, is_first=is_first)

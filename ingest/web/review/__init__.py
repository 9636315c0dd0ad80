"""The pages on which people check the machine: review, teaching, recounts and the audit."""

from fastapi import APIRouter

from fieldrecords.site import Site
from ingest.web.pages import Tab
from ingest.web.review import audit, grid, passages, recounts, scenes, teach


def _has_cameras(site: Site) -> bool:
    return bool(site.cameras)


router = APIRouter()
for pages in (passages, grid, teach, recounts, audit, scenes):
    router.include_router(pages.router)

TABS = [
    Tab(20, "Review", "/review", _has_cameras),
    Tab(22, "Teach", "/teach", _has_cameras),
    Tab(25, "Recounts", "/recounts", _has_cameras),
    Tab(27, "Audit", "/audit", _has_cameras),
]

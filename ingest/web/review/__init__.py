"""The pages on which people check the machine: review, teaching, recounts and the audit."""

from fastapi import APIRouter

from fieldrecords.site import Site
from ingest.store import Store
from ingest.web.pages import Tab
from ingest.web.review import audit, grid, passages, recounts, scenes, teach


def _has_cameras(_store: Store, site: Site) -> bool:
    return bool(site.cameras)


router = APIRouter()
for pages in (passages, grid, teach, recounts, audit, scenes):
    router.include_router(pages.router)

TABS = [
    Tab("Review", "/review", _has_cameras),
    Tab("Teach", "/teach", _has_cameras),
    Tab("Recounts", "/recounts", _has_cameras),
    Tab("Audit", "/audit", _has_cameras),
]

"""From a folder of video to a stored count: choose it, check its times, draw the view, count."""

from fastapi import APIRouter

from ingest.web.pages import Tab
from ingest.web.video import choosing, counts, drawing, times

router = APIRouter(include_in_schema=False)
for part in (choosing, times, drawing, counts):
    router.include_router(part.router)

TABS = [Tab("Video", "/video")]

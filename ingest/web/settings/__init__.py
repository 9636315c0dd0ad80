"""The Settings page, with its history, and the office's accounts."""

from fastapi import APIRouter

from ingest.web.pages import Tab
from ingest.web.settings import accounts, additions, page

router = APIRouter(include_in_schema=False)
for part in (page, additions, accounts):
    router.include_router(part.router)

TABS = [Tab("Settings", "/settings")]

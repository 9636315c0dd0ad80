"""The season's report: one printable HTML file that needs nothing else.

It holds no date of its own, so the same store gives the same report.
"""

from importlib.metadata import version
from importlib.resources import files

from markupsafe import Markup

from fieldrecords.site import Site
from ingest.store import Store
from ingest.store.calendar import season_name
from ingest.web.counter import counter_view
from ingest.web.season_view import results_view, run_view
from ingest.web.telemetry import telemetry_view
from ingest.web.templating import TEMPLATES


def season_report(store: Store, site: Site) -> str:
    stylesheet = files("ingest.web").joinpath("static/office.css").read_text(encoding="utf-8")
    return TEMPLATES.get_template("report.html").render(
        site=site,
        base="",
        season_name=season_name(store, site),
        version=version("smoltwatch"),
        stylesheet=Markup(stylesheet),
        **run_view(store, site, ""),
        **results_view(store, site),
        **counter_view(store, site),
        **telemetry_view(store, site),
    )

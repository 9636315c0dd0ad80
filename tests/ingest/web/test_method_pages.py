"""Each `estimate` method's page gives what its command gives."""

import html
import re

import pytest

from ingest.methods import jobs
from ingest.season.comparison import compare_methods
from ingest.store import Store
from ingest.store.imports import list_imports
from ingest.web.method_words import for_a_page
from smoltwatch.cli import METHODS
from tests.brokers import wait_for
from tests.office import client_for, make_site

BASE = "/sites/betsie/2026"
SLOW = ("snorkel", "juveniles")


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path / "office")
    store.keep_site(make_site(tmp_path))
    return store


@pytest.fixture
def client(store):
    return client_for(store)


def finished(client, response):
    assert response.status_code == 200, response.text
    wait_for(lambda: 'id="working"' not in client.get(response.url).text, 120)
    return html.unescape(client.get(response.url).text)


def petersen(client, text, name="marks.csv", **answers):
    files = {"sheet": (name, text.encode())}
    return client.post(f"{BASE}/methods/petersen", files=files, data=answers)


def test_every_method_has_a_page_and_an_example_sheet(client):
    names = [n for part in METHODS.values() for names in part.values() for n in names.split()]
    index = client.get("/methods").text
    for name in names:
        assert f'href="/methods/{name}"' in index
        links = re.findall(r'href="([^"]*/example/\w+)"', client.get(f"/methods/{name}").text)
        assert links
        assert all(len(client.get(link).text.splitlines()) > 1 for link in links)


def test_every_quick_example_is_a_command_that_runs(cli, store, monkeypatch):
    for method in jobs.list_methods().values():
        job = jobs.new_job(store.data, method)
        job.asked.files = {option: [path] for option, path in method.example.files.items()}
        job.asked.answers = method.example.answers
        if method.name not in SLOW:
            result = cli("estimate", method.name, "--json", *job.words()[1:]).json
            first = next(iter(result.get("groups", {"": result}).values()))
            assert "estimate" in first or not method.gives_total, method.name


def test_an_example_shows_the_commands_table_and_plot_and_cannot_be_kept(client, cli):
    started = client.post(f"{BASE}/methods/auc/example")
    page = finished(client, started)
    sheet = jobs.list_methods()["auc"].example.files["sheet"]
    run = cli("estimate", "auc", sheet, "--stream-life=14", "--stream-life-se=0.8", "--json").json
    assert f"95% interval {run['low']:,.0f} to {run['high']:,.0f}" in page
    assert client.get(f"{started.url}/plot.png").content.startswith(b"\x89PNG")
    refused = client.post(f"{started.url}/add", data={"to": "betsie/2026", "group": ""})
    assert refused.status_code == 400


def test_columns_are_named_on_the_page_and_the_result_is_added(client, store):
    sheet = "Clipped,Hauled,Seen again\n99,199,19\n"
    started = petersen(client, sheet, name="../--plot=<b>.csv")
    page = finished(client, started)
    assert "holds “Marked” and “Recaptured”," in page and "--column" not in page
    assert 'name="column_marked"' in page and "Hauled" in page
    named = {
        "column_marked": "Clipped",
        "column_catch": "Hauled",
        "column_recaptured": "Seen again",
    }
    assert 'class="lead">999<' in finished(client, client.post(started.url, data=named))

    form = {"to": "betsie/2026", "group": "", "label": "<i>Fin clips"}
    assert "&lt;i&gt;Fin clips" in client.post(f"{started.url}/add", data=form).text
    (kept,) = client.get("/api/v1/sites/betsie/2026").json()["methods"]
    assert (kept["method"], kept["estimate"]) == ("<i>Fin clips", 999)
    assert len(list_imports(store, "betsie")) == 1


def test_each_years_estimate_goes_to_its_own_season_which_is_made_if_need_be(client):
    sheet = "year,marked,catch,recaptured\n2025,99,199,19\n2026,99,399,19\n"
    started = petersen(client, sheet, by="year")
    finished(client, started)
    client.post(f"{started.url}/add", data={"to": "betsie/2026", "group": ["2025", "2026"]})
    for year, estimate in ((2025, 999), (2026, 1999)):
        (kept,) = client.get(f"/api/v1/sites/betsie/{year}").json()["methods"]
        assert kept["estimate"] == estimate


def test_a_slow_fit_leaves_the_pages_free_and_can_be_stopped(client):
    started = client.post("/methods/snorkel/example")
    assert 'id="working"' in started.text
    assert client.get(f"{BASE}/sheets").status_code == 200
    assert "stopped before it was finished" in client.post(f"{started.url}/stop").text


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        ("give --by, or use `estimate <x>`", "give “By”, or use <code>estimate &lt;x&gt;</code>"),
        ("choose with --column 'count=All fish'", "choose with the column “All fish” as “Count”"),
        ("give --column history=HEADER.", "give a column as “History”."),
        ("as in --where species=coho", "as in “Where” species=coho"),
    ],
)
def test_a_commands_words_name_the_pages_fields(said, shown):
    assert for_a_page(said) == shown


def test_adults_from_a_method_for_either_way_are_no_rival_of_the_smolts(client, store):
    started = petersen(client, "marked,catch,recaptured\n99,199,19\n")
    finished(client, started)
    client.post(f"{started.url}/add", data={"to": "betsie/2026", "group": "", "direction": "up"})
    assert [found.direction for found in compare_methods(store, store.sites()[0])] == ["up"]


def test_a_missing_answer_is_asked_for(client):
    page = client.post("/methods/auc", files={"sheet": ("a.csv", b"date,count\n")}).text
    assert "also needs: Stream life" in page

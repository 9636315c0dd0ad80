"""Fixtures that every folder of tests uses."""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from smoltwatch.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

PUBLIC_DATA = Path(
    os.environ.get("SMOLTWATCH_DATA") or Path(__file__).parents[2] / "shared" / "data"
)


def pytest_collection_modifyitems(config, items):
    """The public data is not in the repository; without it, its tests are left out, and named."""
    if not PUBLIC_DATA.is_dir():
        absent = [item for item in items if "public_data" in item.fixturenames]
        items[:] = [item for item in items if item not in absent]
        config.hook.pytest_deselected(items=absent)


def pytest_terminal_summary(terminalreporter):
    if not PUBLIC_DATA.is_dir():
        terminalreporter.write_line(
            f"The tests on public data did not run: {PUBLIC_DATA} is absent (set SMOLTWATCH_DATA)."
        )


def _fail_skip_in_ci(report):
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skipped test fails in CI: {report.longrepr}"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_skip_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_skip_in_ci((yield))


@pytest.fixture(scope="session")
def public_data():
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def installed():
    """installed("mosquitto") is the program's path, or the test skips saying what to install."""

    def find(program, package=None):
        path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
        return path or pytest.skip(f"needs {program}: sudo apt-get install {package or program}")

    return find


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def refusal(self):
        """The one line that bad input gives."""
        assert self.code == 2, self
        assert len(self.err.strip().splitlines()) == 1, self.err
        return self.err


@pytest.fixture
def cli(capsys):
    """Runs a command in this process: cli("estimate", "nights", sheet, "--json").json."""

    def run(*args):
        capsys.readouterr()
        try:
            main([str(arg) for arg in args])
            code = 0
        except SystemExit as stop:
            code = stop.code or 0
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def store(tmp_path):
    from ingest.store import Store

    return Store(tmp_path / "office")


@pytest.fixture(scope="module")
def browser(installed):
    from playwright.sync_api import sync_playwright

    program = installed("chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=["--disable-quic"])
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser):
    """A tab that fails its test on a script error, a policy breach or a request off loopback."""
    faults = []

    def check_message(message):
        if "Content Security Policy" in message.text:
            faults.append(message.text)

    def check_request(request):
        if not request.url.startswith(("http://127.0.0.1", "blob:", "data:", "file:")):
            faults.append(request.url)

    context = browser.new_context(viewport={"width": 1200, "height": 900})
    tab = context.new_page()
    tab.on("pageerror", lambda error: faults.append(str(error)))
    tab.on("console", check_message)
    tab.on("request", check_request)
    yield tab
    context.close()
    assert not faults


@pytest.fixture
def sheet(tmp_path):
    """Writes text to a file, and gives its path."""

    def write(text, name="sheet.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write

"""Takes the manual's screenshots in Chromium, from simulated video and the demo's site.

`make pictures` takes them all, and `make pictures ARGS=card` or `ARGS=demo` takes one set.
The SVG files beside this script are drawings, and are edited as text.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from counting.video.simulation.scene import Scene
from ingest.office import WebSettings, open_office
from smoltwatch.demo.footage import MINNOW_PX, SMOLT_PX

HERE = Path(__file__).parent
WIDTH_PX, HEIGHT_PX = 1200, 900
PATIENCE_MS = 900_000


def shoot(page: Page, name: str, down_to: str = "main") -> None:
    """Saves the page from its top to the foot of one element, as a small PNG or JPEG."""
    page.mouse.move(0, 0)
    page.evaluate("scrollTo(0, 0)")
    box = page.locator(down_to).first.bounding_box()
    assert box, f"{down_to} is not shown on {page.url}"
    clip = {"x": 0, "y": 0, "width": WIDTH_PX, "height": box["y"] + box["height"] + 12}
    picture = Image.open(io.BytesIO(page.screenshot(clip=clip, full_page=True))).convert("RGB")
    if name.endswith(".png"):
        picture = picture.quantize(256, dither=Image.Dither.NONE)
    picture.save(HERE / name, optimize=True, quality=80)
    print(name, flush=True)


def drag(page: Page, tool: str, start: tuple[float, float], end: tuple[float, float]) -> None:
    """Places are shares of the video's width and height."""
    page.get_by_role("button", name=tool).click()
    page.locator(".canvas").scroll_into_view_if_needed()
    box = page.locator(".canvas").bounding_box()
    assert box
    for (x, y), press in ((start, page.mouse.down), (end, page.mouse.up)):
        page.mouse.move(box["x"] + x * box["width"], box["y"] + y * box["height"], steps=4)
        press()


def card(page: Page, folder: Path) -> None:
    """An empty office is given a card with a minute of video from each of three nights."""
    videos = folder / "Card 1"
    videos.mkdir()
    for night in (2, 3, 4):
        scene = Scene(seed=night, duration_s=60, fish=3 * night, dipping=0)
        scene.write(videos / f"weir_2026051{night}_210000.mp4")
    with open_office([], folder / "office", WebSettings(port=0)) as office:
        page.goto(office.url)
        page.get_by_role("radio", name="Video").wait_for()
        shoot(page, "start.png", "main > p:last-of-type")
        page.get_by_role("radio", name="Video").check()
        page.get_by_label("Folder", exact=True).fill(str(folder))
        page.get_by_role("button", name=videos.name).click()
        page.get_by_text("3 videos here").wait_for()
        page.get_by_role("button", name="Use this folder").click()

        page.get_by_label("Name of the site").fill("Simulated Creek")
        page.get_by_label("Its time zone").select_option("America/Detroit")
        shoot(page, "times.png", "main .actions >> nth=-1")
        page.get_by_role("button", name="Next").click()

        page.get_by_text("Guessed from the video").wait_for()
        drag(page, "Counting line", (0.02, 0.4), (0.999, 0.5))
        drag(page, "Counting line", (0.02, 0.4), (0.001, 0.5))
        drag(page, "Flow", (0.5, 0.2), (0.55, 0.7))
        drag(page, "One fish", (0.03, 0.075), (0.046, 0.198))  # one that the page opens on
        shoot(page, "draw.jpg", ".card")
        page.get_by_role("button", name="Count it all").click()

        page.get_by_role("link", name="Review the fish").click()
        page.wait_for_function(
            "() => document.querySelector('video:not([hidden])')?.currentTime > 1"
        )
        # A passage's clip has the crossing in its middle.
        page.locator("video:not([hidden])").evaluate(
            "video => { video.pause(); video.currentTime = video.duration / 2; }"
        )
        page.wait_for_timeout(2000)
        shoot(page, "review.jpg", "#desk")


@contextmanager
def running_demo(folder: Path) -> Iterator[str]:
    """Yields the address of its pages, once its season is stored."""
    command = [sys.executable, "-m", "smoltwatch", "demo", "--data", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            address = next(process.stdout).split()[-1]
            if not any("counted live" in line for line in process.stdout):
                sys.exit("The demo stopped before its season was stored.")
            yield address
        finally:
            process.terminate()


def wait_for_the_grid(page: Page) -> None:
    page.wait_for_selector("#desk[aria-busy=false]")
    page.wait_for_function("() => [...document.images].every((each) => each.complete)")


def teach(page: Page, api: str) -> None:
    """Answers two pages of the grid as the demo asks: the short fish are minnows."""
    rows = page.request.get(f"{api}/passages?limit=100000").json()["rows"]
    minnows = {row["id"] for row in rows if row["length_px"] < (MINNOW_PX + SMOLT_PX) / 2}
    for _ in range(2):
        for tile in page.locator("#counted .tile").all():
            if tile.get_attribute("data-fish") in minnows:
                tile.click()
        page.evaluate("document.querySelector('#said').textContent = ''")
        # The grid accepts nothing until its last loop has been on the screen.
        page.locator(".tile").last.evaluate("tile => tile.scrollIntoView({block: 'center'})")
        page.wait_for_timeout(3000)
        page.get_by_role("button", name="Accept the rest").click()
        said = page.locator("#said:not(:empty)").inner_text()
        assert said.startswith("Saved"), said
        wait_for_the_grid(page)
    page.get_by_role("button", name="Learn from the answers").click()


def demo(page: Page, folder: Path) -> None:
    """The demo's season, before and after its counter is taught to leave out minnows."""
    with running_demo(folder) as address:
        page.goto(f"{address}/sites")
        page.locator("main a[href^='/sites/demo/']").first.click()
        season = page.url
        page.goto(f"{season}/audit")
        shoot(page, "audit.png", ".card")
        page.goto(f"{season}/teach/grid")
        wait_for_the_grid(page)
        # The buttons float over the loops, which a picture of the whole page cannot show.
        page.locator(".accepting").evaluate("bar => bar.style.position = 'static'")
        shoot(page, "grid.jpg", "#desk")
        teach(page, season.replace("/sites/", "/api/v1/sites/"))
        shoot(page, "teach.png", ".offer")
        page.get_by_role("button", name="Adopt this model").click()
        page.get_by_role("button", name="Withdraw it").wait_for()
        page.goto(season)
        shoot(page, "season.png", ".card:has(svg)")
        page.goto(f"{season}/units")
        shoot(page, "units.png", ".card")
        page.goto(f"{address}/methods/stratified")
        page.get_by_role("button", name="Try the example").click()
        page.wait_for_function("() => document.querySelector('main img')?.naturalWidth")
        shoot(page, "method.png", "main img")


def main(names: list[str]) -> None:
    sets = {"card": card, "demo": demo}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for name in names or sets:
            page = browser.new_page(viewport={"width": WIDTH_PX, "height": HEIGHT_PX})
            page.set_default_timeout(PATIENCE_MS)
            with tempfile.TemporaryDirectory(prefix="smoltwatch-") as folder:
                sets[name](page, Path(folder))
            page.close()


if __name__ == "__main__":
    main(sys.argv[1:])

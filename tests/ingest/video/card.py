"""Two nights of simulated video, and the steps that take them through the pages."""

import re

from counting.video.simulation.scene import Scene

SCENES = {
    f"weir_2026051{night}_210000.mp4": Scene(seed=night, duration_s=60, fish=fish, dipping=0)
    for night, fish in ((2, 3), (3, 4))
}
# For tests that count one file, and need no whole minute.
SHORT = Scene(seed=2, duration_s=15, fish=2, dipping=0)
FISH = sum(scene.fish for scene in SCENES.values())
VIEW = next(iter(SCENES.values())).view
DRAWN = {"sill": VIEW.sill, "flow": VIEW.flow, "fish_px": VIEW.fish_px}
BASE = "/sites/betsie-river/2026"


def form_of(html):
    """What a browser would send for a page's inputs, untouched."""
    fields = {}
    for tag in re.findall(r"<input [^>]*>", html):
        name, value = (re.search(rf' {key}="([^"]*)"', tag) for key in ("name", "value"))
        if name and ('type="checkbox"' not in tag or " checked" in tag):
            fields[name[1]] = value[1] if value else "on" * ("checkbox" in tag)
    return fields


def add_folder(client, folder, **more):
    return client.post("/video/batches", json={"folder": str(folder), **more}).json()["url"]


def times_form(client, url):
    while "Opening" in (page := client.get(f"{url}/times")).text:
        pass
    return form_of(page.text)


def make_site_for(client, folder):
    """Returns the batch's address."""
    url = add_folder(client, folder)
    form = times_form(client, url) | {"title": "Betsie River", "timezone": "America/Detroit"}
    assert client.post(f"{url}/times", data=form).url.path == f"{url}/draw"
    return url

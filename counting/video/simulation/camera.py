"""Paints one frame of a simulated scene: bed, water, fish, debris, insects and what spoils them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, cast

import cv2
import numpy as np

from counting.video.frames import Floats, Luma
from counting.video.simulation import bodies
from counting.video.simulation.conditions import Pattern
from counting.video.simulation.paths import Actor, Reach
from counting.video.simulation.water import Layer, WhiteWater, texture
from counting.video.simulation.weather import Weather

if TYPE_CHECKING:
    from counting.video.simulation.scene import Scene

_FLASH = 1.7  # how far a flash takes a fish's tone: past nothing, to 0.7 of the opposite


@dataclass(frozen=True)
class Trouble:
    """Something that happens to the picture. "lighting" alone leaves it fit to count."""

    kind: Literal["turbid", "insects", "dark", "glare", "fogged", "moved", "frozen", "lighting"]
    start_t: float
    end_t: float = math.inf


class Camera:
    """Paints with the water running down the picture, then turns it to the scene's flow."""

    def __init__(self, scene: "Scene", reach: Reach) -> None:
        self._scene, self._reach, weir = scene, reach, scene.weir
        self._px = px = scene.fish_px
        self._width = width = round(2 * reach.half_width * px)
        self._height = height = round(2 * reach.half_length * px)
        size = height, width
        rng = np.random.default_rng(scene.seed)
        self._y, self._x = np.mgrid[:height, :width].astype(np.float32)
        x, y = self._x - width / 2, self._y - height / 2
        below_sill = y - reach.slope * x
        bed = 0.03 * texture(rng, size, px / 6) + 0.04 * texture(rng, size, px)
        bed += weir.stones * np.tanh(2 * texture(rng, size, px / 3, ragged=0.5))
        bed += weir.sill_tone * np.clip(0.09 * px - abs(below_sill), 0, 1)
        bed -= 0.15 * np.clip(0.03 * px + 0.4 - abs(x % (2.5 * px) - px), 0, 1)  # joints in boards
        self._bed: Floats = bed.astype(np.float32)
        falloff = 1 - 0.25 * ((2 * x / width) ** 2 + (y / height) ** 2)
        self._lamp: Floats = ((60 if scene.pale else 150) * weir.lamp * falloff).astype(np.float32)
        ripples = Pattern(scene.roughness, grain=1 / 7, ragged=0)
        self._layers = [Layer(rng, each, reach, size, px) for each in (ripples, *weir.patterns)]
        self._swell = texture(rng, (2 * height, width + 64), px / 2) * np.float32(weir.wobble * px)
        self._grain = rng.normal(0, weir.noise, (2 * height, width + 64)).astype(np.float32)
        self._weather = Weather(scene.seed, weir, size, px)
        self._white_water = None
        if weir.white_water_from is not None:
            self._white_water = WhiteWater(rng, below_sill - weir.white_water_from * px, px)

    def shoot(self, t: float, actors: list[Actor]) -> Luma:
        scene = self._scene
        now = {each.kind: each for each in scene.troubles if each.start_t <= t < each.end_t}
        if "frozen" in now:
            t = now["frozen"].start_t
        rng = np.random.default_rng([scene.seed, round(t * 1000), 1])
        shade = self._under_water(t, [a for a in actors if a.t[0] <= t < a.t[-1]], rng)
        if "turbid" in now:
            shade *= 0.08
        for layer in self._layers:
            shade += layer.at(t)
        light = np.exp(shade) * self._lamp
        if self._white_water:
            light = self._white_water.cover(light, rng)
        self._weather.paint(light, t, rng, self._reach.current * self._px)
        self._weather.insects(light, rng, self._insects_per_frame("insects" in now))
        light = self._spoil(self._through_lens(light, rng), set(now))
        light += self._any_part(self._grain, rng)
        image = np.clip(light, 0, 255).astype(np.uint8)
        turned = {"down": image, "up": image[::-1], "right": image.T, "left": image.T[:, ::-1]}
        return np.ascontiguousarray(turned[scene.flow])

    def _any_part(self, field: Floats, rng: np.random.Generator) -> Floats:
        row, column = rng.integers(self._height), rng.integers(64)
        return field[row : row + self._height, column : column + self._width]

    def _insects_per_frame(self, cloud: bool) -> float:
        square_lengths = self._width * self._height / self._px**2
        return 2.5 * square_lengths if cloud else self._scene.insects_per_frame

    def _under_water(self, t: float, actors: list[Actor], rng: np.random.Generator) -> Floats:
        """The bed, the shadows on it, and the bodies over both, as the ripples displace them."""
        weir, px, shade = self._scene.weir, self._px, self._bed.copy()
        covers = [(actor, self._cover(actor, t)) for actor in actors]
        for actor, (cover, left, top) in covers:
            if weir.shadow and actor.kind != "moth":
                offset = weir.shadow_offset * actor.depth * px
                soft = cast(Floats, cv2.GaussianBlur(cover, (0, 0), weir.shadow_blur * px))
                corner = left + round(offset.real), top + round(offset.imag)
                under, soft = bodies.overlap(shade, soft, *corner)
                under -= soft * np.float32(weir.shadow)
        for actor, square in covers:
            under, cover = bodies.overlap(shade, *square)
            under += cover * (self._tone(actor, t) - 0.7 * under)  # nearly opaque
        if weir.wobble:
            x, y = (each + self._any_part(self._swell, rng) for each in (self._x, self._y))
            moved = cv2.remap(shade, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
            return cast(Floats, moved)
        return shade

    def _cover(self, actor: Actor, t: float) -> tuple[Floats, int, int]:
        place, heading, bend = actor.pose(t)
        centre = place * self._px + complex(self._width, self._height) / 2
        length = actor.length * self._px
        cover, left, top = bodies.cover(actor.shape, centre, heading, bend, length, actor.girth)
        soft = cv2.GaussianBlur(cover, (0, 0), self._scene.weir.softness * self._px)
        return cast(Floats, soft), left, top

    def _tone(self, actor: Actor, t: float) -> float:
        if actor.kind == "moth":
            return actor.contrast
        flash = max((1 - (2 * (t - at) / lasts) ** 2 for at, lasts in actor.flashes), default=0)
        tone = self._scene.contrast * actor.contrast * (1 - _FLASH * max(flash, 0))
        return float(tone if self._scene.pale else -tone)

    def _through_lens(self, light: Floats, rng: np.random.Generator) -> Floats:
        """As `Scene.in_picture` has it, with the camera's shake."""
        weir = self._scene.weir
        if not (weir.from_the_bank or weir.shake):
            return light
        x, y = self._x - self._width / 2, self._y - self._height / 2
        nearness = 1 - np.float32(2 * weir.from_the_bank / self._width) * x
        dx, dy = map(float, rng.normal(0, weir.shake * self._px, 2))
        x, y = x / nearness + (self._width / 2 + dx), y / nearness + (self._height / 2 + dy)
        return cast(Floats, cv2.remap(light, x, y, cv2.INTER_LINEAR, borderValue=45))

    def _spoil(self, light: Floats, kinds: set[str]) -> Floats:
        if "lighting" in kinds:
            light = light * np.linspace(0.5, 0.9, self._width, dtype=np.float32)
        if "dark" in kinds:
            light = light * np.float32(0.02)
        if "glare" in kinds:
            light = light * np.float32(1.6) + np.float32(170 if self._scene.pale else 60)
        if "fogged" in kinds:
            light = cv2.GaussianBlur(light, (0, 0), 0.4 * self._px).astype(np.float32)
        if "moved" in kinds:
            light = np.roll(light, (round(1.7 * self._px), round(0.9 * self._px)), (0, 1))
        return light

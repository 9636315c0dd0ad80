"""Paints one frame of a simulated scene: bed, water, fish, debris, insects and what spoils them."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import cv2
import numpy as np

from counting.video.frames import Floats, Luma
from counting.video.simulation.paths import STEP_S, Actor, Reach

if TYPE_CHECKING:
    from counting.video.simulation.scene import Scene

_SENSOR_NOISE = 1.5  # grey levels
_LANES = 8  # the water's pattern slides in lanes, each at its own current
_SPINE = np.linspace(0, 1, 15)  # snout to tail
_OUTLINES = {
    "fish": np.interp(_SPINE, [0, 0.07, 0.28, 0.5, 0.87, 1], [0.25, 0.72, 1.0, 0.85, 0.22, 0.3]),
    "twig": np.ones_like(_SPINE),
    "leaf": np.sqrt(1.02 - (2 * _SPINE - 1) ** 2),
}


@dataclass(frozen=True)
class Trouble:
    """Something that happens to the picture. "lighting" alone leaves it fit to count."""

    kind: Literal["turbid", "insects", "dark", "glare", "fogged", "moved", "frozen", "lighting"]
    start_t: float
    end_t: float = math.inf


class Camera:
    """Paints with the water running down the picture, then turns it to the scene's flow."""

    def __init__(self, scene: "Scene", reach: Reach) -> None:
        self._scene, self._reach = scene, reach
        self._px = px = scene.fish_px
        self._width = width = round(2 * reach.half_width * px)
        self._height = height = round(2 * reach.half_length * px)
        rng = np.random.default_rng(scene.seed)
        y, x = np.mgrid[:height, :width].astype(np.float32)
        x, y = x - width / 2, y - height / 2
        bed = 0.03 * _pattern(rng, height, width, px / 6) + 0.04 * _pattern(rng, height, width, px)
        bed -= 0.35 * np.clip(0.09 * px - abs(y - reach.slope * x), 0, 1)  # the sill
        bed -= 0.15 * np.clip(0.03 * px + 0.4 - abs(x % (2.5 * px) - px), 0, 1)  # joints in boards
        self._bed: Floats = bed.astype(np.float32)
        falloff = 1 - 0.25 * ((2 * x / width) ** 2 + (y / height) ** 2)
        self._lamp: Floats = ((60 if scene.pale else 150) * falloff).astype(np.float32)
        self._waves = [_pattern(rng, 3 * height, width, px / 7) for _ in range(2)]
        self._grain = rng.normal(0, _SENSOR_NOISE, (2 * height, width + 64)).astype(np.float32)

    def shoot(self, t: float, actors: list[Actor]) -> Luma:
        scene = self._scene
        now = {each.kind: each for each in scene.troubles if each.start_t <= t < each.end_t}
        if "frozen" in now:
            t = now["frozen"].start_t
        rng = np.random.default_rng([scene.seed, round(t * 1000), 1])
        shade = self._bed.copy()
        for actor in actors:
            if actor.t[0] <= t < actor.t[-1]:
                self._paint(shade, actor, t)
        if "turbid" in now:
            shade *= 0.08
        light = np.exp(shade + self._water(t)) * self._lamp
        for _ in range(rng.poisson(self._insects_per_frame("insects" in now))):
            start = rng.uniform(0, 1, 2) * (self._width, self._height)
            end = start + rng.normal(0, 0.5 * self._px, 2)
            thickness = max(1, round(rng.uniform(0.08, 0.25) * self._px))
            cv2.line(
                light,
                start.astype(int).tolist(),
                end.astype(int).tolist(),
                rng.uniform(190, 245),
                thickness,
            )
        light = self._spoil(light, set(now))
        row, column = rng.integers(self._height), rng.integers(64)
        light += self._grain[row : row + self._height, column : column + self._width]
        image = np.clip(light, 0, 255).astype(np.uint8)
        turned = {"down": image, "up": image[::-1], "right": image.T, "left": image.T[:, ::-1]}
        return np.ascontiguousarray(turned[scene.flow])

    def _insects_per_frame(self, cloud: bool) -> float:
        square_lengths = self._width * self._height / self._px**2
        return 2.5 * square_lengths if cloud else self._scene.insects_per_frame

    def _water(self, t: float) -> Floats:
        """Two patterns that drift with the current and fade into each other."""
        water = np.empty((self._height, self._width), np.float32)
        mix = [self._scene.roughness * f(1.3 * t) for f in (math.cos, math.sin)]
        edges = np.linspace(0, self._width, _LANES + 1).astype(int)
        for lane in range(_LANES):
            columns = slice(edges[lane], edges[lane + 1])
            speed = self._reach.current_at(((lane + 0.5) / _LANES * 2 - 1) * self._reach.half_width)
            rows = (np.arange(self._height) - round(speed * self._px * t)) % (3 * self._height)
            first, second = (wave[rows, columns] for wave in self._waves)
            water[:, columns] = mix[0] * first + mix[1] * second
        return water

    def _paint(self, shade: Floats, actor: Actor, t: float) -> None:
        step, part = divmod((t - actor.t[0]) / STEP_S, 1)
        step = min(int(step), len(actor.t) - 2)
        x, y, heading, bend = (
            series[step] * (1 - part) + series[step + 1] * part
            for series in (actor.x, actor.y, actor.heading, actor.bend)
        )
        length = actor.length * self._px
        curl = _SPINE**1.5 - 0.3 if actor.kind == "fish" else _SPINE - 0.5  # a fish's head is stiff
        tailward = -np.exp(1j * (heading + bend * curl))
        spine = np.cumsum(tailward) * length / (len(_SPINE) - 1)
        centre = complex(x * self._px + self._width / 2, y * self._px + self._height / 2)
        spine += centre - spine.mean()
        flank = 1j * tailward * _OUTLINES[actor.kind] * actor.girth * length / 2
        outline = np.concatenate([spine + flank, (spine - flank)[::-1]])
        left, top = (max(int(v - 0.7 * length), 0) for v in (centre.real, centre.imag))
        right, bottom = (max(int(v + 0.7 * length), 0) for v in (centre.real, centre.imag))
        under = shade[top:bottom, left:right]
        if not under.size:
            return
        points = np.column_stack([outline.real - left, outline.imag - top])
        fine = np.zeros((under.shape[0] * 3, under.shape[1] * 3), np.uint8)
        cv2.fillPoly(fine, [(points * 3).round().astype(np.int32)], 255)
        cover = cv2.resize(fine, under.shape[::-1], interpolation=cv2.INTER_AREA)
        cover = cv2.GaussianBlur(cover.astype(np.float32) / 255, (0, 0), self._px / 50)
        tone = self._scene.contrast * actor.contrast * (1 if self._scene.pale else -1)
        under += cover * (tone - 0.7 * under)  # nearly opaque: overlaps add little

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


def _pattern(rng: np.random.Generator, height: int, width: int, grain_px: float) -> Floats:
    """Smooth noise with a standard deviation of one."""
    coarse = rng.normal(size=(int(height / grain_px) + 2, int(width / grain_px) + 2))
    smooth = cv2.resize(coarse.astype(np.float32), (width, height), interpolation=cv2.INTER_CUBIC)
    return np.asarray(smooth / smooth.std(), np.float32)

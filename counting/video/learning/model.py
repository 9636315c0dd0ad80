"""A taught model: how it judges a crossing, and its file, which is JSON and holds only numbers.

    log odds = bias + trust × own + slopes · z + Σ pull × exp(−|z − example|² / 2)

`own` is the counter's own log odds, and z is the crossing's features, centred and scaled. The sum
is over stored examples, each of which pulls the crossings that resemble it toward its answer.
Log odds near `even_at` are then moved, so that it becomes the line between fish and the rest.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from hashlib import blake2b
from pathlib import Path
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta

from counting.video.judging.model import FEATURES_VERSION
from counting.video.learning.features import Floats, as_rows, layout_of, pack_features
from fieldrecords.errors import InputError
from fieldrecords.view import Box, Flow, View, Viewpoint
from fieldrecords.whole_file import write_whole

FORMAT = "smoltwatch model"
VERSION = 1
LARGEST_MODEL_BYTES = 200_000

# The counter is never as sure as its log odds may say, so a few answers can overturn any of them.
_SUREST = 8.0
_FURTHEST = 4.0  # standard deviations: a wild value counts as no more than a large one
# How far a camera's settings may be adjusted before its fish no longer measure as they did.
_SILL_MOVES_FISH = 1.0
_FISH_PX_CHANGES = 0.1
_NEAR_EVEN = 1.5  # log odds; a verdict further than this from `even_at` is hardly moved
_AT_ONCE = 512  # crossings, whose likenesses then stay in the processor's cache

Number = Annotated[float, Meta(ge=-1e6, le=1e6)]
Numbers = Annotated[tuple[Number, ...], Meta(max_length=1000)]


class Weights(msgspec.Struct, frozen=True, dict=True, omit_defaults=True):
    """The terms of the formula above. One added later defaults to None, so old names hold."""

    centre: Numbers
    spread: tuple[Annotated[float, Meta(ge=0.01, le=1e6)], ...]
    relevance: Numbers
    slopes: Numbers
    examples: bytes  # a row of packed features for each pull
    pulls: Numbers
    bias: Number
    trust: Number
    floor: Number  # own log odds far below any it was shown, where it leaves the verdict alone
    even_at: Number | None = None  # above it, as many are counted as are expected to be fish

    def __post_init__(self) -> None:
        width = len(self.centre)
        lengths = {len(self.spread), len(self.relevance), len(self.slopes)}
        if not width or lengths != {width} or len(self.examples) != width * len(self.pulls):
            raise ValueError("its lists of numbers do not fit one another")

    def scaled(self, rows: Floats) -> Floats:
        standard = np.clip((rows - self.centre) / self.spread, -_FURTHEST, _FURTHEST)
        return np.asarray(standard * self.relevance)

    @cached_property
    def _scaled_examples(self) -> Floats:
        examples = np.frombuffer(self.examples, np.int8).reshape(-1, len(self.centre))
        return self.scaled(examples.astype(float))

    def log_odds(self, rows: Floats, own: Floats) -> Floats:
        taught, pulls = self.bias + self.trust * tempered(own), np.array(self.pulls)
        for at in range(0, len(rows), _AT_ONCE):
            z = self.scaled(rows[at : at + _AT_ONCE])
            taught[at : at + _AT_ONCE] += (
                z @ self.slopes + likeness(z, self._scaled_examples) @ pulls
            )
        if self.even_at:
            taught -= self.even_at * np.exp(-(((taught - self.even_at) / _NEAR_EVEN) ** 2))
        return np.where(own < self.floor, own, taught)


def tempered(own: Floats) -> Floats:
    return _SUREST * np.tanh(own / _SUREST)


def likeness(rows: Floats, others: Floats) -> Floats:
    """From 0 to 1, for each row with each of the others."""
    near = rows @ others.T
    near -= (rows**2).sum(1)[:, None] / 2
    near -= (others**2).sum(1) / 2
    return np.asarray(np.exp(near, out=near))


def chance_of(log_odds: Floats | Sequence[float]) -> Floats:
    return np.asarray((1 + np.tanh(np.divide(log_odds, 2))) / 2)


class TaughtModel(msgspec.Struct, frozen=True, dict=True):
    """What the counter has been taught of one camera's view. `learn_video` makes one.

    Give it as `model` to `count_video` or `SillCounter`. `save` writes it to a file, which
    `load_model` reads, and `name` is what each passage that it judges will carry.
    """

    view: Viewpoint
    sill: Box
    flow: Flow
    fish_px: Annotated[float, Meta(gt=0)]
    features_version: int
    weights: Weights | None  # None where teaching did not help: the counter's verdicts then stand

    @cached_property
    def name(self) -> str:
        """Follows from the content, so it also shows whether a file is whole."""
        return blake2b(msgspec.json.encode(self), digest_size=4).hexdigest()

    def probability(self, features: Mapping[str, float], log_odds: float) -> float:
        """The chance that a crossing with these features, and these odds, was a fish."""
        return float(chance_of(self.log_odds([pack_features(features)], [log_odds]))[0])

    def can_judge(self, packed: bytes) -> bool:
        """Whether a stored crossing's features are those that it was taught on."""
        version, width = layout_of(packed)
        fits = self.weights is None or width == len(self.weights.centre)
        return version == self.features_version and fits

    def log_odds(self, packed: Sequence[bytes], own: Sequence[float]) -> Floats:
        """For many crossings at once. One that it cannot judge keeps its own."""
        odds = np.array(own, float)
        able = [at for at, features in enumerate(packed) if self.can_judge(features)]
        if self.weights and able:
            odds[able] = self.weights.log_odds(as_rows([packed[at] for at in able]), odds[able])
        return odds

    def unfit_for(self, view: View) -> str | None:
        """How the view differs from the one that it was taught on, if it does."""
        if view.view != self.view:
            return f"it was taught on the {self.view} view, and this is the {view.view} view"
        if view.flow != self.flow:
            return f"it was taught with the flow {self.flow}, and here the flow is {view.flow}"
        if abs(math.log(view.fish_px / self.fish_px)) > _FISH_PX_CHANGES:
            return f"it was taught on fish of {self.fish_px:g} px, not {view.fish_px:g} px"
        moved_px = max(math.dist(view.sill[at : at + 2], self.sill[at : at + 2]) for at in (0, 2))
        if moved_px > _SILL_MOVES_FISH * self.fish_px:
            then, now = (",".join(f"{v:g}" for v in sill) for sill in (self.sill, view.sill))
            return f"it was taught with the sill at {then}, not {now}"
        return None

    def unusable_for(self, view: View) -> str | None:
        """Why this smoltwatch cannot count this view with it, if it cannot."""
        if self.features_version != FEATURES_VERSION:
            age = "a newer" if self.features_version > FEATURES_VERSION else "an older"
            return (
                f"it was taught by {age} smoltwatch, which measures fish differently; "
                "teach it again with this one"
            )
        difference = self.unfit_for(view)
        return difference and f"the model is for another view: {difference}"

    def check_for(self, view: View, called: str | None = None) -> None:
        """Raises InputError unless this smoltwatch can count this view with it."""
        if why := self.unusable_for(view):
            raise InputError(f"{called or f'the model {self.name}'}: {why}")

    def to_bytes(self) -> bytes:
        """The content of its file."""
        model = msgspec.Raw(msgspec.json.encode(self))
        return msgspec.json.encode(_File(FORMAT, VERSION, self.name, model)) + b"\n"

    def save(self, path: Path | str) -> None:
        """Writes its file, whole or not at all."""
        write_whole(Path(path), self.to_bytes())


class _File(msgspec.Struct):
    format: str
    version: int
    name: str = ""
    model: msgspec.Raw = msgspec.Raw(b"null")


def read_model(content: bytes, called: str) -> TaughtModel:
    """Raises InputError, which begins with `called`, for anything but a whole model."""
    if len(content) > LARGEST_MODEL_BYTES:
        raise InputError(f"{called}: too large for a model, at over {LARGEST_MODEL_BYTES:,} bytes")
    if FORMAT.encode() not in content:
        raise InputError(f"{called}: not a model; `smoltwatch learn` makes one")
    try:
        file = msgspec.json.decode(content.removeprefix(b"\xef\xbb\xbf"), type=_File)
        if file.version > VERSION:
            raise InputError(
                f"{called}: a newer smoltwatch made this model (version {file.version}); upgrade"
            )
        model = msgspec.json.decode(file.model, type=TaughtModel)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"{called}: the model is damaged: {error}") from None
    if model.name != file.name:
        raise InputError(f"{called}: the model is damaged: its numbers have been changed")
    return model


def load_model(path: Path | str, view: View | None = None) -> TaughtModel:
    """Reads a file that `smoltwatch learn` or `TaughtModel.save` wrote.

    One that is missing, damaged, too new or, if `view` is given, for another view raises
    `InputError`.
    """
    try:
        with Path(path).open("rb") as file:
            model = read_model(file.read(LARGEST_MODEL_BYTES + 1), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if view:
        model.check_for(view, str(path))
    return model

"""A weir that minnows share with the smolts: an untaught counter cannot know to leave them out."""

from dataclasses import dataclass, replace

from counting.video.simulation.paths import Actor
from counting.video.simulation.scene import Scene, TrueCrossing

MINNOW_LENGTH = 0.55  # of a smolt's
_OTHER_SEED = 1_000_000


@dataclass(frozen=True)
class SceneWithMinnows(Scene):
    """`truth` holds only the smolts."""

    minnows: int = 0  # that go down in each `duration_s`

    def _cast(self, number: int) -> tuple[list[Actor], list[TrueCrossing]]:
        actors, truth = super()._cast(number)
        others = replace(
            self, seed=self.seed + _OTHER_SEED, fish=self.minnows, turn_back=0, school=1
        )
        swimmers = (actor for actor in Scene._cast(others, number)[0] if actor.kind == "fish")
        return actors + [
            replace(each, length=each.length * MINNOW_LENGTH) for each in swimmers
        ], truth

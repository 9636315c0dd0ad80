"""Gives the last word on each crossing: the first judge, then the site, then any taught model."""

from dataclasses import dataclass, field, replace

from counting.video.crossings import Verdict, chance_from
from counting.video.judging.doubt import DoubtLog
from counting.video.judging.model import Model
from counting.video.judging.repeats import Counted, Repeats
from counting.video.judging.site_memory import SiteMemory
from fieldrecords.view import FLOW_VECTORS, View


@dataclass
class Judge:
    site: SiteMemory = field(default_factory=SiteMemory)
    repeats: Repeats = field(default_factory=Repeats)
    doubts: DoubtLog = field(default_factory=DoubtLog)

    def settle(self, first: Verdict, model: Model | None, view: View) -> Verdict:
        """Nothing that a model says is learnt from, so a stored verdict can be judged again."""
        correction = round(self.site.correction(first.features), 2)
        self.site.remember(first.features, chance_from(first.log_odds))
        log_odds = round(first.log_odds + correction, 2)
        crossing = replace(
            first.crossing,
            features=first.features | {"like_site_fish": correction},
            log_odds=log_odds,
            confidence=round(chance_from(log_odds), 2),
        )
        against = None if log_odds > 0 else first.against or "unlike"
        verdict = replace(first, crossing=crossing, against=against)
        fish = Counted(crossing.t, crossing.direction, crossing.length_px, crossing.track)
        flow, shadow = complex(*FLOW_VECTORS[view.flow]), self.site.shadow * view.fish_px
        if against is None and not self.repeats.admit(fish, flow, shadow):
            return verdict.overruled("repeat")
        if model:
            verdict = verdict.judged_by(model)
        self.doubts.note(verdict.features, verdict.crossing.confidence)
        return verdict

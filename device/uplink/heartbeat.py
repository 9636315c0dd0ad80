"""Decides when a heartbeat goes: on a schedule, when there is news, and again if unanswered."""

import math
from collections.abc import Callable

import msgspec

from fieldrecords.backoff import doubled
from fieldrecords.heartbeat import Heartbeat

_NEWS_APART_S = 5.0
_FIRST_REPEAT_S = 2.0


class HeartbeatTimer:
    def __init__(self, every_s: float, send: Callable[[bytes], bool]) -> None:
        self.answered = False  # whether the office has answered the last one
        self.every_s, self._send = every_s, send
        self._sent_s = -math.inf
        self._repeat_s, self._news_apart_s = _FIRST_REPEAT_S, _NEWS_APART_S
        self._told: object = None

    def beat(self, now_s: float, news: object, make: Callable[[], Heartbeat]) -> bool:
        """`news` is any value that changes when the office should hear at once."""
        is_news = self.answered and news != self._told
        soonest_s = self._news_apart_s if is_news else math.inf if self.answered else self._repeat_s
        if now_s - self._sent_s < min(soonest_s, self.every_s):
            return False
        if not self._send(msgspec.json.encode(make())):
            return False
        # Both pauses double, so that neither a flickering source nor an absent office costs much.
        if is_news:
            self._news_apart_s = doubled(self._news_apart_s, self.every_s)
        elif self.answered:
            self._news_apart_s = _NEWS_APART_S
        self._repeat_s = _FIRST_REPEAT_S if self.answered else doubled(self._repeat_s, self.every_s)
        self.answered, self._sent_s, self._told = False, now_s, news
        return True

    def hurry(self) -> None:
        """The next one goes at once, and news that follows it is not kept waiting."""
        self._news_apart_s = _NEWS_APART_S
        self.answered, self._sent_s, self._repeat_s = False, -math.inf, _FIRST_REPEAT_S / 2

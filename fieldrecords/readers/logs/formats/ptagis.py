"""A tag history from PTAGIS, the Columbia Basin's PIT tag database.

One table holds each tag's marking, its observations and recaptures, and its recovery once dead.
A marking is read as a row of a tag list, and a recovery is no detection.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import repeat
from typing import ClassVar, Literal

from fieldrecords.readers.logs import fields
from fieldrecords.readers.logs.columns import Column, each, pit_detections
from fieldrecords.readers.logs.formats.headed import HeadedParser
from fieldrecords.records.instruments import Detection, Logged, Tag

_DETECTIONS = {"", "observation", "recapture", "passive recapture"}
_ORIGINS: dict[str, Literal["wild", "hatchery"]] = {"w": "wild", "h": "hatchery"}


class Ptagis(HeadedParser):
    name = "ptagis"
    title = "PTAGIS tag history"
    of_one_place = False
    columns: ClassVar = {
        "tag": "tag_code|tag",
        "event": "event_type_name|event_type",
        "site": "event_site_code_value|event_site_code|event_site_name|site_code_value|site_code"
        "|site_name",
        "time": "event_date_time_value|event_date_time|obs_time_value|obs_time"
        "|first_time_value|first_obs_time_value",
        "antenna": "antenna_id|antenna",
        "released": "event_release_date_time_value|event_release_date_time",
        "origin": "mark_rear_type_name|mark_rear_type_code|mark_rear_type",
    }
    needs = ("tag", "site", "time")

    def parse(self, line: str) -> Logged | None:
        if not (named := self.row(line)):
            return None
        event = named["event"][0].lower()
        if event == "mark":
            code = fields.pit_tag(named["tag"][0])
            return Tag(
                time=self._moment(named["released"][0] or named["time"][0]),
                name=code,
                code=0,
                pit=code,
                origin=_ORIGINS.get(named["origin"][0][:1].lower()),
            )
        if event in ("recovery", "mortality"):
            self.passed_over["recoveries of tags, which are not detections of live fish"] += 1
            return None
        return self.read(named)[0]

    def is_whole(self, line: str, earlier: Sequence[str]) -> bool:
        return line.endswith('"') if line.startswith('"') else super().is_whole(line, earlier)

    def read(self, named: Mapping[str, Column]) -> list[Detection]:
        if unknown := {event.lower() for event in set(named["event"])} - _DETECTIONS:
            raise ValueError(f"{fields.shown(unknown.pop())} is not a kind of event")
        return pit_detections(
            self.source,
            map(self._moment, named["time"]),
            each(fields.pit_tag, named["tag"]),
            each(fields.pit_antenna, named["antenna"]),
            each(_site_code, named["site"]),
            repeat(False),
        )

    def _moment(self, text: str) -> datetime:
        day, _, clock = text.removesuffix("Z").replace("T", " ", 1).partition(" ")
        return datetime.combine(
            fields.day(day, self.options.date_order or "mdy"),
            fields.clock(clock.strip() or "0:00"),
            self.zone,
        )


def _site_code(text: str) -> str:
    """A site's name begins with its code: `GRJ - Lower Granite Dam Juvenile`."""
    if not text:
        raise ValueError("the site is missing")
    return fields.label(text.partition(" - ")[0], "site")

"""What a user should know about a study's tracking: above all, why it found no fish."""

from collections.abc import Iterable
from itertools import islice

from counting.telemetry.fish import Tracking
from counting.telemetry.river import River
from counting.telemetry.tags import Reason, TagIndex
from fieldrecords.records.instruments import Tag

_EXAMPLES = 3
_CLOSE_MHZ = 0.1  # as far as rounding to one decimal can move a frequency
_FEWEST_FOR_A_NEAR_MISS = 3  # detections; noise gives any code once or twice


def tracking_warnings(tracking: Tracking, river: River, tags: TagIndex) -> list[str]:
    warnings = []
    is_found = any(fish.visits or fish.fixes for fish in tracking.fish)
    if tracking.fish and tracking.detections and not is_found:
        warnings.append(
            f"none of the {tracking.detections:,} detections is of a tagged fish: "
            + _why_no_fish(tracking, river)
        )
    elif near_misses := _on_other_frequencies(tracking):
        warnings.append(near_misses)
    if tags.rounded:
        pairs = (f"{listed:g} for {mhz:.3f}" for mhz, listed in sorted(tags.rounded.items()))
        warnings.append(
            f"the tag list's frequencies are taken as rounded: {_some(pairs)} MHz; "
            "give three decimals to be sure that no other study's tags are counted"
        )
    if suspect := tracking.set_aside.get(Reason.CLOCK):
        warnings.append(
            f"{suspect:,} detections are set aside because a receiver's clock was years out; "
            "clock_fixes in the site file can put them right"
        )
    if tracking.unplaced_positions:
        warnings.append(
            f"{tracking.unplaced_positions:,} mobile-tracking positions are of tags that are not "
            "in the tag list, or were not yet released"
        )
    if river.rules.one_way and any(river.station(s).river_km is None for s in tracking.stations):
        warnings.append("the rule one_way passes over the stations that have no river_km")
    return warnings


def _why_no_fish(tracking: Tracking, river: River) -> str:
    set_aside = tracking.set_aside
    if set_aside.get(Reason.EARLY, 0) > set_aside.get(Reason.LONE, 0):
        return (
            "listed tags were heard only before their release; check the release dates, the order "
            "of day and month, and the receivers' clocks"
        )
    if Reason.LONE in set_aside:
        return (
            f"listed tags were never heard {river.rules.min_hits} times in a row; if each row sums "
            "up a visit, set min_hits to 1 (--min-hits 1)"
        )
    if tracking.unknown:
        listed = _some(_signal(fish.tag) for fish in tracking.fish)
        return (
            f"the logs have signals such as {_some(tracking.unknown)}, and the tag list has "
            f"{listed}; check that they are of the same study, and give frequency and code alike"
        )
    return f"they are set aside as {', '.join(set_aside)}"


def _on_other_frequencies(tracking: Tracking) -> str | None:
    """A fish that was never heard, while its code was heard often on a frequency close by."""
    for fish in tracking.fish:
        if fish.tag.frequency and not (fish.visits or fish.fixes):
            for signal, rows in tracking.unknown.items():
                band, _, code = signal.partition(" ")
                is_close = (
                    "." in band and code and abs(float(band) - fish.tag.frequency) < _CLOSE_MHZ
                )
                if is_close and code == str(fish.tag.code) and rows >= _FEWEST_FOR_A_NEAR_MISS:
                    return (
                        f"{fish.tag.name} is listed as {_signal(fish.tag)} and was never heard, "
                        f"but {signal} was, {rows:,} times; check the tag list's frequencies"
                    )
    return None


def _signal(tag: Tag) -> str:
    if tag.pit:
        return tag.pit
    if tag.frequency:
        return f"{tag.frequency:.3f} {tag.code}"
    return f"{tag.code}" if tag.channel is None else f"channel {tag.channel} code {tag.code}"


def _some(examples: Iterable[str]) -> str:
    return ", ".join(islice(examples, _EXAMPLES))

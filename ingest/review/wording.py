"""What a season says of its counting error, and in which words, on its page and in its report."""

import re

from estimators.best.combining import machine_is
from estimators.best.paired import Ratio
from estimators.limits import Z_95
from fieldrecords.site import Site
from ingest.review.correction import AuditEffect
from ingest.review.recounts import Recounts

# Beyond this, much rests on the skipped spans being like the counted ones.
SKIPPED_WORTH_A_WARNING = 0.1


_BY_DAY = {"night": "day", "nights": "days", "nightly": "daily", "tonight": "today"}


def in_site_words(site: Site, text: str) -> str:
    """A site that is watched round the clock has days, not nights. Only for our own sentences."""
    if not site.place.round_the_clock:
        return text

    def by_day(found: re.Match[str]) -> str:
        word = _BY_DAY[found[0].lower()]
        return word.capitalize() if found[0][0].isupper() else word

    return re.sub(rf"\b({'|'.join(_BY_DAY)})\b", by_day, text, flags=re.IGNORECASE)


def counting_error(
    method: str,
    recounts: Recounts,
    machine: Ratio | None,
    audit: AuditEffect | None,
    *,
    have_taught: bool = False,
) -> tuple[str, bool]:
    """The sentence, and whether all is well: the machine's error is measured, and allowed for.

    `machine` is the recounters' count over the machine's, without any that `have_taught` its model.
    """
    if method != "video":
        return "Counting error is not in the interval: visual counts cannot be recounted.", False
    if audit and audit.trust < 1:
        return (
            f"The audit's {audit.minutes:,.0f} minutes of video are too few to measure the machine "
            f"well. The best estimate takes {audit.trust:.0%} of its correction of "
            f"{audit.correction:+z,.0f} fish, and still assumes most of the machine's error."
        ), False
    if audit:
        audited = (
            f"The total is corrected by {audit.correction:+z,.0f} fish from an audit of "
            f"{audit.minutes:,.0f} minutes of video, whose error is in the interval."
        )
        if not audit.nights_left:
            return audited, True
        left = f"The {audit.nights_left} nights" if audit.nights_left > 1 else "The one night"
        return f"{audited} {left} not yet audited can only be taken to be like the others.", False
    cvs = recounts.reviewer_cv
    each = (f"{cv:.1%}" + (f" for {camera}" if len(cvs) > 1 else "") for camera, cv in cvs.items())
    reviewers = f" The reviewers differ from each other by {', '.join(each)}." if cvs else ""
    if machine is None and have_taught:
        return (
            "The model has learnt from the recounts, so it takes new ones, or an audit, to measure "
            f"the machine's error.{reviewers}"
        ), False
    if machine is None:
        lack = "The recounts hold too few fish" if cvs else "There are no recounts or audit yet"
        return f"{lack} to measure the machine's error.{reviewers}", False
    if not machine.differs:
        return (
            f"Recounts agree with the machine, to within their margin of ±{Z_95 * machine.cv:.0%}, "
            f"which is in the best estimate's interval.{reviewers}"
        ), True
    return (
        f"Recounts find the machine {machine_is(machine.value)} the people's count. The best "
        "estimate is corrected for that, and the paper's method is not. An audit would measure it "
        f"over the whole season.{reviewers}"
    ), False


def audit_warnings(audit: AuditEffect | None) -> list[str]:
    if audit is None or audit.skipped <= SKIPPED_WORTH_A_WARNING * (audit.spans + audit.skipped):
        return []
    return [
        f"{audit.skipped} of the audit's {audit.spans + audit.skipped} spans could not be counted, "
        "and the machine is taken to have erred in them as it did in the others"
    ]

"""Tells a site's webhook of each problem once, however long it lasts and however it flickers."""

import logging
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from fieldrecords.site import Site
from ingest.store import Store
from ingest.units.problems import Problem, find_problems, silent_after
from ingest.units.webhook import post_alert

log = logging.getLogger(__name__)

_STATE = "incident"
SAME_INCIDENT = timedelta(minutes=30)  # a problem that is back within this never really ended
_CLOCK_SETTLES = timedelta(seconds=30)  # a unit that has just started learns the time from us
_RETRY = (timedelta(seconds=10), timedelta(minutes=10))


@dataclass(frozen=True)
class Incident:
    trouble: Problem  # stored under this name
    began: datetime
    cleared: datetime | None = None
    told: bool = False
    tried: datetime | None = None
    not_told_because: str | None = None


def incidents(store: Store, site: str) -> dict[str, Incident]:
    """By `Problem.key`."""
    return store.states(_STATE, site, Incident)


def note_incidents(store: Store, site: Site, now: datetime, listening_since: datetime) -> None:
    known = incidents(store, site.name)
    problems = {problem.key: problem for problem in find_problems(store, site, now)}
    for key, problem in problems.items():
        if key in known and (known[key].cleared or known[key].trouble != problem):
            store.put_state(
                _STATE, site.name, key, replace(known[key], trouble=problem, cleared=None)
            )
        elif key not in known:
            # No unit could be heard while the office was away.
            if problem.kind == "silent" and now - listening_since < silent_after(
                site, problem.unit
            ):
                continue
            log.warning("%s/%s: %s", site.name, problem.unit, problem.text)
            store.put_state(_STATE, site.name, key, Incident(problem, now))
    for key, incident in known.items():
        if key not in problems and incident.cleared is None:
            store.put_state(_STATE, site.name, key, replace(incident, cleared=now))
        elif key not in problems and incident.cleared and now - incident.cleared > SAME_INCIDENT:
            store.put_state(_STATE, site.name, key, None)


def tell_incidents(store: Store, site: Site, now: datetime) -> None:
    if not (site.alerts.webhook or site.alerts.webhook_file):
        return
    for key, incident in incidents(store, site.name).items():
        if _is_due(incident, now):
            fault = post_alert(site, incident.trouble, incident.began)
            if fault and fault != incident.not_told_because:
                log.warning("%s: the webhook was not told: %s", site.name, fault)
            told = replace(incident, told=not fault, tried=now, not_told_because=fault)
            store.put_state(_STATE, site.name, key, told)
            if fault:
                return  # the rest would wait as long, and hold up other sites


def _is_due(incident: Incident, now: datetime) -> bool:
    lasted = (incident.cleared or now) - incident.began
    if incident.told or (incident.trouble.kind == "clock" and lasted < _CLOCK_SETTLES):
        return False
    pause = min(max((now - incident.began) / 2, _RETRY[0]), _RETRY[1])
    return incident.tried is None or now - incident.tried >= pause

"""Posts one alert to a webhook, in the form that its chat service takes."""

import json
import urllib.error
import urllib.request
from datetime import datetime
from http.client import HTTPException
from urllib.parse import urlsplit

from fieldrecords.errors import InputError
from fieldrecords.site import Site
from fieldrecords.site.alerts import WebhookFormat, check_webhook
from ingest.units.problems import Problem

_ANSWER_WAIT_S = 10
_LONGEST_TEXT = 1900  # Discord refuses more than 2,000 characters
# Chat services read <...> as a link or a mention, and @name as a mention.
_PLAIN = str.maketrans({"<": "‹", ">": "›", "@": "＠", "[": "(", "]": ")"})
_HOSTS: dict[str, WebhookFormat] = {
    "hooks.slack.com": "slack",
    "chat.googleapis.com": "google-chat",
    "discord.com": "discord",
    "discordapp.com": "discord",
    "ntfy.sh": "ntfy",
    "logic.azure.com": "teams",
    "api.powerplatform.com": "teams",
    "webhook.office.com": "teams",
}


def webhook_address(site: Site) -> str | None:
    file = site.alerts.webhook_file
    if file is None:
        return site.alerts.webhook
    try:
        return check_webhook(file.read_text("utf-8-sig", errors="replace").strip())
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: {getattr(error, 'strerror', error)}") from None


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A redirected POST arrives as an empty GET, and would pass for delivered."""

    def redirect_request(self, *_: object) -> None:
        return None


def format_of(address: str) -> WebhookFormat:
    parts = urlsplit(address)
    host = f".{parts.hostname}"
    found = next((kind for name, kind in _HOSTS.items() if host.endswith(f".{name}")), None)
    # Discord takes Slack's form at an address that ends so.
    return "slack" if found == "discord" and parts.path.endswith("/slack") else found or "json"


def _body(kind: WebhookFormat, text: str, details: dict[str, str | None]) -> object:
    match kind:
        case "slack" | "google-chat":  # Google Chat refuses any key that it does not know
            return {"text": text}
        case "discord":
            return {"content": text, "allowed_mentions": {"parse": []}}
        case "teams":  # a workflow answers 202 to anything, and shows only a card
            block = {"type": "TextBlock", "text": text, "wrap": True}
            card = {"type": "AdaptiveCard", "version": "1.2", "body": [block]}
            attached = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
            return {"type": "message", "attachments": [attached]}
    return {"text": text, **details}


def post_alert(site: Site, problem: Problem | None, began: datetime) -> str | None:
    """With no problem it is a test. Returns why it failed, without the address."""
    said = f", unit {problem.unit}: {problem.text}" if problem else ": this is a test of its alerts"
    text = f"{site.title}{said}".translate(_PLAIN)[:_LONGEST_TEXT]
    details = {
        "site": site.name,
        "unit": problem.unit if problem else None,
        "kind": problem.kind if problem else "test",
        "source": problem.source if problem else None,
        "time": began.astimezone(site.place.zone).isoformat(timespec="seconds"),
    }
    try:
        address = webhook_address(site) or ""
        kind = site.alerts.format or format_of(address)
        body, content = json.dumps(_body(kind, text, details)), "application/json"
        if kind == "ntfy":  # it shows the body as it comes
            body, content = text, "text/plain; charset=utf-8"
        headers = {"Content-Type": content, "User-Agent": "smoltwatch"}
        request = urllib.request.Request(address, body.encode(), headers)
        urllib.request.build_opener(_NoRedirects).open(request, timeout=_ANSWER_WAIT_S).close()
    except InputError as error:
        return str(error)
    except urllib.error.HTTPError as error:
        error.close()
        return f"it answered {error.code}"
    except (OSError, HTTPException, ValueError) as error:
        reason = getattr(error, "reason", error)
        return getattr(reason, "strerror", None) or type(reason).__name__
    return None

"""`[alerts]`: where the office reports a unit in trouble."""

from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import field_validator, model_validator

from fieldrecords.site.section import Section, SitePath

WebhookFormat = Literal["json", "slack", "teams", "google-chat", "discord", "ntfy"]


def check_webhook(address: str) -> str:
    """No message here repeats the address, which is often a secret."""
    try:
        parts = urlsplit(address)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or not address.isascii() or not address.isprintable() or " " in address:
        raise ValueError("not an address such as https://example.org/hook")
    if "@" in parts.netloc:
        raise ValueError("a webhook's address cannot hold a user and password")
    return address


class Alerts(Section):
    webhook: str | None = None
    webhook_file: SitePath | None = None  # holds the address, where that is a secret
    format: WebhookFormat | None = None  # unless the address tells

    @field_validator("webhook")
    @classmethod
    def _check_address(cls, address: str) -> str:
        return check_webhook(address)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.webhook and self.webhook_file:
            raise ValueError("give webhook or webhook_file, not both")
        return self

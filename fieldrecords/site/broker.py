"""`[broker]`: where units and the office meet."""

from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from fieldrecords.site.section import Section, SitePath

# A batch costs about 600 bytes of framing and acknowledgement, as much as a dozen records.
METERED_SEND_EVERY_S = 600.0
_PORTS = {"mqtt": 1883, "mqtts": 8883}


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def _address(text: str, default_port: int) -> Address:
    try:
        parts = urlsplit(f"//{text.removesuffix('/')}")
        host, port = parts.hostname or "", default_port if parts.port is None else parts.port
        host = host.encode("idna").decode()
    except ValueError:
        host, port = "", 0
    plain = all(letter.isalnum() or letter in ".-_:" for letter in host)
    if not (host and port and plain) or parts.path or parts.query or parts.fragment:
        raise ValueError(f"{text!r} is not a host and port, such as office.example.org:8883")
    return Address(host, port)


# Pings are paid for on a metered link; mobile networks forget a connection after five minutes.
KEEPALIVE_S = 240


class Broker(Section):
    url: str = "mqtt://127.0.0.1:1883"
    embedded: bool = True
    listen: str | None = None  # where the embedded broker binds, if a router or tunnel is between
    credentials: SitePath = Field(Path("credentials"), validate_default=True)
    compress: bool = True
    send_every_s: Annotated[float, Field(ge=0, le=86_400)] | None = None
    keepalive_s: Annotated[int, Field(ge=1, le=3600)] = KEEPALIVE_S
    keep_days: Annotated[float, Field(ge=0, le=36_500)] = 90  # on the unit, once acknowledged

    @model_validator(mode="before")
    @classmethod
    def _refuse_secrets(cls, table: Any) -> Any:
        if isinstance(table, dict) and (
            "password" in table or any("@" in str(table.get(key)) for key in ("url", "listen"))
        ):
            raise ValueError("keep passwords out of the site file; `provision` makes them")
        return table

    @field_validator("url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        scheme, _, rest = url.partition("://")
        if scheme not in _PORTS:
            raise ValueError(f"{url!r} must start with mqtt:// or mqtts://")
        _address(rest, _PORTS[scheme])
        return url

    @model_validator(mode="after")
    def _require_tls(self) -> Self:
        for address in (self.address, self.listen_address):
            if not (self.tls or address.is_loopback):
                raise ValueError(
                    f"{address.host} is beyond loopback, so url must start with mqtts://"
                )
        return self

    @property
    def tls(self) -> bool:
        return self.url.startswith("mqtts:")

    @property
    def address(self) -> Address:
        scheme, _, rest = self.url.partition("://")
        return _address(rest, _PORTS[scheme])

    @property
    def listen_address(self) -> Address:
        if self.listen is not None:
            return _address(self.listen, self.address.port)
        beyond = self.tls and not self.address.is_loopback
        return Address("0.0.0.0", self.address.port) if beyond else self.address

    @property
    def batch_gap_s(self) -> float:
        """How long a busy unit gathers records into one message. Loopback costs nothing."""
        if self.send_every_s is not None:
            return self.send_every_s
        return 0.0 if self.address.is_loopback else METERED_SEND_EVERY_S

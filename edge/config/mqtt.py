"""The `[mqtt]` table of the configuration. The collector takes the same `Broker` from its flags."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import unquote

from drivers.common.tables import Range

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883, "wss": 443}
_DEFAULT_WEBSOCKET_PATH = "/mqtt"

# Not urlsplit, which takes a "/" or "#" in a password for the end of the host and then quotes it in errors.
_URL = re.compile(
    r"(?P<scheme>mqtts?|wss)://(?:(?P<user>[^:]*)(?::(?P<password>.*))?@)?"
    r"(?:(?P<name>[\w.-]{1,253})|\[(?P<ipv6>[\w:.%]+)\])(?::(?P<port>[0-9]{1,5}))?"
    r"(?P<path>/[!-~]{0,1000})?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Address:
    """A broker's URL in parts. As text it never shows the login."""

    scheme: str
    host: str
    port: int
    path: str | None = field(repr=False)  # of the WebSocket, if it is one. It may hold a token.
    username: str | None = field(repr=False)
    password: str | None = field(repr=False)

    @property
    def tls(self) -> bool:
        return self.scheme != "mqtt"

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{self.scheme}://{host}:{self.port}"


@dataclass(frozen=True, kw_only=True)
class Broker:
    url: str = field(repr=False)  # it may hold a password
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    keepalive_seconds: Annotated[int, Range(1, 3600)] = 60

    def __post_init__(self) -> None:
        if not self.address.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError(
                "url: certificates are given, but mqtt:// is not encrypted. Begin it with mqtts://."
            )
        if self.key_file and not self.cert_file:
            raise ValueError(
                "a private key is given without its certificate. Name the certificate's file too."
            )

    @property
    def address(self) -> Address:
        parts = _URL.fullmatch(self.url.strip())
        if parts is None or not 0 < int(parts["port"] or 1) < 65536:
            raise ValueError(
                "url: not a broker's address. Write it as mqtts://broker.example.org:8883, "
                "with wss:// for a WebSocket, or with mqtt:// for a broker without TLS."
            )
        scheme = parts["scheme"].lower()
        if scheme != "wss" and parts["path"] not in (None, "/"):
            raise ValueError("url: only wss:// takes a path. End the address after its host or port.")
        return Address(
            scheme,
            parts["name"] or parts["ipv6"],
            int(parts["port"] or _DEFAULT_PORTS[scheme]),
            (parts["path"] or _DEFAULT_WEBSOCKET_PATH) if scheme == "wss" else None,
            unquote(parts["user"] or "") or None,
            unquote(parts["password"] or "") or None,
        )


@dataclass(frozen=True, kw_only=True)
class Mqtt(Broker):
    state_seconds: Annotated[float, Range(0, 86_400)] = 300.0  # 0 sends no state
    records: Literal[False, True, "daily"] = False
    home_assistant: bool = False
    discovery_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[\w.-]{1,64}(/[\w.-]{1,64}){0,7}", self.discovery_prefix):
            raise ValueError(
                'discovery_prefix: cannot begin an MQTT topic. Use a word such as "homeassistant".'
            )
        if self.home_assistant and not self.state_seconds:
            raise ValueError("Home Assistant reads the state, which state_seconds = 0 turns off. Try 60.")

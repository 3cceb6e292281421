"""When the certificates of a link expire. A station cannot connect from that day on."""

import base64
import binascii
import datetime
import re
import socket
from pathlib import Path

from edge.config.mqtt import Broker
from edge.mqtt.connection import CONNECT_SECONDS
from edge.mqtt.credentials import tls_context

# Two visits. It is also less than the 30 days at which certbot renews by itself.
WARNING_DAYS = 28

_PEM = re.compile(rb"-----BEGIN CERTIFICATE-----(.*?)-----END", re.DOTALL)
# `ssl` decodes only a peer's certificate. In DER the validity is a sequence of two times, each with a year
# of two digits or of four (RFC 5280, 4.1.2.5).
_TIME = rb"(?:\x17\x0d|\x18\x0f)(\d{12}|\d{14})Z"
_VALIDITY = re.compile(rb"\x30[\x1e\x20\x22]" + _TIME + _TIME)


def expiring(broker: Broker) -> list[str]:
    """A sentence for each certificate that has expired or soon will."""
    if not broker.address.tls:
        return []
    ends = {
        "the broker's certificate": _presented_end(broker),
        # During a change of CA the file holds the old one and the new. A chain needs all of its links.
        f"the CA's certificate in {broker.ca_file}": max(_ends_in(broker.ca_file), default=None),
        f"the client certificate in {broker.cert_file}": min(_ends_in(broker.cert_file), default=None),
    }
    now = datetime.datetime.now(datetime.UTC)
    return [
        f"{name} {'expired' if end < now else 'expires'} on {end.date()}. No station connects with it "
        "after that day. Renew it."
        for name, end in ends.items()
        if end and (end - now).days < WARNING_DAYS
    ]


def _presented_end(broker: Broker) -> datetime.datetime | None:
    address = broker.address
    try:
        with (
            socket.create_connection((address.host, address.port), CONNECT_SECONDS) as plain,
            tls_context(broker).wrap_socket(plain, server_hostname=address.host) as secure,
        ):
            return _end(secure.getpeercert(binary_form=True) or b"")
    except (OSError, ValueError):
        return None  # connecting says why


def _ends_in(path: Path | None) -> list[datetime.datetime]:
    try:
        ends = [_end(base64.b64decode(each)) for each in _PEM.findall(path.read_bytes() if path else b"")]
    except (OSError, binascii.Error):
        return []
    return [end for end in ends if end]


def _end(der: bytes) -> datetime.datetime | None:
    if (validity := _VALIDITY.search(der)) is None:
        return None
    digits = validity[2].decode()
    century = "" if len(digits) == 14 else "20" if digits < "50" else "19"
    return datetime.datetime.strptime(f"{century}{digits}Z", "%Y%m%d%H%M%S%z")

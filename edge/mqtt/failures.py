"""Why no connection was made, in words that say what to check."""

import socket
import ssl

from paho.mqtt.client import WebsocketConnectionError

from edge.config.mqtt import Address

_UNSUPPORTED_VERSION, _BAD_LOGIN, _NOT_AUTHORISED, _NO_RETAIN = 132, 134, 135, 154
_CHECK_CERTIFICATE = "Check that a client certificate is given, in date, and from a CA that it trusts."


class LinkError(Exception):
    """No connection was made."""


class VersionRefusedError(LinkError):
    """The broker said that it does not speak this version of MQTT."""


class RetainRefusedError(LinkError):
    """The broker keeps no retained messages, and the will was one."""


class HungUpError(LinkError):
    """The other end closed without a word: an old broker, or one that is going down."""


def unreached(where: Address, error: Exception) -> LinkError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return LinkError(
            f"{where}: its certificate is not trusted ({error.verify_message.rstrip('.')}). "
            "Check the CA file, the host's name and this machine's clock."
        )
    if isinstance(error, ssl.SSLError | ConnectionResetError):
        reason = getattr(error, "reason", None) or error.strerror
        return LinkError(
            f"{where}: the handshake failed ({reason}). "
            "Check that this port speaks TLS, and the client certificate."
        )
    if isinstance(error, WebsocketConnectionError):
        return LinkError(
            f"{where}: does not open a WebSocket. Check the URL's path, that this port has "
            '"protocol websockets", and any client certificate.'
        )
    if isinstance(error, socket.gaierror | ValueError):
        return LinkError(f"{where}: the host's name is not known. Check its spelling, the network and DNS.")
    reason = getattr(error, "strerror", None) or "timed out"
    return LinkError(f"{where}: cannot be reached ({reason}). Check the address, the network and the broker.")


def unanswered(where: Address, hung_up: bool, socket_error: str) -> LinkError:
    if not hung_up:
        return LinkError(f"{where}: connected, but no broker answered. Check the port and the broker.")
    if "ALERT" in socket_error:
        return LinkError(f"{where}: refused the TLS session. {_CHECK_CERTIFICATE}")
    remedy = _CHECK_CERTIFICATE if where.tls else "If it expects TLS, use mqtts://."
    if where.scheme == "mqtts":
        remedy += " If it expects a WebSocket, use wss://."
    return HungUpError(f"{where}: closed the connection without answering. {remedy}")


def refused(where: Address, protocol: str, code: int, reason: str) -> LinkError:
    if code == _UNSUPPORTED_VERSION:
        return VersionRefusedError(f'{where}: does not speak MQTT {protocol}. Use the protocol "auto".')
    if code == _NO_RETAIN:
        return RetainRefusedError(f"{where}: keeps no retained messages. Set its retain_available to true.")
    if code in (_BAD_LOGIN, _NOT_AUTHORISED):
        return LinkError(f"{where}: refused the login ({reason}). Check the user name and password.")
    return LinkError(f"{where}: refused the connection ({reason}). See the broker's log.")

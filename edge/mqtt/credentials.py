"""Passwords and certificates. They are read at every connection, so a renewed one needs no restart."""

import codecs
import os
import ssl
from pathlib import Path

from drivers.common.errors import InputError
from edge.config.mqtt import Broker

PASSWORD_VARIABLE = "SUNPOST_MQTT_PASSWORD"
PASSWORD_CREDENTIAL = "mqtt-password"

_LONGEST_PASSWORD_BYTES = 65_535  # what MQTT can carry


def login(broker: Broker, default_username: str) -> tuple[str | None, bytes | None]:
    """The user name and password. With no password and no name given, the client is anonymous."""
    password = _password(broker)
    username = broker.username or broker.address.username or (default_username if password else None)
    return username, password


def tls_context(broker: Broker) -> ssl.SSLContext:
    """Always verifies the broker's certificate and name: against `ca_file` alone if there is one."""
    for path in filter(None, (broker.ca_file, broker.cert_file, broker.key_file)):
        _read(path, 1)  # OpenSSL's own error would not say which file it missed
    try:
        context = ssl.create_default_context(cafile=broker.ca_file)
    except ssl.SSLError:
        raise InputError(
            f"{broker.ca_file}: holds no certificate. Use the CA's certificate as PEM."
        ) from None
    if broker.cert_file:
        try:
            # With no password given, OpenSSL would wait for one on the terminal.
            context.load_cert_chain(broker.cert_file, broker.key_file, password=b"")
        except ssl.SSLError:
            raise InputError(
                f"{broker.cert_file}: not a certificate with its matching key. "
                "Give both as PEM, the key without a passphrase."
            ) from None
    return context


def _password(broker: Broker) -> bytes | None:
    if broker.password_file:
        return _password_in(broker.password_file)
    if broker.address.password:
        return broker.address.password.encode(errors="surrogateescape")
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    if folder and Path(folder, PASSWORD_CREDENTIAL).exists():
        return _password_in(Path(folder, PASSWORD_CREDENTIAL))
    return os.fsencode(os.environ.get(PASSWORD_VARIABLE, "")) or None


def _password_in(path: Path) -> bytes:
    content = _read(path, _LONGEST_PASSWORD_BYTES + 1)
    too_long = len(content) > _LONGEST_PASSWORD_BYTES
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = content.decode("utf-16", errors="replace").encode()
    lines = [line for line in content.removeprefix(codecs.BOM_UTF8).splitlines() if line.strip()]
    if too_long or len(lines) != 1:
        raise InputError(f"{path}: not a password file. Put the password alone on one line.")
    return lines[0].strip()


def _read(path: Path, size: int) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path and its owner.") from None

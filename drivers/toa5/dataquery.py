"""One `dataquery` to a Campbell logger's web server (CR1000 manual, "Web Service API"). It only reads."""

import base64
import codecs
import contextlib
import http.client
import time
from urllib.parse import urlsplit

from drivers.config.device import Device
from drivers.toa5.table import CHUNK_BYTES, TableError


def rows_since(device: Device, record: int) -> tuple[bytes, bool]:
    """The start of the table as TOA5, from this record on, and whether that is the whole reply.

    A logger that has no such record begins with its oldest.
    """
    url, timeout = urlsplit(device.port), device.model.timeout_seconds
    query = f"command=dataquery&uri=dl:{device.table}&format=toa5&mode=since-record&p1={record}"
    kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
    headers, deadline = _login(device), time.monotonic() + timeout
    try:
        with contextlib.closing(kind(url.netloc, timeout=timeout)) as connection:
            connection.request("GET", f"{url.path or '/'}?{query}", headers=headers)
            with connection.getresponse() as response:
                if response.status != http.client.OK:
                    raise TableError(_refusal(device, response.status))
                return _body(response, deadline)
    except (OSError, UnicodeError, http.client.HTTPException) as error:
        cause = getattr(error, "strerror", None) or type(error).__name__
        raise TableError(
            f"does not answer ({cause}). Check the logger's power and address, and that its HTTP is on."
        ) from None


def _body(response: http.client.HTTPResponse, deadline: float) -> tuple[bytes, bool]:
    """What came before a cut is kept, or a poor link could never catch up."""
    body = b""
    with contextlib.suppress(OSError, ValueError, http.client.HTTPException):
        while more := response.read1(CHUNK_BYTES):
            body += more
            if len(body) >= CHUNK_BYTES or time.monotonic() > deadline:
                return body, False
        return body, not response.length
    return body, False


def _login(device: Device) -> dict[str, str]:
    if not device.username:
        return {}
    try:
        # It is read each time, so that a corrected password needs no restart.
        password = device.password_file.read_bytes() if device.password_file else b""
    except OSError as error:
        raise TableError(
            f"needs {device.password_file}, which cannot be read: {error.strerror}. Check that file."
        ) from None
    login = device.username.encode() + b":" + password.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n")
    return {"Authorization": f"Basic {base64.b64encode(login).decode()}"}


def _refusal(device: Device, status: int) -> str:
    if status in (http.client.UNAUTHORIZED, http.client.FORBIDDEN):
        problem = f'refuses the login of "{device.username}"' if device.username else "asks for a login"
        return f"{problem}. Give the username and password_file of an account that may read."
    return (
        f'answers with HTTP status {status}. Check the address, and that it has the table "{device.table}".'
    )

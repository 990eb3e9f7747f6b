"""The admin API's client. It takes no proxy and no redirect: both would see the key."""

from __future__ import annotations

import codecs
import contextlib
import http.client
import json
import socket
import ssl
from typing import Any, Iterator, Optional
from urllib.parse import quote, urlencode, urlsplit

from scrubbe.errors import Failure

DEFAULT_URL = "http://127.0.0.1:8080/api/v1/admin"
DEFAULT_KEY_FILE = "/etc/scrubbe/admin.key"

CONNECT_SECONDS = 10
ANSWER_SECONDS = 120
KEY_MAX = 4096

SET_URL = "set --url or SCRUBBE_URL"
SET_KEY_FILE = "set --key-file or SCRUBBE_ADMIN_KEY_FILE"


class Refusal(Failure):
    """The admin API's own answer to a request that it did not carry out."""

    def __init__(self, message: str, status: int, retry_after: int) -> None:
        super().__init__(message)
        self.status = status
        self.retry_after = retry_after


def route(pattern: str, query: Optional[dict[str, str]] = None, **parts: str) -> str:
    """Fills in a pattern such as users/{id}."""
    query = dict(query or {})

    for name, value in parts.items():
        # On its way, such a part could be taken for a step along the path.
        if "/" in value or value in ("", "-", ".", ".."):
            query[name], value = value, "-"
        parts[name] = quote(value, safe="", errors="surrogateescape")

    encoded = urlencode(query, quote_via=quote, errors="surrogateescape")
    return pattern.format(**parts) + (f"?{encoded}" if query else "")


def read_key(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            key = file.read(KEY_MAX + 1).removeprefix(codecs.BOM_UTF8).strip()
    except OSError as error:
        sudo = "use sudo, or " if isinstance(error, PermissionError) else ""
        raise Failure(
            f"cannot read the admin key in {path} ({error.strerror}): "
            f"{sudo}{SET_KEY_FILE}"
        ) from None

    if not 0 < len(key) <= KEY_MAX or min(key) < ord(" "):
        raise Failure(f"{path} does not hold a key on one line: {SET_KEY_FILE}")
    return key


class Gateway:
    def __init__(self, url: str, key_file: str) -> None:
        self._url = url.strip().rstrip("/")
        self._key_file = key_file
        self._key = b""

        try:
            self._parts = urlsplit(self._url)
            is_usable = (
                self._parts.scheme in ("http", "https")
                and self._parts.hostname
                and self._parts.port != 0
                and not any(mark in self._url for mark in "@?# ")
                and self._url.isascii()
            )
        except ValueError:
            is_usable = False

        # It is not shown, since it may have a password.
        if not is_usable:
            raise Failure(f"--url and SCRUBBE_URL take a URL such as {DEFAULT_URL}")

    def call(self, method: str, path: str, body: Any = None) -> Any:
        """Returns the answer's data."""
        content = None if body is None else json.dumps(body).encode()
        return self.receive(self.send(method, path, content))

    def send(
        self, method: str, path: str, content: Optional[bytes] = None
    ) -> http.client.HTTPConnection:
        """The caller may work until it asks for the answer."""
        self._key = self._key or read_key(self._key_file)
        connection = self._connect()
        headers = {
            "X-API-Key": self._key.decode("latin-1"),
            "Content-Type": "application/json",
        }

        # A refusal may come, and close the connection, before the body's end.
        with self._explaining(), contextlib.suppress(ConnectionError):
            connection.request(method, f"{self._parts.path}/{path}", content, headers)
        return connection

    def receive(self, connection: http.client.HTTPConnection) -> Any:
        with self._explaining(), contextlib.closing(connection):
            return self._data_of(connection.getresponse())

    def download(self, path: str) -> Iterator[bytes]:
        """Yields a body of JSON Lines in pieces."""
        with self._explaining(), contextlib.closing(self.send("GET", path)) as sent:
            response = sent.getresponse()

            if response.getheader("Content-Type") != "application/x-ndjson":
                self._data_of(response)
                raise self._no_admin_api(response.status)

            while piece := response.read1():
                yield piece

    def _connect(self) -> http.client.HTTPConnection:
        kind: type[http.client.HTTPConnection] = http.client.HTTPConnection
        if self._parts.scheme == "https":
            kind = http.client.HTTPSConnection

        try:
            connection = kind(self._parts.netloc, timeout=CONNECT_SECONDS)
            connection.connect()
        except ssl.SSLCertVerificationError as error:
            raise Failure(
                f"the certificate of {self._url} is not trusted "
                f"({error.verify_message}): name its CA in SSL_CERT_FILE, or {SET_URL}"
            ) from None
        except (OSError, UnicodeError, http.client.InvalidURL) as error:
            cause = getattr(error, "strerror", None) or error
            raise Failure(
                f"cannot reach the gateway at {self._url} ({cause}): "
                f"start nginx, or {SET_URL}"
            ) from None

        connection.sock.settimeout(ANSWER_SECONDS)
        return connection

    @contextlib.contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except socket.timeout:
            raise Failure(
                f"{self._url} gave no answer in {ANSWER_SECONDS} seconds: "
                "see nginx's error log, and try again"
            ) from None
        except (OSError, http.client.HTTPException):
            raise Failure(
                f"{self._url} broke off its answer: see nginx's error log, "
                "and try again"
            ) from None

    def _no_admin_api(self, status: int) -> Failure:
        if status >= 500:
            return Failure(f"{self._url} answers {status}: see nginx's error log")
        return Failure(
            f"{self._url} answers {status}, but not as the admin API: {SET_URL} to "
            'the location that has "scrubbe_api admin"'
        )

    def _data_of(self, response: http.client.HTTPResponse) -> Any:
        status = response.status

        try:
            answer = json.loads(response.read())
            if answer["success"] is True:
                return answer["data"]
            message = str(answer["message"])
        except (ValueError, TypeError, KeyError):
            raise self._no_admin_api(status) from None

        wait = response.getheader("Retry-After", "")
        seconds = int(wait) if wait.isdecimal() else 1
        raise Refusal(self._with_cure(status, message, seconds), status, seconds)

    def _with_cure(self, status: int, message: str, seconds: int) -> str:
        if status == 401 or message.endswith("Missing scope: scrubbe:admin"):
            return (
                f"{self._url} refuses the key in {self._key_file} ({message}): "
                f"{SET_KEY_FILE} to the file of scrubbe_admin_key, and check the URL"
            )
        if message == "Route not found":
            return (
                f"{self._url} lacks a route of the admin API: {SET_URL} to the "
                'location that has "scrubbe_api admin", or upgrade the module'
            )
        if status == 429:
            return f"too many requests: check the key, or try again in {seconds} s"
        if status == 503:
            return f"{message}: check that Redis is up, and see nginx's error log"
        return message

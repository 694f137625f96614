"""All that it takes to be let in by a broker: its address, TLS and credentials."""

import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn

from phasewise.errors import InputError
from phasewise_daemon.mqtt.address import Address

__all__ = ["Access", "read_password", "tls_context"]

_LONGEST_PASSWORD = 65535  # MQTT gives its length in two bytes.


@dataclass(frozen=True, slots=True)
class Access:
    """A silent broker is noticed after twice `keepalive` seconds. For `mqtts`, `tls` defaults to the system's CAs."""

    address: Address
    tls: ssl.SSLContext | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    keepalive: int = 2

    @property
    def is_anonymous(self) -> bool:
        """Whether the broker is sure to know the client by no name but the id that it gives."""
        return self.username is None and not self.address.tls

    def context(self) -> ssl.SSLContext | None:
        return self.tls or (tls_context() if self.address.tls else None)

    def client_options(self) -> dict[str, Any]:
        """The arguments for an `aiomqtt.Client`."""
        return {
            "hostname": self.address.host,
            "port": self.address.port,
            "username": self.username,
            "password": self.password,
            "tls_context": self.context(),
            "keepalive": self.keepalive,
            "timeout": 2 * self.keepalive,
            # Without this, each small packet waits some 40 ms for the acknowledgement of the one before.
            "socket_options": [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        }


def tls_context(
    ca_file: Path | None = None, cert_file: Path | None = None, key_file: Path | None = None
) -> ssl.SSLContext:
    """Always verifies the broker's certificate and name: against `ca_file`, or else the system's authorities."""

    def refuse_passphrase() -> NoReturn:
        # OpenSSL would otherwise wait for an answer on the terminal.
        raise InputError(f"{key_file or cert_file}: the key is encrypted. Store it plain, readable by its user alone.")

    for path in filter(None, (ca_file, cert_file, key_file)):
        _read(path)
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file}: holds no certificate in PEM form.") from None
    if cert_file is not None:
        try:
            context.load_cert_chain(cert_file, key_file, refuse_passphrase)
        except ssl.SSLError:
            raise InputError(
                f"{cert_file}: is not a PEM certificate whose private key is in {key_file or 'the same file'}."
            ) from None
    return context


def read_password(path: Path) -> str:
    """The file's one line, without its line end."""
    content = _read(path)
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path}: is not UTF-8 text.") from None
    password = text.rstrip("\r\n")
    if not password or "\n" in password or "\0" in password or len(content) > _LONGEST_PASSWORD:
        raise InputError(f"{path}: must hold the password alone, on one line.")
    return password


def _read(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(_LONGEST_PASSWORD + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None

"""Where a broker is, read from its URL."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from phasewise.errors import InputError

__all__ = ["Address", "parse_url"]

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FORMS = "Write mqtt://HOST[:PORT], or mqtts://HOST[:PORT] for TLS."


@dataclass(frozen=True, slots=True)
class Address:
    host: str
    port: int
    tls: bool = False

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_url(url: str) -> Address:
    """Raises InputError, whose text never repeats a password that the URL holds."""
    if "@" in url:
        raise InputError(
            "the broker's URL must not hold a user or a password, which every process on the machine could read. "
            "Use the settings username and password_file."
        )
    try:
        parts = urlsplit(url.strip())
        host, port = parts.hostname, parts.port
        (host or "").encode("idna")
    except ValueError:
        raise InputError(f"the broker's URL has a bad host or port. {_FORMS}") from None
    if (parts.path.strip("/") and host) or parts.query or parts.fragment:
        raise InputError(f"the broker's URL must end with the host or the port. {_FORMS}")
    if parts.scheme not in _DEFAULT_PORTS or not host or port == 0 or " " in host:
        raise InputError(f'"{url}" is not the URL of a broker. {_FORMS}')
    return Address(host, port or _DEFAULT_PORTS[parts.scheme], tls=parts.scheme == "mqtts")

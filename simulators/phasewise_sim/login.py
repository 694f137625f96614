"""The flags with which a command is let in by a broker. They mean what they do for `phasewised run`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasewise.errors import InputError

if TYPE_CHECKING:
    from phasewise_daemon.mqtt.access import Access

# A simulator that shares busy cores with a daemon can be slow to answer, so it is more patient than the daemon.
_KEEPALIVE = 5


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Logging in to the broker")


Username = Annotated[str | None, _option("NAME", "Whom to log in as.")]
PasswordFile = Annotated[Path | None, _option("FILE", "Holds the password.")]
CaFile = Annotated[Path | None, _option("FILE", "For mqtts://, trust these authorities, not the system's.")]
CertFile = Annotated[Path | None, _option("FILE", "This program's own certificate.")]
KeyFile = Annotated[Path | None, _option("FILE", "That certificate's private key.")]


@dataclass(frozen=True, slots=True)
class Login:
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None

    def access(self, url: str) -> "Access":
        from phasewise_daemon.live.settings import Settings
        from phasewise_daemon.mqtt.address import parse_url

        return Settings(broker=parse_url(url), keepalive=_KEEPALIVE, **asdict(self)).access()

    def flags(self) -> list[str]:
        return [f"--{name.replace('_', '-')}={value}" for name, value in asdict(self).items() if value is not None]

    def needs(self, url: str | None) -> None:
        if url is None and (flags := self.flags()):
            raise InputError(f"{flags[0].partition('=')[0]} needs --broker: the embedded broker has no log-in.")

"""The settings of `phasewised run`: from a TOML file, the environment and flags, each overriding the one before."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from phasewise.errors import InputError, did_you_mean
from phasewise.inputs.text import read_text
from phasewise.inputs.units import parse_duration, parse_number
from phasewise.inputs.wording import listed, shown
from phasewise_daemon.core.policy import Policy, Silence
from phasewise_daemon.mqtt.access import Access, read_password, tls_context
from phasewise_daemon.mqtt.address import Address, parse_url
from phasewise_daemon.mqtt.topics import DEFAULT_VEHICLE, Topics
from phasewise_daemon.policy_flags import PolicyOverrides

_PREFIX = "PHASEWISED_"
_CONFIG = f"{_PREFIX}CONFIG"
_BYTES = {"kb": 10**3, "mb": 10**6, "gb": 10**9, "kib": 2**10, "mib": 2**20, "gib": 2**30}
_SMALLEST_JOURNAL = 100_000
_ON, _OFF = ("true", "yes", "on", "1"), ("false", "no", "off", "0")


@dataclass(frozen=True, slots=True)
class Settings:
    """`policy` holds only what was given, since the model has a policy of its own beneath it."""

    broker: Address = Address("127.0.0.1", 1883)  # noqa: RUF009 (it is frozen)
    vehicle: str = DEFAULT_VEHICLE
    state: Path | None = None
    clock: str = "live"
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    keepalive: int = 2
    journal_size: int = 256 * 10**6
    node_limit: int | None = None
    log_level: str = "info"
    log_format: str = "auto"
    policy: PolicyOverrides = field(default_factory=PolicyOverrides)

    def access(self) -> Access:
        """Reads the password and the certificates. Raises InputError."""
        if not self.broker.tls and (self.ca_file or self.cert_file or self.key_file):
            raise InputError(f"certificates are set, but {self.broker} would not use them. Write mqtts:// for TLS.")
        if self.key_file and not self.cert_file:
            raise InputError("key_file is set, but cert_file is not.")
        password = read_password(self.password_file) if self.password_file else self.password
        if password is not None and self.username is None:
            raise InputError("a password is set, but username is not.")
        tls = tls_context(self.ca_file, self.cert_file, self.key_file) if self.broker.tls else None
        return Access(self.broker, tls, self.username, password, self.keepalive)

    def needing_restart(self, other: "Settings") -> list[str]:
        """The settings that differ in `other`, and that a reload cannot change."""
        names = [each.name for each in fields(self) if each.name != "policy"]
        return [name for name in names if getattr(self, name) != getattr(other, name)]


def _one_of(*words: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if (word := text.strip().lower()) not in words:
            raise InputError(f"{shown(text)} is not {listed(words, 'or')}.")
        return word

    return parse


def _switch(text: str) -> bool:
    if (word := text.strip().lower()) not in (*_ON, *_OFF):
        raise InputError(f"{shown(text)} is not true or false.")
    return word in _ON


def _text(text: str) -> str:
    if not text or "\0" in text or len(text) > 4000 or re.search("[\ud800-\udfff]", text):
        raise InputError("must be UTF-8 text of 1 to 4000 characters.")
    return text


def _path(text: str) -> Path:
    if not text or "\0" in text:
        raise InputError("must name a file or a folder.")
    return Path(text)


def _whole(number: float, least: int, most: int, unit: str = "") -> int:
    if number != int(number) or not least <= number <= most:
        raise InputError(f"must be a whole number{unit} from {least} to {most}.")
    return int(number)


def _size(text: str) -> int:
    match = re.fullmatch(r"(.*?)([kmg]i?b)", text.strip().lower())
    if not match or not _SMALLEST_JOURNAL <= (size := parse_number(match[1]) * _BYTES[match[2]]) <= 1e15:
        raise InputError(f'{shown(text)} is not a size of 100 kB or more. Write it as "256 MB" or "2 GB".')
    return int(size)


_PARSERS: Mapping[str, Callable[[str], Any]] = {
    "broker": parse_url,
    "vehicle": lambda name: Topics(name).vehicle,
    "state": _path,
    "clock": _one_of("live", "telemetry"),
    "username": _text,
    "password": _text,
    "password_file": _path,
    "ca_file": _path,
    "cert_file": _path,
    "key_file": _path,
    "keepalive": lambda text: _whole(parse_duration(text), 1, 65535, " of seconds"),
    "journal_size": _size,
    "node_limit": lambda text: _whole(parse_number(text), 1, 10**9),
    "log_level": _one_of("debug", "info", "warning", "error"),
    "log_format": _one_of("auto", "json", "text"),
    "max_risk": lambda text: Policy(max_risk=parse_number(text)).max_risk,
    "settle": parse_duration,
    "min_remaining": parse_duration,
    "loss_cost": lambda text: Policy(loss_cost=parse_number(text)).loss_cost,
    "look_ahead": _switch,
    "tie": lambda text: Policy(tie=parse_number(text)).tie,
}
_POLICY_KEYS = ("max_risk", "settle", "min_remaining", "loss_cost", "look_ahead", "tie")
_SILENCE_KEYS = ("warn_after", "fail_after")


@dataclass(frozen=True, slots=True)
class _Entry:
    """One setting as it was written. `place` starts each message about it, and paths are relative to `folder`."""

    place: str
    keys: tuple[str, ...]
    value: object
    folder: Path = Path()


def read_settings(config: Path | None, environment: Mapping[str, str], flags: Mapping[str, str | None]) -> Settings:
    """`flags` is by setting, None where a flag is left out. Raises InputError with every problem at once."""
    if config is None and environment.get(_CONFIG):
        config = Path(environment[_CONFIG])
    entries = [*_from_file(config)] if config is not None else []
    entries += [
        _Entry(name, (name.removeprefix(_PREFIX).lower(),), text)
        for name, text in environment.items()
        if name.startswith(_PREFIX) and name != _CONFIG and text
    ]
    entries += [_Entry(f"--{key.replace('_', '-')}", (key,), text) for key, text in flags.items() if text is not None]
    values: dict[str, Any] = {}
    silence: dict[tuple[str, str], float] = {}
    problems = []
    for entry in entries:
        try:
            _apply(entry, values, silence)
        except InputError as error:
            problems += [f"{entry.place}: {problem}" for problem in error.problems]
    if problems:
        raise InputError(*problems)
    policy = PolicyOverrides({key: values.pop(key) for key in _POLICY_KEYS if key in values}, silence)
    return Settings(**values, policy=policy)


def read_policy(config: Path | None, environment: Mapping[str, str]) -> PolicyOverrides:
    """The policy settings of the file and the environment, for a command that needs no others. Raises InputError."""
    names = [_CONFIG, *(f"{_PREFIX}{key.upper()}" for key in _POLICY_KEYS)]
    return read_settings(config, {name: environment[name] for name in names if name in environment}, {}).policy


def _from_file(path: Path) -> Iterator[_Entry]:
    from phasewise.inputs.json_toml import load_toml

    source = load_toml(read_text(path), str(path))
    assert isinstance(source.data, dict)

    def entry(value: object, *keys: str) -> _Entry:
        line = source.place(keys)[1]
        return _Entry(f"{path}{f':{line}' if line else ''}: {'.'.join(keys)}", keys, value, path.parent)

    for key, value in source.data.items():
        if key == "password":
            place = entry(None, key).place
            raise InputError(f"{place}: does not belong in this file. Set password_file, or {_PREFIX}PASSWORD.")
        if key == "policy":
            place = entry(None, key).place
            raise InputError(f"{place}: is not a table in this file. Write its settings at the top, as in tie = 0.01.")
        if key == "silence" and isinstance(value, dict):
            for name, limits in value.items():
                if isinstance(limits, dict) and limits:
                    yield from (entry(time, key, name, limit) for limit, time in limits.items())
                else:
                    yield entry(limits, key, name)
        else:
            yield entry(value, key)


def _apply(entry: _Entry, values: dict[str, Any], silence: dict[tuple[str, str], float]) -> None:
    match entry.keys:
        case ("silence", name, limit):
            if limit not in _SILENCE_KEYS:
                raise InputError(f"is not {listed(_SILENCE_KEYS, 'or')}.")
            silence[name, limit] = parse_duration(_written(entry.value))
            Policy(silence={name: Silence(silence[name, limit])})
        case ("silence", *_):
            raise InputError('takes a table for each component, such as [silence.gnss1] with warn_after = "2 s".')
        case ("look_ahead",) if isinstance(entry.value, bool):
            values["look_ahead"] = entry.value
        case (key,) if key in _PARSERS:
            value = _PARSERS[key](_written(entry.value))
            values[key] = entry.folder / value if isinstance(value, Path) else value
            if key == "password":
                values.pop("password_file", None)
        case (key, *_):
            raise InputError(f"is not a setting.{did_you_mean(key, [*_PARSERS, 'silence'])}")


def _written(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise InputError(f"must be text or a number, not {shown(value)}.")
    return str(value)

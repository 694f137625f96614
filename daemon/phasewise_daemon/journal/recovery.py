"""Brings an advisor back to where the journal ends: the last whole snapshot, and the lines after it."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from phasewise.errors import InputError
from phasewise_daemon import Advisor
from phasewise_daemon.core.messages import quoted, subject
from phasewise_daemon.core.salvage import UnheardFailureError
from phasewise_daemon.journal.downtime import boot, downtime
from phasewise_daemon.journal.snapshot import carried_over

_SNAPSHOT_START = b'{"format"'
_FIRST_TAIL = 1 << 20


class ForeignStateError(Exception):
    """The journal is of another format, or too damaged to use."""


@dataclass(frozen=True, slots=True)
class Recovered:
    """An advisor, and what the journal's `file` showed on the way. `lines` were read after its snapshot."""

    advisor: Advisor
    file: Path | None = None
    lines: int = 0
    damaged: int = 0
    downtime: float = 0.0
    packets: list[int] = field(default_factory=list)
    other_model: bool = False
    other_boot: bool = False


def recover(files: list[Path], new_advisor: Callable[[], Advisor], reserved: bytes | None = None) -> Recovered:
    """`files` are oldest first. `reserved` is the reserve's snapshot. Raises ForeignStateError, or OSError.

    A power cut can leave the newest file without its first snapshot. The one before then still holds the state.
    """
    spare = _parsed(reserved) if reserved else None
    for path in reversed(files):
        for snapshot, rest in _snapshots_last_first(path):
            if spare is not None and str(spare.get("after") or "") >= path.name:
                return _resume(new_advisor(), path, spare, [])
            return _resume(new_advisor(), path, snapshot, rest)
    if spare is not None:
        return _resume(new_advisor(), Path("reserve"), spare, [])
    if any(path.stat().st_size for path in files):
        raise ForeignStateError("it holds no whole snapshot")
    return Recovered(new_advisor())


def _snapshots_last_first(path: Path) -> Iterator[tuple[dict[str, Any], list[bytes]]]:
    """Reads from the end, so that the time it takes does not grow with the file."""
    size, tail = path.stat().st_size, _FIRST_TAIL
    while True:
        with path.open("rb") as file:
            file.seek(max(size - tail, 0))
            lines = file.read().split(b"\n")[0 if tail >= size else 1 :]
        for index in reversed(range(len(lines))):
            if lines[index].startswith(_SNAPSHOT_START) and (snapshot := _parsed(lines[index])) is not None:
                yield snapshot, lines[index + 1 :]
        if tail >= size:
            return
        tail *= 4


def _resume(advisor: Advisor, path: Path, snapshot: dict[str, Any], rest: list[bytes]) -> Recovered:
    other_model = snapshot.get("model") != advisor.library.fingerprint
    try:
        advisor.restore(carried_over(snapshot, advisor.library.model) if other_model else snapshot, any_model=True)
    except InputError as error:
        raise ForeignStateError(str(error)) from None
    stamps = {key: snapshot.get(key) for key in ("boot", "uptime", "wall")}
    packets = list(snapshot["packets"]) if isinstance(snapshot.get("packets"), list) else []
    damaged = 0
    # What follows the last line end is empty, or torn. A torn line was neither acknowledged nor acted on.
    for number, text in enumerate(rest, 1):
        if (line := _parsed(text)) is None or not _applied(advisor, line, other_model=other_model):
            damaged += number < len(rest) and bool(text.strip())
            continue
        if "uptime" in line:
            stamps.update(uptime=line["uptime"], wall=line.get("wall"))
        if "packet" in line:
            packets.append(line["packet"])
    packets = [packet for packet in packets if isinstance(packet, int)]
    lines = max(len(rest) - 1, 0)
    return Recovered(advisor, path, lines, damaged, downtime(stamps), packets, other_model, stamps["boot"] != boot())


def _applied(advisor: Advisor, line: dict[str, Any], *, other_model: bool) -> bool:
    """False for a damaged line. One that only does not fit another model is named in the caveats."""
    try:
        advisor.recover(line)
    except UnheardFailureError:
        pass
    except InputError as error:
        if not other_model or not isinstance(topic := line.get("topic"), str):
            return False
        if topic.startswith("in/component/") and isinstance(payload := line.get("payload"), dict):
            if payload.get("state") == "ok":
                advisor.caveats.note_report(subject(topic), None)
            if advisor.in_flight:
                advisor.caveats.note_misfit(f"a report on {quoted(subject(topic))}, which does not fit this model.")
        else:
            advisor.caveats.note_misfit(error.problems[0])
    return True


def _parsed(text: bytes) -> dict[str, Any] | None:
    try:
        line = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return line if isinstance(line, dict) else None

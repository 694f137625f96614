"""The daemon and the bridge as child processes, whose warnings reach the pilot."""

import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO

from phasewise.errors import InputError
from phasewise_sim.child import child_process

_BAD_INPUT = 2
_UNSAID = ("event", "level", "timestamp", "t")
_MOST_LAST_LINES = 20
_HEARD_FROM_THE_BROKER = re.compile(r"message refused|\S+ failed\b")  # The station lists these by itself.


class ProgramStoppedError(Exception):
    """The daemon or the bridge has ended, and not because of bad input. The arguments are lines for the user."""


class ChildProgram:
    """A running `phasewised` command, which logs JSON lines to `output`."""

    def __init__(self, name: str, process: "subprocess.Popen[bytes]", output: IO[bytes]) -> None:
        self._name, self._process, self._output = name, process, output
        self._read = 0
        self._last_lines: list[str] = []

    def warnings(self) -> list[str]:
        """What it has logged since the last call, as sentences."""
        descriptor = self._output.fileno()
        lines, newline, _ = os.pread(descriptor, os.fstat(descriptor).st_size - self._read, self._read).rpartition(
            b"\n"
        )
        self._read += len(lines) + len(newline)
        sentences = []
        for line in lines.decode(errors="replace").splitlines():
            try:
                entry = json.loads(line)
                details = ", ".join(f"{key}: {value}" for key, value in entry.items() if key not in _UNSAID and value)
                sentence = f"{entry['event']} ({details})" if details else entry["event"]
            except (ValueError, AttributeError, KeyError):
                self._last_lines = [*self._last_lines, line][-_MOST_LAST_LINES:]
                continue
            if not _HEARD_FROM_THE_BROKER.match(sentence):
                sentences.append(sentence)
        return sentences

    def has_ended(self, *, may_end: bool = False) -> bool:
        """Whether it has ended. Raises with its last lines, unless it `may_end` and has done so in good order."""
        status = self._process.poll()
        if status is None or (status == 0 and may_end):
            return status == 0
        logged = self.warnings()
        if status == _BAD_INPUT and self._last_lines:
            raise InputError(*self._last_lines)
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        raise ProgramStoppedError(
            f"The {self._name} ended {how}, so there is no more advice.", *logged, *self._last_lines
        )


@contextmanager
def phasewised(name: str, command: str, flags: Sequence[str], argument: str) -> Iterator[ChildProgram]:
    """Runs `phasewised COMMAND FLAGS ARGUMENT` for the length of the block, with no settings from the environment."""
    arguments = [command, "--log-level=warning", "--log-format=json", *flags, "--", argument]
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("PHASEWISED_", "NOTIFY_SOCKET"))}
    with (
        tempfile.TemporaryFile() as output,
        child_process("phasewise_daemon.commands", arguments, output, environment) as process,
    ):
        yield ChildProgram(name, process, output)

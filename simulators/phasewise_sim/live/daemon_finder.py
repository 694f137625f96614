"""Finds the daemon that a simulated vehicle is to fly against, or starts one."""

import os
import tempfile
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from pathlib import Path

from phasewise.errors import InputError
from phasewise_sim.child import child_process, last_lines
from phasewise_sim.live.link import Arrival, VehicleLink

_RETAINED_WAIT = 0.3  # for what the broker has stored to arrive
_DECISION_WAIT = 1.5  # a daemon on a live clock decides once a second
_START_WAIT = 300.0  # a daemon that is given a large model file compiles it first
_MARGIN = 5.0  # a live clock has run on since the decision that was seen


class DaemonFinder:
    """Listens for one vehicle's daemon, and keeps what it last said."""

    def __init__(self, link: VehicleLink) -> None:
        self._link = link
        self._online = False
        self._decision: Arrival | None = None

    async def find_daemon(self, timeout: float) -> None:
        name = self._link.vehicle
        if not await self._listen(timeout, lambda: self._online):
            raise InputError(
                f'no daemon for the vehicle "{name}" came online at this broker in {timeout:g} s. '
                f"Start one with: phasewised run MODEL --vehicle {name} --broker URL"
            )
        await self._listen(_DECISION_WAIT, lambda: self._decision is not None)
        # A flight that a killed simulator left behind is silent. One that still reports may be a real one.
        if self._said("task") is not None:
            heard = self._said("heard")
            await self._listen(2 * _DECISION_WAIT, lambda: self._said("heard") != heard)
            if self._said("heard") != heard and self._said("task") is not None:
                raise InputError(f'the vehicle "{name}" is in flight, and another program is reporting for it.')

    @asynccontextmanager
    async def own_daemon(self, model: Path, flags: Sequence[str]) -> AsyncIterator[None]:
        """Runs `phasewised run` for the length of the block, with no settings but `flags`."""
        name = self._link.vehicle
        if await self._listen(_RETAINED_WAIT, lambda: self._online):
            raise InputError(f'a daemon already serves the vehicle "{name}" at this broker. Choose another --vehicle.')
        arguments = ["run", f"--vehicle={name}", "--log-level=error", "--log-format=text", *flags, "--", str(model)]
        environment = {
            key: value for key, value in os.environ.items() if not key.startswith(("PHASEWISED_", "NOTIFY_SOCKET"))
        }
        with (
            tempfile.TemporaryFile() as output,
            child_process("phasewise_daemon.commands", arguments, output, environment) as daemon,
        ):
            await self._listen(_START_WAIT, lambda: self._online or daemon.poll() is not None)
            if not self._online:
                raise InputError("the daemon did not start.", *last_lines(output))
            yield

    async def start_time(self) -> float:
        """Returns a `t` later than all that the daemon has heard, which would otherwise take reports for old ones."""
        await self._listen(0.05, lambda: False)
        t = self._said("t")
        return max(t if isinstance(t, int | float) else 0.0, self._link.last_sent) + _MARGIN

    def _said(self, name: str) -> object:
        return self._decision and self._decision.field(name)

    async def _listen(self, timeout: float, enough: Callable[[], bool]) -> bool:
        deadline = time.monotonic() + timeout
        while not enough() and (left := deadline - time.monotonic()) > 0:
            arrival = await self._link.receive(min(left, 0.1))
            if arrival and arrival.topic == "out/status":
                self._online = arrival.field("state") == "online"
            elif arrival and arrival.topic == "out/decision":
                self._decision = arrival
        return enough()

"""Flies scenarios one after another, and prints how each turned out."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from phasewise.report.text import printable
from phasewise_daemon.mqtt.topics import Topics
from phasewise_sim.broker import embedded_broker
from phasewise_sim.live.daemon_finder import DaemonFinder
from phasewise_sim.live.flight import FlightObserver, ScenarioFlight
from phasewise_sim.live.link import BenchError, VehicleLink, connect
from phasewise_sim.live.policy import daemon_flags
from phasewise_sim.login import Login
from phasewise_sim.scenario.reader import Scenario
from phasewise_sim.scenario.results import ScenarioResult, latency_line


@dataclass(slots=True)
class ScenarioRunner:
    """Flies scenarios. Without `broker`, it starts a broker and a daemon of its own for each model and policy.

    `policy` holds the settings that win over the scenarios' own.
    """

    broker: str | None
    login: Login
    topics: Topics
    speed: float | None
    slack: float
    wait: float
    policy: Mapping[str, Any] = field(default_factory=dict)
    results: list[ScenarioResult] = field(default_factory=list)

    async def run(self, scenarios: Sequence[Scenario]) -> None:
        for (model, flags), group in groupby(scenarios, key=self._daemon_for):
            async with AsyncExitStack() as stack:
                url = self.broker or stack.enter_context(embedded_broker())
                link = await stack.enter_async_context(connect(self.login.access(url), self.topics))
                finder = DaemonFinder(link)
                try:
                    if self.broker is None:
                        await stack.enter_async_context(finder.own_daemon(model, [f"--broker={url}", *flags]))
                    else:
                        await finder.find_daemon(self.wait)
                        if flags:
                            print(f"What follows expects a daemon that runs with {' '.join(flags)}.", file=sys.stderr)
                    for scenario in group:
                        if not await self._fly(scenario, link, await finder.start_time()):
                            return
                except BenchError as error:
                    print(printable(f"ERROR   {error}"))
                    return

    def _daemon_for(self, scenario: Scenario) -> tuple[Path, list[str]]:
        return scenario.model_path, daemon_flags({**scenario.policy, **self.policy})

    async def _fly(self, scenario: Scenario, link: VehicleLink, start: float) -> bool:
        """Flies one scenario, and returns whether the bench is in a state to fly another."""
        print(printable(scenario.name), flush=True)
        observer = FlightObserver(told=lambda line: print(printable(f"    {line}"), file=sys.stderr))
        speed = self.speed or scenario.script.speed
        result = await ScenarioFlight(scenario, link, observer, start=start, speed=speed, slack=self.slack).fly()
        self.results.append(result)
        errors = [f"ERROR   {error}" for error in result.errors]
        for line in [*map(str, result.verdicts), *errors, latency_line(result.latencies)]:
            print(printable(f"  {line}"), flush=True)
        return not result.errors

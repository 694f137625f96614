"""The demo: starts what a flight needs, flies a shipped scenario, and stops all of it again."""

import asyncio
import sys
import threading
import webbrowser
from collections.abc import Mapping
from contextlib import AsyncExitStack
from dataclasses import dataclass, field, replace
from typing import Any

from rich.console import Console
from rich.text import Text

from phasewise.cli import needs_extra
from phasewise.report.text import printable
from phasewise_daemon.mqtt.topics import Topics
from phasewise_sim import examples
from phasewise_sim.broker import embedded_broker
from phasewise_sim.live.daemon_finder import DaemonFinder
from phasewise_sim.live.flight import ScenarioFlight
from phasewise_sim.live.link import BenchError, VehicleLink, connect
from phasewise_sim.live.policy import daemon_flags
from phasewise_sim.live.screen import screen
from phasewise_sim.login import Login
from phasewise_sim.scenario.reader import Scenario, read_scenario
from phasewise_sim.scenario.results import ScenarioResult, latency_line

_WEB_SPEED = 30.0  # leaves a person time to read the page and work its controls
_TURNAROUND = 4.0


@dataclass(slots=True)
class Demo:
    """One run of the demo. `policy` holds the settings that win over its scenario's."""

    broker: str | None
    login: Login
    topics: Topics
    web: bool = False
    speed: float | None = None
    look_ahead: bool = True
    policy: Mapping[str, Any] = field(default_factory=dict)
    failed: bool = False

    async def run(self) -> None:
        shipped = (
            examples.look_ahead_scenarios()["look_ahead/demo"] if self.look_ahead else examples.scenarios()["demo"]
        )
        scenario = read_scenario(shipped)
        policy = daemon_flags({**scenario.policy, **self.policy})
        console = Console()
        async with AsyncExitStack() as stack:
            url = self.broker or stack.enter_context(embedded_broker())
            access = self.login.access(url)
            link = await stack.enter_async_context(connect(access, self.topics))
            console.print(Text(f"Broker: {access.address}, topics under {self.topics.full('')}"), soft_wrap=True)
            console.print("Starting the daemon on the example vehicle, whose rates are invented.")
            if policy:
                console.print(Text(f"Its policy: {' '.join(policy)}"), soft_wrap=True)
            finder = DaemonFinder(link)
            try:
                flags = [f"--broker={url}", *self.login.flags(), *policy]
                await stack.enter_async_context(finder.own_daemon(scenario.model_path, flags))
                if self.web:
                    with needs_extra("sim"):
                        from phasewise_sim.station.server import serve

                    page = await stack.enter_async_context(serve(access))
                    console.print(Text(f"Ground station: {page} (Ctrl-C ends the demo)"), soft_wrap=True)
                    # A text-mode browser would not return until it is closed.
                    threading.Thread(target=webbrowser.open, args=(page,), daemon=True).start()
                console.print()
                await self._fly(scenario, link, finder, console)
            except BenchError as error:
                self._complain(ScenarioResult(scenario.name, errors=[str(error)]))

    async def _fly(self, scenario: Scenario, link: VehicleLink, finder: DaemonFinder, console: Console) -> None:
        speed = self.speed or (_WEB_SPEED if self.web else scenario.script.speed)
        if self.web or self.policy:
            # Whoever works the controls or sets the policy changes the story, so it is not judged.
            steps = [step.model_copy(update={"expect": None}) for step in scenario.script.steps]
            scenario = replace(scenario, script=scenario.script.model_copy(update={"steps": steps, "lands": []}))
        with screen(console) as observer:
            while True:
                result = await ScenarioFlight(
                    scenario, link, observer, start=await finder.start_time(), speed=speed
                ).fly()
                if not self.web or result.errors:
                    break
                scenario = replace(scenario, script=scenario.script.model_copy(update={"steps": []}))
                await asyncio.sleep(_TURNAROUND)
        if result.passed:
            console.print(Text(f"\nLanded safely.\nMQTT {latency_line(result.latencies)}"), soft_wrap=True)
        else:
            self._complain(result)

    def _complain(self, result: ScenarioResult) -> None:
        self.failed = True
        for line in result.errors or [str(verdict) for verdict in result.verdicts if verdict.failure]:
            print(printable(f"The demo went wrong: {line}"), file=sys.stderr)

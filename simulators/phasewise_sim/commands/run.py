"""`phasewise-sim run`: scenarios against a daemon, for a hardware-in-the-loop bench or for CI."""

import math
from pathlib import Path
from typing import Annotated

import typer

from phasewise.errors import InputError
from phasewise_daemon.policy_flags import LookAhead, LossCost, MaxRisk, MinRemaining, Settle, Tie, read_flags
from phasewise_sim.login import CaFile, CertFile, KeyFile, Login, PasswordFile, Username


def command(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="Files, or names of shipped ones such as rotor_out.")
    ],
    broker: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Where the daemon is. Left out, a broker and a daemon are started."),
    ] = None,
    vehicle: Annotated[str, typer.Option(metavar="NAME", help="The vehicle that the daemon serves.")] = "uav",
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Seconds of flight to a real second, if not the scenario's own.")
    ] = None,
    slack: Annotated[float, typer.Option(metavar="X", help="Multiplies every `within`, for a slow bench.")] = 1.0,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the results as JUnit XML.")] = None,
    wait: Annotated[str, typer.Option(metavar="TIME", help="How long to wait for the daemon to be online.")] = "10s",
    max_risk: MaxRisk = None,
    loss_cost: LossCost = None,
    look_ahead: LookAhead = None,
    tie: Tie = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Fly scenarios against a daemon, and check its advice. Exits with 1 if an expectation fails."""
    from phasewise.inputs.units import parse_duration
    from phasewise_daemon.mqtt.topics import Topics
    from phasewise_sim.live.policy import daemon_flags
    from phasewise_sim.live.runner import ScenarioRunner
    from phasewise_sim.output import check_writable, write
    from phasewise_sim.scenario import results
    from phasewise_sim.scenario.reader import find_scenario, read_scenario
    from phasewise_sim.scenario.schema import checked_speed
    from phasewise_sim.stopping import run_until_signalled

    login = Login(username, password_file, ca_file, cert_file, key_file)
    login.needs(broker)
    policy = read_flags(
        max_risk=max_risk,
        loss_cost=loss_cost,
        look_ahead=look_ahead,
        tie=tie,
        settle=settle,
        min_remaining=min_remaining,
    ).values
    if broker and policy:
        raise InputError(
            f"with --broker the daemon is yours, so give {' '.join(daemon_flags(policy))} to phasewised run."
        )
    if not 0 < slack < math.inf:
        raise InputError(f"--slack: {slack:g} must be greater than 0.")
    try:
        speed = None if speed is None else checked_speed(speed)
    except ValueError as error:
        raise InputError(f"--speed: {error}") from None
    try:
        patience = parse_duration(wait)
    except InputError as error:
        raise InputError(f"--wait: {error}") from None
    chosen = [read_scenario(find_scenario(name)) for name in scenarios]
    check_writable(junit)

    runner = ScenarioRunner(broker, login, Topics(vehicle), speed, slack, patience, policy)
    stopped = run_until_signalled(runner.run(chosen))
    done = runner.results
    done += [
        results.ScenarioResult(scenario.name, errors=["it was not flown to its end"])
        for scenario in chosen[len(done) :]
    ]
    if junit:
        write(junit, results.junit(done))
    passed = sum(result.passed for result in done)
    latencies = [latency for result in done for latency in result.latencies]
    print(f"{passed} of {len(done)} scenarios passed; {results.latency_line(latencies)}")
    raise typer.Exit(stopped or int(passed < len(done)))

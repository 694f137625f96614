"""`phasewise-sim demo`: a broker, the daemon and a simulated vehicle, with nothing to set up."""

from typing import Annotated

import typer

from phasewise.errors import InputError
from phasewise_daemon.policy_flags import MaxRisk, MinRemaining, Settle, Tie, read_flags
from phasewise_sim.login import CaFile, CertFile, KeyFile, Login, PasswordFile, Username


def command(
    broker: Annotated[str | None, typer.Option(metavar="URL", help="Use this broker, not the embedded one.")] = None,
    vehicle: Annotated[str, typer.Option(metavar="NAME", help="Topics stand under phasewise/NAME/.")] = "demo",
    web: Annotated[
        bool, typer.Option("--web", help="Open the ground station, fly more slowly, and fly on until Ctrl-C.")
    ] = False,
    speed: Annotated[float | None, typer.Option(metavar="X", help="Seconds of flight to a real second.")] = None,
    max_risk: MaxRisk = None,
    loss_cost: Annotated[
        float | None, typer.Option(metavar="X", help="What losing the vehicle costs.", rich_help_panel="Policy")
    ] = None,
    look_ahead: Annotated[
        bool, typer.Option(help="Finish the survey first, at a loss cost of 1000.", rich_help_panel="Policy")
    ] = True,
    tie: Tie = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Fly a survey in 20 seconds: a rotor fails, the survey is finished, and the vehicle lands on the runway."""
    from phasewise_daemon.mqtt.topics import Topics
    from phasewise_sim.live.demo import Demo
    from phasewise_sim.scenario.schema import checked_speed
    from phasewise_sim.stopping import run_until_signalled

    login = Login(username, password_file, ca_file, cert_file, key_file)
    login.needs(broker)
    policy = read_flags(
        max_risk=max_risk, loss_cost=loss_cost, tie=tie, settle=settle, min_remaining=min_remaining
    ).values
    try:
        speed = None if speed is None else checked_speed(speed)
    except ValueError as error:
        raise InputError(f"--speed: {error}") from None
    demo = Demo(broker, login, Topics(vehicle), web=web, speed=speed, look_ahead=look_ahead, policy=policy)
    stopped = run_until_signalled(demo.run())
    # With the page open, Ctrl-C is the usual way out.
    raise typer.Exit(1 if demo.failed else 0 if web else stopped)

"""`phasewise-sim station`: the ground station's page."""

from typing import Annotated

from phasewise.cli import HelpGroup, Option, needs_extra
from phasewise_sim.login import CaFile, CertFile, KeyFile, Login, PasswordFile, Username

GROUP = HelpGroup.FLY


def command(
    broker: Annotated[str, Option(metavar="URL", help="mqtt://, or mqtts:// for TLS.")] = "mqtt://127.0.0.1:1883",
    host: Annotated[str, Option(metavar="ADDRESS", help="Where to listen. The page has no log-in.")] = "127.0.0.1",
    port: Annotated[int, Option(metavar="N", min=0, max=65535, help="0 takes a free one.")] = 0,
    allow_host: Annotated[
        list[str] | None, Option(metavar="NAME", help="A host name by which browsers may call it. Repeatable.")
    ] = None,
    username: Username = None,
    password_file: PasswordFile = None,
    ca_file: CaFile = None,
    cert_file: CertFile = None,
    key_file: KeyFile = None,
) -> None:
    """Serve a live page of the advice for every vehicle on a broker. Prints its URL, and runs until Ctrl-C."""
    import asyncio

    from phasewise_sim.stopping import run_until_signalled

    with needs_extra("sim"):
        from phasewise_sim.station.server import serve

    access = Login(username, password_file, ca_file, cert_file, key_file).access(broker)

    async def station() -> None:
        async with serve(access, host, port, allow_host or ()) as url:
            print(url, flush=True)
            await asyncio.Event().wait()

    run_until_signalled(station())

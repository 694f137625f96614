"""`phasewised mavlink`: the bridge from an autopilot to the daemon."""

import asyncio
import contextlib
import os
import sys
from pathlib import Path
from typing import Annotated, Any

from phasewise.cli import Argument, Option, needs_extra
from phasewise.errors import InputError
from phasewise.inputs.units import parse_number


def _option(metavar: str, text: str, panel: str | None = "Broker") -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


def command(
    source: Annotated[
        str,
        Argument(
            metavar="SOURCE",
            help="A .tlog, .bin or .ulg, udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or DEVICE,BAUD.",
        ),
    ],
    map_name: Annotated[str, Option("--map", metavar="FILE", help="A map file, or ardupilot or px4.")],
    to_stdout: Annotated[bool, Option("--print", help="Write LOG lines instead of publishing.")] = False,
    speed: Annotated[
        str | None, _option("N|max", "Play a log at N times real time. The default is 1, or max with --print.", None)
    ] = None,
    plan: Annotated[Path | None, _option("FILE", "The mission, until the vehicle's own is read.", None)] = None,
    system: Annotated[
        int | None, Option(metavar="ID", min=1, max=255, help="Follow this MAVLink system, not the first heard.")
    ] = None,
    listen_only: Annotated[bool, Option("--listen-only", help="Send nothing at all to the vehicle.")] = False,
    record: Annotated[Path | None, _option("FILE", "Append all that a live source sends to this .tlog.", None)] = None,
    log_level: Annotated[str | None, _option("LEVEL", "debug, info, warning or error.", None)] = None,
    log_format: Annotated[str | None, _option("FORM", "json, text, or auto for text on a terminal.", None)] = None,
    config: Annotated[Path | None, _option("FILE", "Settings in TOML, as for phasewised run.")] = None,
    broker: Annotated[str | None, _option("URL", "The default is mqtt://127.0.0.1:1883.")] = None,
    vehicle: Annotated[str | None, _option("NAME", "Topics stand under phasewise/NAME/. The default is uav.")] = None,
    username: Annotated[str | None, _option("NAME", "Whom to log in as.")] = None,
    password_file: Annotated[str | None, _option("FILE", "Holds the password. Or PHASEWISED_PASSWORD.")] = None,
    ca_file: Annotated[str | None, _option("FILE", "For mqtts://, trust these authorities.")] = None,
    cert_file: Annotated[str | None, _option("FILE", "The bridge's own certificate.")] = None,
    key_file: Annotated[str | None, _option("FILE", "That certificate's private key.")] = None,
    keepalive: Annotated[str | None, _option("TIME", "Give up a silent broker after twice this.")] = None,
) -> None:
    """Turn an autopilot's MAVLink into the daemon's messages, and its advice into texts for the pilot.

    The bridge never commands the vehicle. It reads the mission and the rally points, and sends STATUSTEXT.
    """
    with needs_extra("mavlink"):
        from phasewise_daemon.autopilot.bridge import Bridge
    from phasewise.plan.files import read_plan
    from phasewise_daemon.autopilot.map_file import read_map
    from phasewise_daemon.autopilot.port import parse_source
    from phasewise_daemon.autopilot.recording import TlogRecorder
    from phasewise_daemon.autopilot.service import BridgeService, BrokerTarget
    from phasewise_daemon.live.logs import logging_to_stderr
    from phasewise_daemon.live.settings import read_settings
    from phasewise_daemon.mqtt.topics import Topics

    login = {"username": username, "password_file": password_file, "keepalive": keepalive}
    login |= {"broker": broker, "vehicle": vehicle, "ca_file": ca_file, "cert_file": cert_file, "key_file": key_file}
    if to_stdout and broker is not None:
        raise InputError("--print writes to standard output instead of a broker. Leave out one of the two.")
    settings = read_settings(config, os.environ, login | {"log_level": log_level, "log_format": log_format})
    vehicle_map, origin = read_map(map_name), parse_source(source)
    if speed is not None and origin.kind != "log":
        raise InputError(f"--speed applies only to a log, and {source} is live.")
    if record is not None and origin.kind == "log":
        raise InputError(f"--record applies only to a live source, and {source} is a log already.")
    speaks = origin.kind != "log" and not listen_only
    bridge = Bridge(vehicle_map, plan=read_plan(plan) if plan else None, system=system, speaks=speaks)
    recorder = TlogRecorder(record) if record else None
    service = BridgeService(
        bridge,
        origin,
        sys.stdout if to_stdout else BrokerTarget(settings.access(), Topics(settings.vehicle)),
        sender=vehicle_map.link.sender,
        speed=_speed(speed or ("max" if to_stdout else "1")),
        speaks=speaks,
        recorder=recorder,
    )
    # pymavlink prints its complaints, which must not get among the LOG lines.
    quiet = contextlib.redirect_stdout(sys.stderr)
    recording = recorder or contextlib.nullcontext()
    with logging_to_stderr(settings.log_level, settings.log_format), quiet, recording, needs_extra("mavlink"):
        asyncio.run(service.run())


def _speed(text: str) -> float | None:
    if text.lower() in ("max", "0"):
        return None
    with contextlib.suppress(InputError):
        if (factor := parse_number(text.lower().removesuffix("x"))) >= 1e-3:
            return factor
    raise InputError(f'--speed: "{text}" is not a speed. Write a multiple of real time, such as 10, or "max".')

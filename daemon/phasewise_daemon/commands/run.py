"""`phasewised run`: the daemon."""

import gc
import os
import signal
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from phasewise.cli import Argument, Option
from phasewise_daemon.policy_flags import (
    LookAhead,
    LossCost,
    MaxRisk,
    MinRemaining,
    Settle,
    SilenceFails,
    SilenceWarns,
    Tie,
    read_flags,
)


def _option(metavar: str, text: str, default: str | bool = False, panel: str | None = None) -> Any:
    return Option(metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _broker_option(metavar: str, text: str, default: str | bool = False) -> Any:
    return _option(metavar, text, default, "Broker")


def _import_structlog_without_rich() -> None:
    """Imports structlog, which would otherwise load rich, for tracebacks in a style that the daemon does not use."""
    if "rich" not in sys.modules:
        sys.modules["rich"] = None  # type: ignore[assignment]  # Python's mark for a module that is absent
        try:
            import structlog  # noqa: F401
        finally:
            del sys.modules["rich"]


def command(
    model: Annotated[Path, Argument(metavar="MODEL", help="A compiled library (best), or a model file.")],
    config: Annotated[Path | None, _option("FILE", "Settings in TOML. The environment and flags override it.")] = None,
    vehicle: Annotated[str | None, _option("NAME", "Topics stand under phasewise/NAME/.", "uav")] = None,
    state: Annotated[str | None, _option("DIR", "Keep a journal here, and resume from it after a restart.")] = None,
    clock: Annotated[str | None, _option("live|telemetry", "Whether time runs on between messages.", "live")] = None,
    journal_size: Annotated[str | None, _option("SIZE", "The most that the journal takes on disk.", "256MB")] = None,
    node_limit: Annotated[str | None, _option("N", "Give bounds for a candidate whose diagram is larger.")] = None,
    log_level: Annotated[str | None, _option("LEVEL", "debug, info, warning or error.", "info")] = None,
    log_format: Annotated[str | None, _option("FORM", "json, text, or auto for text on a terminal.", "auto")] = None,
    broker: Annotated[
        str | None, _broker_option("URL", "mqtt://, or mqtts:// for TLS.", "mqtt://127.0.0.1:1883")
    ] = None,
    username: Annotated[str | None, _broker_option("NAME", "Whom to log in as.")] = None,
    password_file: Annotated[str | None, _broker_option("FILE", "Holds the password. Or PHASEWISED_PASSWORD.")] = None,
    ca_file: Annotated[str | None, _broker_option("FILE", "Trust these authorities, not the system's.")] = None,
    cert_file: Annotated[str | None, _broker_option("FILE", "The daemon's own certificate.")] = None,
    key_file: Annotated[str | None, _broker_option("FILE", "That certificate's private key.")] = None,
    keepalive: Annotated[str | None, _broker_option("TIME", "Give up a silent broker after twice this.", "2s")] = None,
    max_risk: MaxRisk = None,
    settle: Settle = None,
    min_remaining: MinRemaining = None,
    silence_warns: SilenceWarns = None,
    silence_fails: SilenceFails = None,
    loss_cost: LossCost = None,
    look_ahead: LookAhead = None,
    tie: Tie = None,
) -> None:
    """Listen to a vehicle's telemetry on MQTT, and publish its best option.

    SIGHUP reloads the model and the policy. SIGTERM or Ctrl-C ends the daemon.
    """
    # Start-up can be long, and a signal that comes during it means the same as later.
    hang_ups: list[int] = []
    signal.signal(signal.SIGHUP, lambda number, _: hang_ups.append(number))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    gc.disable()  # Imports make much that lasts and little garbage. The service turns it on again.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start a thread for each core, to no purpose.
    _import_structlog_without_rich()

    from phasewise_daemon.live.settings import Settings, read_settings

    flags = {
        "vehicle": vehicle,
        "state": state,
        "clock": clock,
        "journal_size": journal_size,
        "node_limit": node_limit,
        "log_level": log_level,
        "log_format": log_format,
        "broker": broker,
        "username": username,
        "password_file": password_file,
        "ca_file": ca_file,
        "cert_file": cert_file,
        "key_file": key_file,
        "keepalive": keepalive,
    }
    policy = read_flags(
        max_risk=max_risk,
        settle=settle,
        min_remaining=min_remaining,
        silence_warns=silence_warns,
        silence_fails=silence_fails,
        loss_cost=loss_cost,
        look_ahead=look_ahead,
        tie=tie,
    )

    def current_settings() -> Settings:
        settings = read_settings(config, os.environ, flags)
        return replace(settings, policy=settings.policy | policy)

    from phasewise_daemon.live.service import serve

    serve(model, current_settings, lambda: bool(hang_ups))

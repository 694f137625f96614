"""The Phasewise daemon: telemetry in, a recommendation out."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from phasewise_daemon.core.advisor import Advisor
    from phasewise_daemon.core.decision import Decision
    from phasewise_daemon.core.policy import Policy, Silence

__all__ = ["Advisor", "Decision", "Policy", "Silence"]

_HOMES = {"Advisor": "advisor", "Decision": "decision", "Policy": "policy", "Silence": "policy"}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        # On demand, so that a command that needs no engine does not load it.
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.core.{_HOMES[name]}"), name)

"""The POLICY flags, which `phasewised run` and `phasewised replay` share. A flag that is left out is None."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import typer

from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration
from phasewise_daemon.core.policy import Policy, Silence


def _option(flag: str, metavar: str, text: str, default: str | bool = False) -> object:
    return typer.Option(flag, metavar=metavar, help=text, show_default=default, rich_help_panel="Policy")


MaxRisk = Annotated[float | None, _option("--max-risk", "P", "The highest acceptable chance of failure.", "1e-3")]
Settle = Annotated[
    str | None, _option("--settle", "TIME", "How long a recommendation stays once another option is better.", "5s")
]
MinRemaining = Annotated[
    str | None, _option("--min-remaining", "TIME", "The least time assumed to be left of the phase being flown.", "30s")
]
SilenceWarns = Annotated[
    list[str] | None,
    _option("--silence-warns", "NAME=TIME", "Warn when this component is silent so long. Repeatable."),
]
SilenceFails = Annotated[
    list[str] | None,
    _option("--silence-fails", "NAME=TIME", "Count this component as failed when it is silent so long. Repeatable."),
]


def with_flags(
    policy: Policy,
    *,
    max_risk: float | None = None,
    settle: str | None = None,
    min_remaining: str | None = None,
    silence_warns: Sequence[str] | None = None,
    silence_fails: Sequence[str] | None = None,
) -> Policy:
    """`policy`, with each flag that was given in place of its own setting."""
    silence = dict(policy.silence)
    for name, seconds in _by_component("--silence-warns", silence_warns):
        silence[name] = replace(silence.get(name, Silence()), warn_after=seconds)
    for name, seconds in _by_component("--silence-fails", silence_fails):
        silence[name] = replace(silence.get(name, Silence()), fail_after=seconds)
    return Policy(
        max_risk=policy.max_risk if max_risk is None else max_risk,
        settle=policy.settle if settle is None else _seconds("--settle", settle),
        min_remaining=policy.min_remaining if min_remaining is None else _seconds("--min-remaining", min_remaining),
        silence=silence,
    )


def _by_component(flag: str, settings: Sequence[str] | None) -> list[tuple[str, float]]:
    pairs = []
    for setting in settings or ():
        name, _, time = setting.rpartition("=")
        if not name:
            raise InputError(f'{flag}: "{setting}" names no component. Write NAME=TIME, such as gnss1=5s.')
        pairs.append((name.strip(), _seconds(flag, time)))
    return pairs


def _seconds(flag: str, text: str) -> float:
    try:
        return 0.0 if text.strip() == "0" else parse_duration(text)  # the same in any unit
    except (InputError, ValueError) as error:
        raise InputError(f"{flag}: {error}") from None

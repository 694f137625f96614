"""The POLICY flags, which `phasewised run` and `phasewised replay` share. A flag that is left out is None."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from phasewise.cli import Option
from phasewise.errors import InputError
from phasewise.inputs.units import parse_duration
from phasewise_daemon.core.policy import Policy, Silence


def _option(flag: str, metavar: str | None, text: str, default: str | bool = False) -> object:
    return Option(flag, metavar=metavar, help=text, show_default=default, rich_help_panel="Policy")


MaxRisk = Annotated[float | None, _option("--max-risk", "P", "The highest acceptable chance of failure.", "1e-3")]
Settle = Annotated[
    str | None, _option("--settle", "TIME", "How long a recommendation stays once another option is better.", "5s")
]
MinRemaining = Annotated[
    str | None, _option("--min-remaining", "TIME", "The least time assumed to be left of the phase being flown.", "30s")
]
LossCost = Annotated[
    float | None, _option("--loss-cost", "X", "What losing the vehicle costs, in the unit of the values.", "0")
]
LookAhead = Annotated[
    bool | None, _option("--look-ahead/--no-look-ahead", None, "Also weigh flying on and diverting later.", "off")
]
Tie = Annotated[float | None, _option("--tie", "FRACTION", "Risks within this part of themselves count as equal.", "0")]
SilenceWarns = Annotated[
    list[str] | None,
    _option("--silence-warns", "NAME=TIME", "Warn when this component is silent so long. Repeatable."),
]
SilenceFails = Annotated[
    list[str] | None,
    _option("--silence-fails", "NAME=TIME", "Count this component as failed when it is silent so long. Repeatable."),
]


@dataclass(frozen=True, slots=True)
class PolicyOverrides:
    """The policy settings that were given: `values` by field of `Policy`, and `silence` by component and limit."""

    values: Mapping[str, Any] = field(default_factory=dict)
    silence: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def __or__(self, stronger: "PolicyOverrides") -> "PolicyOverrides":
        return PolicyOverrides({**self.values, **stronger.values}, {**self.silence, **stronger.silence})

    def over(self, base: Policy) -> Policy:
        """`base`, with each setting that was given in place of its own. Raises InputError."""
        silence = dict(base.silence)
        for (name, limit), seconds in self.silence.items():
            silence[name] = replace(silence.get(name, Silence()), **{limit: seconds})
        return replace(base, **self.values, silence=silence)


def read_flags(
    *,
    max_risk: float | None = None,
    settle: str | None = None,
    min_remaining: str | None = None,
    silence_warns: Sequence[str] | None = None,
    silence_fails: Sequence[str] | None = None,
    loss_cost: float | None = None,
    look_ahead: bool | None = None,
    tie: float | None = None,
) -> PolicyOverrides:
    """The flags that were given. Raises InputError."""
    values = {
        "max_risk": max_risk,
        "settle": None if settle is None else _seconds("--settle", settle),
        "min_remaining": None if min_remaining is None else _seconds("--min-remaining", min_remaining),
        "loss_cost": loss_cost,
        "look_ahead": look_ahead,
        "tie": tie,
    }
    silence = {(name, "warn_after"): seconds for name, seconds in _by_component("--silence-warns", silence_warns)}
    silence |= {(name, "fail_after"): seconds for name, seconds in _by_component("--silence-fails", silence_fails)}
    overrides = PolicyOverrides({key: value for key, value in values.items() if value is not None}, silence)
    overrides.over(Policy())  # A value out of range is refused before the model is compiled.
    return overrides


def with_flags(policy: Policy, **flags: Any) -> Policy:
    """`policy`, with each of `read_flags`'s flags that was given in place of its own setting."""
    return read_flags(**flags).over(policy)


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

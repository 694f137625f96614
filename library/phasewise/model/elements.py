"""A validated model. Times are in seconds, and mappings keep the order of the file."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from phasewise.model.formula import Formula
from phasewise.model.laws import FactorLaw, Law

if TYPE_CHECKING:
    from phasewise.model.durations import RandomDuration


@dataclass(frozen=True, slots=True)
class Mode:
    """One way to fail: unseen from the start with `probability`, or later by `law`.

    A component that is not split into modes has one, without a name.
    """

    name: str | None
    law: Law | None = None
    probability: float = 0.0


@dataclass(frozen=True, slots=True)
class Component:
    """A part that fails once, in the first of its `modes` to occur, and stays failed.

    If one mode has a `ByPhase` law, none has another kind. `stress` multiplies the hazard, by task.
    """

    modes: tuple[Mode, ...]
    age: float = 0.0
    stress: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Task:
    """Something that the vehicle does: `fails` ends the mission, and `degrades` loses its objective."""

    fails: Formula
    degrades: Formula | None = None


@dataclass(frozen=True, slots=True)
class Phase:
    """A task flown for `duration` seconds. `factors` replaces the model's law for those factors, in this phase.

    With a `value`, the phase is one of its mission's objectives. With a `random_duration`, `duration` is its mean.
    `diversions` gives the phases of a diversion, by its name, if it begins at this phase's end; none if it cannot.
    """

    task: str
    duration: float
    factors: Mapping[str, FactorLaw] = field(default_factory=dict)
    value: float | None = None
    random_duration: "RandomDuration | None" = None
    diversions: Mapping[str, tuple["Phase", ...]] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Mission:
    """A sequence of phases. With `from_tasks` it is a diversion, open while one of those tasks is flown.

    `value` is what a full success is worth, the values of its phases included. It `needs` so many of its objectives.
    `note` is its sender's remark for the pilot.
    """

    name: str
    phases: tuple[Phase, ...]
    value: float = 1.0
    degraded_value: float = 0.0
    from_tasks: tuple[str, ...] | None = None
    needs: int | None = None
    note: str | None = None


@dataclass(frozen=True, slots=True)
class Member:
    """A member of a common-cause group. It is a gate: its `own` component has failed, or one of the `shared` ones."""

    own: str
    shared: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Uncertain:
    """The error factor of the hazard of a factor, or of a component (in `mode`, or in all).

    Those with the same `draw` are too high or too low together.
    """

    name: str
    mode: str | None
    error_factor: float
    draw: str


@dataclass(frozen=True, slots=True)
class PolicySettings:
    """The settings of the policy that a model holds, with times in seconds. Those that it leaves open are None."""

    max_risk: float | None = None
    settle: float | None = None
    min_remaining: float | None = None
    loss_cost: float | None = None
    look_ahead: bool | None = None
    tie: float | None = None

    def given(self) -> dict[str, Any]:
        """The settings that are not None, by name."""
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name)) is not None}


@dataclass(frozen=True, slots=True)
class Model:
    """A vehicle's components, the fault trees of its tasks, and its missions."""

    name: str
    components: Mapping[str, Component]
    factors: Mapping[str, FactorLaw]
    gates: Mapping[str, Formula]
    tasks: Mapping[str, Task]
    missions: Mapping[str, Mission]
    members: Mapping[str, Member] = field(default_factory=dict)
    uncertain: tuple[Uncertain, ...] = ()
    # The shares of the parts of a common-cause group whose members have no hazard, so that no law shows them.
    shares: Mapping[str, float] = field(default_factory=dict)
    policy: PolicySettings = PolicySettings()

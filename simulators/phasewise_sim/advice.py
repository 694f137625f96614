"""The daemon's decision as a listener reads it. Unknown fields are passed over, as the daemon may be a newer one."""

from pydantic import BaseModel, ConfigDict, Field


class Received(BaseModel):
    """A payload that came from a broker."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class ReceivedLeg(Received):
    task: str
    duration: float


class ReceivedPhase(Received):
    task: str
    start: float


class ReceivedFailure(Received):
    name: str
    mode: str | None = None
    silent: bool = False
    evidence: str | None = None


class ReceivedObjectives(Received):
    met: float


class ReceivedOption(Received):
    name: str
    value: float
    failure: float | None
    acceptable: bool | None
    score: float | None = None
    kind: str | None = None
    phases: list[ReceivedLeg] = []
    pending: bool = False
    exact: bool = True
    degraded: float | None = None
    objectives: ReceivedObjectives | None = None
    diverting: bool = False
    note: str | None = None


class ReceivedPlan(Received):
    """The best option of a daemon that looks ahead. `divert_in` is the message's `in`."""

    route: str | None = None
    after: int | None = None
    divert_in: float | None = Field(None, alias="in")
    divert_to: str | None = None
    failure: float | None = None
    score: float | None = None
    exact: bool = True


class ReceivedDecision(Received):
    seq: int
    t: float
    status: str
    recommended: str | None
    reason: str
    candidates: list[ReceivedOption]
    warnings: list[str]
    heard: float | None = None
    task: str | None = None
    max_risk: float | None = None
    flown: list[ReceivedPhase] = []
    failed: list[ReceivedFailure] = []
    valid_for: float | None = None
    plan: ReceivedPlan | None = None
    pending: bool = False

    @property
    def complete(self) -> bool:
        """Whether every option has its numbers, the later diversions too."""
        return not self.pending and not any(option.pending for option in self.candidates)

    def option(self, name: str | None) -> ReceivedOption | None:
        """The open candidate of this name, if there is one."""
        return next((option for option in self.candidates if option.name == name), None)

    def answers(self, t: float) -> bool:
        """Returns whether the daemon had taken in a message dated `t`."""
        return self.heard is not None and self.heard >= t

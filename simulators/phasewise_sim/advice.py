"""The daemon's decision as a listener reads it. Unknown fields are passed over, as the daemon may be a newer one."""

from pydantic import BaseModel, ConfigDict


class Heard(BaseModel):
    """Something that came from a broker."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Leg(Heard):
    task: str
    duration: float


class Flown(Heard):
    task: str
    start: float


class Failed(Heard):
    name: str
    mode: str | None = None
    silent: bool = False


class Option(Heard):
    name: str
    value: float
    failure: float | None
    acceptable: bool | None
    score: float | None = None
    kind: str | None = None
    phases: list[Leg] = []
    pending: bool = False
    exact: bool = True


class Advice(Heard):
    seq: int
    t: float
    status: str
    recommended: str | None
    reason: str
    candidates: list[Option]
    warnings: list[str]
    heard: float | None = None
    task: str | None = None
    max_risk: float | None = None
    flown: list[Flown] = []
    failed: list[Failed] = []
    valid_for: float | None = None

    @property
    def complete(self) -> bool:
        return not any(option.pending for option in self.candidates)

    def answers(self, t: float) -> bool:
        """Whether the daemon had taken in a message dated `t`."""
        return self.heard is not None and self.heard >= t

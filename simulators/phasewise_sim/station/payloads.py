"""The payloads besides the decision that the station reads, with only the fields that it shows."""

from typing import Literal

from phasewise_sim.advice import Received


class ReceivedStatus(Received):
    state: Literal["online", "offline"]
    cause: str | None = None


class ReceivedRefusal(Received):
    topic: str | None = None
    cause: str


class ReceivedReport(Received):
    state: Literal["ok", "failed", "unknown"]
    stress: float | None = None


class ReceivedDriver(Received):
    name: str
    share: float


class ReceivedRiskiestPhase(Received):
    task: str
    failure: float


class ReceivedBreakdown(Received):
    """Where one candidate's risk comes from."""

    name: str
    riskiest_phase: ReceivedRiskiestPhase | None = None
    drivers: tuple[ReceivedDriver, ...] = ()


class ReceivedCritical(Received):
    component: str
    recommended: str | None
    then: str | None = None
    failure: float | None = None


class ReceivedCause(Received):
    name: str
    probability: float


class ReceivedHiddenCauses(Received):
    gate: str
    causes: list[ReceivedCause]


class ReceivedExplanation(Received):
    t: float
    seq: int
    candidates: tuple[ReceivedBreakdown, ...] = ()
    critical: tuple[ReceivedCritical, ...] = ()
    hidden_causes: tuple[ReceivedHiddenCauses, ...] = ()

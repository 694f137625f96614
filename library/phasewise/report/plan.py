"""A timed plan as a mission, as JSON, as a model file's lines, and as tables."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from phasewise.mission.results import MissionRisk
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Chance
from phasewise.plan.timing import PlanTiming, span
from phasewise.report.risk import print_risks, risk_as_json
from phasewise.report.tables import print_table
from phasewise.report.text import printable

_WORDS = ("null", "true", "false")


@dataclass(frozen=True, slots=True)
class PlanReport:
    """A timed plan, ready to print. `factors` holds each phase's own factor probabilities."""

    name: str
    timing: PlanTiming
    factors: Sequence[dict[str, float]]

    def mission(self) -> Mission:
        phases = (
            Phase(phase.task, phase.duration, {name: Chance(chance) for name, chance in factors.items()})
            for phase, factors in zip(self.timing.phases, self.factors, strict=True)
        )
        return Mission(self.name, tuple(phases))

    def as_json(self, risk: MissionRisk | None) -> str:
        timing = self.timing
        document = {
            "format": 1,
            "name": self.name,
            "airframe": timing.airframe,
            "complete": not timing.untimed,
            "duration": sum(phase.duration for phase in timing.phases),
            "battery_used": sum(phase.used for phase in timing.phases),
            "phases": [
                {"task": p.task, "duration": p.duration, "distance": p.distance, "items": p.items, "factors": factors}
                for p, factors in zip(timing.phases, self.factors, strict=True)
            ],
            "untimed": [{"item": each.item.number, "cause": str(each)} for each in timing.untimed],
            "notes": timing.notes,
            "risk": risk and risk_as_json(risk),
        }
        return json.dumps(document, indent=2, allow_nan=False)

    def as_yaml(self) -> str:
        remarks = [*(f"Not timed: {each}." for each in self.timing.untimed), *self.timing.notes]
        lines = [*(f"# {printable(remark)}" for remark in remarks), "missions:", f"  {_quoted(self.name)}:"]
        lines.append("    phases:")
        for phase, factors in zip(self.timing.phases, self.factors, strict=True):
            own = "".join(f", factors: {{{_quoted(name)}: {chance:.6g}}}" for name, chance in factors.items())
            lines.append(f"      - {{task: {_quoted(phase.task)}, duration: {phase.duration:.6g} s{own}}}")
        return "\n".join(lines)

    def print(self, risk: MissionRisk | None) -> None:
        timing, rows, used = self.timing, [], 0.0
        for number, phase in enumerate(timing.phases, 1):
            used += phase.used
            items = span(*phase.items) if phase.items else "return"
            rows.append([str(number), phase.task, items, _clock(phase.duration), f"{phase.distance:,.0f} m"])
            rows[-1].append(f"{used:.1%}")
        total = _clock(sum(phase.duration for phase in timing.phases))
        distance = f"{sum(phase.distance for phase in timing.phases):,.0f} m"
        rows.append(["", "timed part" if timing.untimed else "total", "", total, distance, ""])
        headers = ["#", "task", "items", "duration", "distance", "battery used"]
        print_table(f"{self.name}, flown by a {timing.airframe.replace('_', ' ')}", headers, rows, left=3)
        if risk:
            print_risks([risk], 0)
        for note in timing.notes:
            print(printable(note))
        for each in timing.untimed:
            print(printable(f"Not timed: {each}."))
        if timing.untimed:
            print(f"The real flight is longer{' and riskier' * bool(risk)} than this. ", end="")
            print("--loiter, --repeats and --then-return supply what a plan leaves open.")


def _quoted(name: str) -> str:
    return name if name.isascii() and name.isidentifier() and name.lower() not in _WORDS else json.dumps(name)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"

"""Importance measures as JSON, as tables for the terminal, and as rows for CSV."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from math import inf

from phasewise.importance.measures import Importance, MissionImportance
from phasewise.mission.results import MissionRisk
from phasewise.report.csv_file import Cell
from phasewise.report.tables import print_table

MISSION_COLUMNS = ("mission", "name", "mode", "kind", "importance", "fussell_vesely", "raw", "rrw")
PHASE_COLUMNS = ("mission", "name", "mode", "kind", "phase", "task", "birnbaum", "in_phase", "transition")

_LEADERS = 3


def importance_as_json(importance: MissionImportance) -> dict[str, object]:
    """The keys that a mission's object gains."""
    return {
        "importance": {name: _as_json(each) for name, each in importance.components.items()},
        "factor_importance": {name: _as_json(each) for name, each in importance.factors.items()},
    }


def _as_json(importance: Importance) -> dict[str, object]:
    document: dict[str, object] = {
        "mission": importance.mission,
        "fussell_vesely": importance.fussell_vesely,
        "raw": _spelled(importance.raw),
        "rrw": _spelled(importance.rrw),
        "phases": [asdict(phase) for phase in importance.phases],
    }
    if importance.modes:
        document["modes"] = {name: _as_json(mode) for name, mode in importance.modes.items()}
    return document


def _spelled(ratio: float | None) -> float | str | None:
    """The value for JSON, which has no infinite number. Python and JavaScript both read the word in its place."""
    return "Infinity" if ratio == inf else ratio


def mission_rows(importance: MissionImportance) -> Iterator[list[Cell]]:
    for name, mode, kind, each in _entries(importance):
        worths = each.fussell_vesely, _spelled(each.raw), _spelled(each.rrw)
        yield [importance.name, name, mode, kind, each.mission, *worths]


def phase_rows(importance: MissionImportance, risk: MissionRisk) -> Iterator[list[Cell]]:
    for name, mode, kind, each in _entries(importance):
        for number, (phase, flown) in enumerate(zip(each.phases, risk.phases, strict=True), 1):
            yield [
                importance.name,
                name,
                mode,
                kind,
                number,
                flown.task,
                phase.birnbaum,
                phase.in_phase,
                phase.transition,
            ]


def _entries(importance: MissionImportance) -> Iterator[tuple[str, str | None, str, Importance]]:
    for name, kind, each in _wholes(importance):
        yield name, None, kind, each
        yield from ((name, mode, "mode", measures) for mode, measures in each.modes.items())


def _wholes(importance: MissionImportance) -> list[tuple[str, str, Importance]]:
    kinds = ("component", importance.components), ("factor", importance.factors)
    return [(name, kind, each) for kind, members in kinds for name, each in members.items()]


def print_importance(importance: MissionImportance, risk: MissionRisk, completed: int, top: int) -> None:
    """The `top` components and factors of the mission, or all if it is 0; then the first few of each phase."""
    # Rounded, so that twins keep the model's order.
    ranked = sorted(_wholes(importance), key=lambda entry: (-float(f"{entry[2].mission:.9e}"), -entry[2].raw))
    shown = ranked[: top or None]
    rows = []
    for name, kind, each in shown:
        rows.append([name, kind, *_worths(each)])
        rows += [[f"  {name}.{mode}", "mode", *_worths(measures)] for mode, measures in each.modes.items()]
    part = f" (the first {len(shown)} of {len(ranked)}; --top 0 shows all)" if len(shown) < len(ranked) else ""
    headers = ["name", "kind", "importance", "Fussell-Vesely", "RAW", "RRW"]
    print_table(f"{importance.name}: importance{part}", headers, rows, left=2)
    count = _LEADERS if top and len(ranked) > 2 * _LEADERS else len(ranked)
    if leaders := list(_leaders(ranked, risk, completed, count)):
        part = f" (the first {count} of each)" if count < len(ranked) else ""
        headers = ["#", "task", "name", "Birnbaum", "in phase", "transition"]
        print_table(f"{importance.name}: importance by phase{part}", headers, leaders, left=3)


def _leaders(
    ranked: Sequence[tuple[str, str, Importance]], risk: MissionRisk, completed: int, count: int
) -> Iterator[list[str]]:
    for number in range(completed, len(risk.phases)):
        phases = [(name, each.phases[number]) for name, _, each in ranked]
        phases.sort(key=lambda entry: -float(f"{entry[1].in_phase + entry[1].transition:.9e}"))
        label = [str(number + 1), risk.phases[number].task]
        for name, phase in [entry for entry in phases if entry[1].birnbaum or entry[1].transition][:count]:
            yield [*label, name, *map(_figure, (phase.birnbaum, phase.in_phase, phase.transition))]
            label = ["", ""]


def _worths(importance: Importance) -> list[str]:
    return [*map(_figure, (importance.mission, importance.fussell_vesely, importance.raw, importance.rrw))]


def _figure(value: float | None) -> str:
    if value is None:
        return "undefined"
    if value == inf:
        return "infinite"
    if value in (0, 1):
        return f"{value:.0f}"
    return f"{value:#.4g}".removesuffix(".") if 1e-3 <= abs(value) < 9999.5 else f"{value:.3e}"

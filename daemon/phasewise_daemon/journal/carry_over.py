"""Fits a stored state to another model, and notes in its caveats what had to be left out."""

from collections.abc import Iterator
from dataclasses import replace

from phasewise.errors import InputError
from phasewise.inputs.wording import listed
from phasewise.model.elements import Mission, Model
from phasewise_daemon.core.flight import Given
from phasewise_daemon.core.health import Heard
from phasewise_daemon.core.messages import quoted, undefined_in, unfit_objectives
from phasewise_daemon.core.state import Record


def fit(record: Record, model: Model, *, whole_flight: bool) -> None:
    """Takes out of `record` what `model` lacks. With `whole_flight`, a misfit in the flight raises InputError."""
    for problem in (*_fit_phases(record, model), *_fit_candidates(record, model)):
        if whole_flight:
            raise InputError(problem)
        record.caveats.note_misfit(problem)
    _fit_reports(record, model)
    for name in [name for name in record.forecasts if name not in model.factors]:
        del record.forecasts[name]
        record.caveats.note_misfit(f"the forecast of {quoted(name)}, which this model lacks.")


def _fit_phases(record: Record, model: Model) -> Iterator[str]:
    changes = record.flight.changes
    for task in dict.fromkeys(change.task for change in changes if change.task not in model.tasks):
        yield f"the flight has flown the task {quoted(task)}, which this model lacks."
    kept = [change for change in changes if change.task in model.tasks]
    if kept and kept[0] is not changes[0]:
        # The components have aged since take-off, whatever was flown.
        kept[0] = replace(kept[0], time=changes[0].time, begins=True)
    record.flight.changes = kept


def _fit_candidates(record: Record, model: Model) -> Iterator[str]:
    flight = record.flight
    fitted = []
    for given in flight.given:
        problems = {name: _misfit(mission, model) for name, mission in (given.missions or {}).items()}
        if not any(problems.values()):
            fitted.append(given)
        elif given is flight.given[-1] or flight.changes:
            yield from (f"the planner's {problem}" for problem in problems.values() if problem)
            missions = {name: mission for name, mission in (given.missions or {}).items() if not problems[name]}
            fitted.append(Given(given.time, missions))
    flight.given = fitted


def _misfit(mission: Mission, model: Model) -> str | None:
    undefined = next(undefined_in(mission.name, mission.from_tasks, mission.phases, model), None)
    return undefined or next(unfit_objectives(mission, model), None)


def _fit_reports(record: Record, model: Model) -> None:
    kept, working = {}, []
    for name, heard in record.heard.items():
        if name in model.components or name in model.gates:
            kept[name] = _with_known_mode(heard, name, model)
            if kept[name].report.mode != heard.report.mode:
                record.caveats.note_report(name, f"it has no mode {quoted(heard.report.mode)}")
        elif heard.report.failed_by is not None:
            record.caveats.note_unheard(name, f"the model has no component {quoted(name)} any more.", known=True)
        else:
            working.append(name)
    if working and record.flight.changes:
        record.caveats.note_misfit(f"the reports on {listed(working)}, which this model lacks.")
    record.heard = kept
    if gap := record.caveats.gap:
        gap.awaited = [name for name in gap.awaited if name in kept]


def _with_known_mode(heard: Heard, name: str, model: Model) -> Heard:
    """A failure in a mode that the model lacks is still a failure."""
    modes = [mode.name for mode in model.components[name].modes] if name in model.components else []
    report, earlier = (
        each if each.mode in modes else replace(each, mode=None) for each in (heard.report, heard.earlier)
    )
    return replace(heard, report=report, earlier=earlier)

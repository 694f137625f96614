"""Reads a scenario, and checks each name in it against its model before anything flies."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from phasewise.errors import InputError, did_you_mean
from phasewise.formats.reader import read_model
from phasewise.inputs.problem import Keys, Problem
from phasewise.inputs.source import explain
from phasewise.inputs.text import read_text
from phasewise.inputs.wording import shown
from phasewise.inputs.yaml_file import load_yaml
from phasewise.model import consistency
from phasewise.model.elements import Mission, Model
from phasewise_sim import examples
from phasewise_sim.scenario.schema import ScenarioFile, ScenarioStep
from phasewise_sim.vehicle import checkable, choose_route, units

_NOUNS = {"steps": "step", "diversions": "diversion", "phases": "phase"}


@dataclass(frozen=True, slots=True)
class Scenario:
    """A scenario file that has been checked against its model."""

    name: str
    model_path: Path
    model: Model
    route: Mission
    script: ScenarioFile

    @property
    def policy(self) -> dict[str, Any]:
        """The settings that it asks of the daemon, by field of `Policy`."""
        return self.script.policy.settings().given() if self.script.policy else {}


def find_scenario(name: str) -> Path:
    """Returns the file, or else the shipped scenario of that name."""
    shipped = examples.scenarios() | examples.look_ahead_scenarios()
    if Path(name).exists() or Path(name).suffix:
        return Path(name)
    if name not in shipped:
        raise InputError(f"{name}: there is no such file. The shipped scenarios are {', '.join(shipped)}.")
    return shipped[name]


def read_scenario(path: Path) -> Scenario:
    source = load_yaml(read_text(path), str(path))
    if not isinstance(source.data, Mapping):
        raise source.error([Problem((), f'a scenario has keys such as "steps", but this is {shown(source.data)}.')])
    try:
        script = ScenarioFile.model_validate(source.data)
    except ValidationError as error:
        raise source.error(explain(error, ScenarioFile, source.data, _NOUNS)) from None
    model_path = examples.VEHICLE if script.model is None else path.parent / script.model
    try:
        model = read_model(model_path)
    except InputError as error:
        raise source.error([Problem(("model",), "its model cannot be used.")], *error.problems) from None
    try:
        route = choose_route(model, script.route)
    except InputError as error:
        raise source.error([Problem(("route",), str(error))]) from None
    if (found := list(_problems(script, model, route))) or source.faults:
        raise source.error(found)
    return Scenario(script.name or path.stem, model_path, model, route, script)


def failure_problem(model: Model, name: str, *, with_mode: bool = True) -> str | None:
    """Returns why the simulated vehicle cannot report on `name`, a component or `component.mode`, if it cannot."""
    component, dot, mode = name.partition(".") if with_mode else (name, "", "")
    parts = units(model)
    if component not in parts:
        return f"{shown(component)} is not a component.{did_you_mean(component, parts)}"
    if component not in checkable(model):
        return f"{shown(component)} can be failed unseen, so no monitor reports on it."
    modes = [each.name for each in parts[component].modes if each.name]
    if dot and mode not in modes:
        return f"{shown(component)} has no mode {shown(mode)}.{did_you_mean(mode, modes)}"
    return None


def _problems(script: ScenarioFile, model: Model, route: Mission) -> Iterator[Problem]:
    diversions = {name for name, mission in model.missions.items() if mission.from_tasks is not None}
    latest = 0.0
    for index, step in enumerate(script.steps):
        diversions.update(step.diversions)
        found = list(_step_problems(step, model, route.name, diversions))
        if step.during is None and "at" in step.model_fields_set:
            if step.at < latest:
                found.append(Problem(("at",), f"{step.at:g} s is before an earlier step. Put the steps in order."))
            if script.until is not None and step.at > script.until:
                found.append(Problem(("at",), f'{step.at:g} s is after "until".'))
            latest = max(latest, step.at)
        for problem in found:
            yield Problem(("steps", index, *problem.keys), f"step {index + 1}: {problem.message}")
    yield from _unknown(("lands",), script.lands, {route.name, *diversions}, "an option of this flight")


def _step_problems(step: ScenarioStep, model: Model, route: str, diversions: Collection[str]) -> Iterator[Problem]:
    yield from _unknown(("during",), [step.during] if step.during else [], model.tasks, "a task")
    yield from _unknown(("weather",), step.weather, model.factors, "a factor")
    yield from _unknown(("divert",), [step.divert] if step.divert else [], diversions, "a diversion")
    for key in ("fail", "repair", "stress", "silence"):
        for name in getattr(step, key):
            if problem := failure_problem(model, name, with_mode=key == "fail"):
                yield Problem((key,), problem)
    for name in sorted({name.partition(".")[0] for name in step.fail}.intersection(step.repair)):
        yield Problem(("repair",), f"{shown(name)} fails and is repaired at once. Give each a step of its own.")
    for name, entry in step.diversions.items():
        if entry.from_tasks is None or name == route:
            yield Problem(("diversions", name), f'{shown(name)} needs "from", and a name other than the route\'s.')
    if step.diversions:
        offered = replace(model, missions={name: entry.mission(name) for name, entry in step.diversions.items()})
        yield from (Problem(("diversions", *each.keys[1:]), each.message) for each in consistency.problems(offered))
    if step.expect:
        for key in ("recommended", "not_recommended", "acceptable", "unacceptable"):
            yield from _unknown(("expect", key), getattr(step.expect, key), {route, *diversions}, "an option yet")
    if step.expect and (plan := step.expect.plan):
        for key, name, known, kind in (
            ("route", plan.route, {route, *diversions}, "an option yet"),
            ("after", plan.after, model.tasks, "a task"),
            ("divert_to", plan.divert_to, diversions, "a diversion"),
        ):
            yield from _unknown(("expect", "plan", key), [name] if isinstance(name, str) else [], known, kind)


def _unknown(keys: Keys, names: Collection[str], known: Collection[str], kind: str) -> Iterator[Problem]:
    for name in names:
        if name not in known:
            yield Problem(keys, f"{shown(name)} is not {kind}.{did_you_mean(name, known)}")

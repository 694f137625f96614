"""Small models for the readers' tests."""

import warnings

import pytest

from phasewise.errors import InputError
from phasewise.formats.reader import read_model
from phasewise.inputs.notes import InputNote

MODEL = """\
format: 1
name: example
components:
  motor: {rate: 2e-4/h, stress: {hover: 4}}
  battery: {weibull: {shape: 2.2, scale: 900 h}, age: 120 h}
  chute: {probability: 0.02}
  servo:
    modes: {jam: {rate: 2e-5/h}, float: {mtbf: 10000 h, probability: 0.001}}
  A: {by_phase: [0.1, 0.05, 0.2]}
factors:
  gusts: {rate: 0.3/h}
  fog: {probability: 0.002}
gates:
  control_lost: servo.jam or servo.float and gusts
tasks:
  hover:
    fails: motor or battery or control_lost
    degrades: fog
missions:
  hop:
    value: 10
    phases: [{task: hover, duration: 5 min}]
  put_down:
    from: [hover]
    degraded_value: 0.5
    phases: [{task: hover, duration: 30 s, factors: {fog: 0.1, gusts: {rate: 1/s}}}]
"""


def changed(old, new):
    assert MODEL.count(old) == 1
    return MODEL.replace(old, new)


def written(folder, content, name="model.yaml"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(folder, content, name="model.yaml", **options):
    return read_model(written(folder, content, name), **options)


def read_with_notes(folder, content, name="model.yaml", **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = read(folder, content, name, **options)
    return model, [str(each.message).replace(f"{folder}/", "") for each in caught if each.category is InputNote]


def problems(folder, content, name="model.yaml"):
    with pytest.raises(InputError) as caught:
        read(folder, content, name)
    return [problem.replace(f"{folder}/", "") for problem in caught.value.problems]


def only_problem(folder, content, name="model.yaml"):
    (problem,) = problems(folder, content, name)
    return problem


def mef(gates, data=""):
    """One line each for the opening tags, so that `gates` starts on line 3."""
    return (
        f'<opsa-mef>\n<define-fault-tree name="ft">\n{gates}\n</define-fault-tree>\n'
        f"<model-data>{data}</model-data></opsa-mef>"
    )


def gate(name, formula):
    return f'<define-gate name="{name}">{formula}</define-gate>'


def basic(name, value):
    return f'<define-basic-event name="{name}">{number(value)}</define-basic-event>'


def parameter(name, value, unit=None):
    return f'<define-parameter name="{name}"{f" unit={unit!r}" if unit else ""}>{number(value)}</define-parameter>'


def number(value):
    return value if isinstance(value, str) else f'<float value="{value}"/>'


def tag(name, *arguments):
    return f"<{name}>{''.join(map(number, arguments))}</{name.split()[0]}>"


def event(name):
    return f'<event name="{name}"/>'

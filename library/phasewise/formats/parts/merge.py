"""Joins the parts lists that a model file names to its own components."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from phasewise.errors import InputError
from phasewise.formats.parts.table import PartsLists
from phasewise.inputs.notes import give_notes
from phasewise.inputs.problem import Problem
from phasewise.inputs.source import Source, canonical
from phasewise.inputs.text import is_file
from phasewise.inputs.wording import listed, shown

_ADDITIONS = {"age", "stress", "coverage", "error_factor", "error_group"}


def with_listed_parts(source: Source, data: Mapping[str, Any], folder: Path) -> tuple[Source, list[str]]:
    """The source as if its parts lists were written into it, and the problems of their rows."""
    named, own = data["components_from"], data.get("components") or {}
    files = named if isinstance(named, list | tuple) else [named]
    if not all(isinstance(file, str | Path) for file in files):
        raise source.error([Problem(("components_from",), 'components_from needs a file, such as "parts.csv".')])
    if not isinstance(own, Mapping):
        return source, []
    parts = PartsLists()
    for file in files:
        path = folder / str(file).replace("\\", "/")
        if not is_file(path):
            raise source.error(
                [Problem(("components_from",), f"components_from: there is no file {shown(str(path))}.")]
            )
        try:
            parts.read(path)
        except InputError as error:
            raise source.error([], *parts.problems, *error.problems) from None

    components: dict[Any, Any] = dict(parts.components)
    in_model = set()
    priors = _learned_priors(data)
    for key, entry in own.items():
        name = canonical(str(key))
        row = parts.components.get(name)
        inferred = {"age"} if name in parts.inferred_ages else set()
        if row is None:
            components[key] = entry
        elif isinstance(entry, Mapping) and isinstance(prior := priors.get(name), Mapping):
            components[name] = {**row, **entry}
            in_model |= {("components", name, key) for key in entry}
            if changed := [str(key) for key in prior if key in entry and row.get(key, prior[key]) != prior[key]]:
                file, line = parts.places["components", name]
                parts.notes.append(
                    f"{file}:{line}: the {listed(changed)} of {shown(name)} has changed, but the learned one in the "
                    'model is used. Run "phasewised learn" again to start from the new one.'
                )
        elif isinstance(entry, Mapping) and entry.keys() <= _ADDITIONS - (row.keys() - inferred):
            components[name] = {**row, **entry}
            in_model |= {("components", name, addition) for addition in entry}
        else:
            file, line = parts.places["components", name]
            message = f"duplicate component {shown(name)}: it is also given at {file}:{line}."
            here, number = source.place(("components", name))
            place = f"{here}:{number}" if number else here
            allowed = listed(sorted(_ADDITIONS), "or")
            parts.problems.append(f"{place}: {message} Here it may only add what is not there, of {allowed}.")
    give_notes(parts.notes)
    places = parts.places | {keys: source.place(keys) for keys in in_model}
    merged = {**data, "components": components, "components_from": [str(file) for file in files]}
    return replace(source, data=merged, elsewhere=places), parts.problems


def _learned_priors(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """By component, what its row said when `learn` replaced it. `learn` writes into the model, never into a list."""
    learned = data.get("learned")
    priors = learned.get("priors") if isinstance(learned, Mapping) else None
    return priors if isinstance(priors, Mapping) else {}

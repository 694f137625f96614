"""Joins the parts lists that a model file names to its own components."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from phasewise.errors import InputError
from phasewise.formats.parts.table import Parts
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
    parts = Parts()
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
    for key, entry in own.items():
        name = canonical(str(key))
        row = parts.components.get(name)
        if row is None:
            components[key] = entry
        elif isinstance(entry, Mapping) and entry.keys() <= _ADDITIONS - row.keys():
            components[name] = {**row, **entry}
            in_model |= {("components", name, addition) for addition in entry}
        else:
            file, line = parts.places["components", name]
            message = f"duplicate component {shown(name)}: it is also given at {file}:{line}."
            here, number = source.place(("components", name))
            place = f"{here}:{number}" if number else here
            allowed = listed(sorted(_ADDITIONS), "or")
            parts.problems.append(f"{place}: {message} Here it may only add what is not there, of {allowed}.")
    places = parts.places | {keys: source.place(keys) for keys in in_model}
    merged = {**data, "components": components, "components_from": [str(file) for file in files]}
    return replace(source, data=merged, elsewhere=places), parts.problems

"""One way in for every kind of MODEL: a model file, Open-PSA XML, or a compiled library."""

import os
from collections.abc import Sequence
from pathlib import Path

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort, Progress
from phasewise.diagram.library import Library
from phasewise.diagram.signature import is_library
from phasewise.errors import InputError
from phasewise.model.elements import Model


def load(
    path: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    mission_time: float | None = None,
    top_gates: Sequence[str] = (),
    effort: Effort | str = Effort.QUICK,
    ordering: str | None = None,
    node_limit: int = ANALYSIS_NODE_LIMIT,
    progress: Progress = lambda _: None,
) -> Library:
    """Reads a compiled library as it stands, or reads a model and compiles it as `compile_model` does.

    Open-PSA models may come in several files, and take their `mission_time` in seconds. With `top_gates`, those are
    the tasks, in place of the gates that no other uses.
    """
    if is_library(Path(path)):
        if more or top_gates or mission_time is not None or ordering is not None:
            raise InputError(
                f"{path}: a compiled library takes no further files, mission time, top gate or ordering. "
                "Give them when you compile its model."
            )
        from phasewise.diagram.store import read_library

        return read_library(Path(path))
    # Each kind of MODEL waits only for its own imports.
    from phasewise.diagram.compiler import compile_model
    from phasewise.formats.reader import read_model

    model = read_model(Path(path), *map(Path, more), mission_time=mission_time, top_gates=top_gates)
    return compile_model(model, effort=effort, ordering=ordering, node_limit=node_limit, progress=progress)


def load_model(
    files: Sequence[Path], mission_time: float | None = None, top_gates: Sequence[str] | None = None
) -> Model:
    """The model alone, for commands that need no diagrams and so should not wait for a compilation."""
    from phasewise.formats.reader import read_model

    if is_library(files[0]):
        return load(*files, mission_time=mission_time, top_gates=top_gates or ()).model
    return read_model(*files, mission_time=mission_time, top_gates=top_gates or ())

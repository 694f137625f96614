"""The model in any kind of MODEL, for commands that need no diagrams and so should not wait for a compilation."""

from collections.abc import Sequence
from pathlib import Path

from phasewise.diagram.store import is_library
from phasewise.loading import load
from phasewise.model.elements import Model
from phasewise.model.reader import read_model


def load_model(files: Sequence[Path], mission_time: float | None = None) -> Model:
    if is_library(files[0]):
        return load(*files, mission_time=mission_time).model
    return read_model(*files, mission_time=mission_time)

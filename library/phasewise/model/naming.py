"""Names for the components and gates that a reader adds to a model."""

from phasewise.inputs import limits
from phasewise.model.elements import Model

_LONGEST = limits.NAME_LENGTH - 10


class Namer:
    """Makes new names. Each has a ".", which no name in a model file has, and a number if it is taken even so."""

    def __init__(self, model: Model) -> None:
        modes = (f"{name}.{mode.name}" for name, part in model.components.items() for mode in part.modes if mode.name)
        self._taken = {*model.components, *model.factors, *model.gates, *modes}
        self._uses: dict[str, int] = {}

    def __call__(self, owner: str, role: str) -> str:
        role = role[: _LONGEST // 2]
        name = stem = f"{owner[: _LONGEST - len(role) - 1]}.{role}"
        while name in self._taken or name != name.strip():
            self._uses[stem] = self._uses.get(stem, 1) + 1
            name = f"{stem}~{self._uses[stem]}"
        self._taken.add(name)
        return name

"""Looks parameters up under their old and new names, and keeps account of what had to be assumed."""

from collections.abc import Mapping

from phasewise.errors import InputError
from phasewise.inputs.wording import listed

# A parameter's name, or its name and the factor that turns its unit into ours.
Spelling = str | tuple[str, float]
CENTI = 0.01


class ParameterLookup:
    """`place` names the parameters' file in a refusal.

    `assumed` collects sentences for the user, and `uncounted` the sensors of which one is assumed.
    """

    def __init__(self, values: Mapping[str, float], place: str) -> None:
        self.values, self._place = values, place
        self.assumed: list[str] = []
        self.uncounted: list[str] = []
        self._flown: list[str] = []
        self._defaults: list[str] = []

    def get(self, *spellings: Spelling) -> float | None:
        """The value under the first of these names that is there."""
        return found[1] if (found := self._find(spellings)) else None

    def whole(self, *spellings: Spelling, default: int = 0) -> int:
        value = self.get(*spellings)
        return int(default) if value is None else round(value)

    def positive(self, *spellings: Spelling) -> float | None:
        """The value of a parameter that 0 or -1 turns off."""
        value = self.get(*spellings)
        return value if value is not None and value > 0 else None

    def figure(
        self,
        what: str,
        *spellings: Spelling,
        default: float,
        flown: float | None = None,
        within: tuple[float, float] = (0.1, 200.0),
    ) -> float:
        """The value, else what was `flown`, else the autopilot's `default`. `what` words it, with {} for the value."""
        if (found := self._find(spellings)) is None:
            if flown is not None and within[0] <= flown <= within[1]:
                self._flown.append(what.format(f"{flown:g}"))
                return flown
            self._defaults.append(what.format(f"{default:g}"))
        elif within[0] <= found[1] <= within[1]:
            return found[1]
        else:
            name, used = found[0], what.format(f"{default:g}")
            self.assumed.append(f"{name} is {self.values[name]:g}, which cannot be flown by. Taken instead: {used}.")
        return default

    def at_least_one(self, count: int, sensor: str) -> int:
        """The count of a sensor that every aircraft has, where 0 means that nothing tells."""
        if not count:
            self.uncounted.append(sensor)
        return count or 1

    def has_any(self, *beginnings: str) -> bool:
        return any(name.startswith(beginnings) for name in self.values)

    def refusal(self, cause: str) -> InputError:
        return InputError(f"{self._place}: {cause}")

    def unsupported(self, what: str) -> InputError:
        return self.refusal(
            f"this is {what}. Phasewise can make a model of a multirotor with 3 to 12 motors, an aeroplane or a VTOL. "
            "Another aircraft needs a model written by hand."
        )

    def assumptions(self) -> list[str]:
        defaults = [f"The autopilot's defaults: {listed(self._defaults)}."] if self._defaults else []
        sensors = (
            [f"The sensors are not listed. It is taken to have {listed([f'one {each}' for each in self.uncounted])}."]
            if self.uncounted
            else []
        )
        flown = [f"From the flight itself: {listed(self._flown)}."] if self._flown else []
        return [*self.assumed, *sensors, *flown, *defaults]

    def _find(self, spellings: tuple[Spelling, ...]) -> tuple[str, float] | None:
        for spelling in spellings:
            name, factor = (spelling, 1.0) if isinstance(spelling, str) else spelling
            if name in self.values:
                # Parameters are 32-bit floats, whose further digits are noise.
                return name, float(f"{self.values[name] * factor:.7g}")
        return None

"""The card of a model's own route, or of a mission file."""

from phasewise.card.cases import Card, card_of
from phasewise.card.moments import moments_of_mission
from phasewise.card.planned import PlannedFlight, read_option_settings
from phasewise.diagram.effort import Progress
from phasewise.diagram.library import Library
from phasewise.errors import InputError
from phasewise.model.elements import Mission, PolicySettings
from phasewise.plan.options import PlanFlags
from phasewise.report.plan import PlanReport

DEFAULT_PAIRS = 200


class CardMaker:
    """Makes cards with so many `pairs`, and with a moment at least `every` so many seconds."""

    def __init__(
        self, library: Library, policy: PolicySettings, pairs: int = DEFAULT_PAIRS, every: float | None = None
    ) -> None:
        self._library, self._policy, self._pairs, self._every = library, policy, pairs, every

    def of_mission(self, mission: Mission, progress: Progress = lambda _: None) -> Card:
        """Its options are the model's diversions. Raises InputError."""
        if mission.from_tasks is not None:
            raise InputError(f'"{mission.name}" is a diversion. A card is for a route: a mission without "from".')
        moments, notes = moments_of_mission(self._library.model, mission, self._every), []
        if not moments:
            raise InputError(f'mission "{mission.name}" takes no time, so nothing can fail in it.')
        if not moments[0].diversions:
            notes.append('The model has no diversions, which are missions with "from", so the advice cannot change.')
        if any(phase.random_duration for phase in mission.phases):
            notes.append("A phase of random length is taken to have lasted its mean, once it has been flown.")
        return card_of(self._library, mission, moments, self._policy, pairs=self._pairs, notes=notes, progress=progress)

    def of_plan(self, plan: PlanReport, flags: PlanFlags, progress: Progress = lambda _: None) -> Card:
        """Its options are the bridge's, with the values of the map. Raises InputError."""
        flight = PlannedFlight(plan.timing, self._library.model, read_option_settings(flags.map_name), flags.charge)
        moments = flight.moments(self._every)
        notes = [*(f"Not timed: {each}." for each in plan.timing.untimed), *plan.timing.notes, *flight.notes]
        if flags.map_name is None:
            notes.append(
                "Without --map, the aircraft has the default figures, and any place is as good to land as home."
            )
        return card_of(
            self._library, plan.mission(), moments, self._policy, pairs=self._pairs, notes=notes, progress=progress
        )

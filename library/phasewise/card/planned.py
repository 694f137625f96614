"""The moments of a mission file: the options that the bridge would offer, timed from where the aircraft then is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pydantic import BaseModel, Field

from phasewise.card.moments import CardMoment, times_of
from phasewise.decision.options import OpenCandidate
from phasewise.inputs.fields import NotNegative, Probability
from phasewise.inputs.yaml_file import read_yaml
from phasewise.model.elements import Mission, Model, Phase
from phasewise.model.laws import Chance
from phasewise.plan.aircraft import Activity, Length, ModelName, map_path
from phasewise.plan.geometry import Place
from phasewise.plan.items import LANDINGS, Command
from phasewise.plan.manoeuvre import (
    CONTINUE,
    LAND_HERE,
    RETURN_HOME,
    FixedPhase,
    Manoeuvre,
    OptionValues,
    landing_places,
)
from phasewise.plan.phases import TimedPhase, merge, shortfalls
from phasewise.plan.sequencer import Sequencer
from phasewise.plan.timing import PlanTiming, span
from phasewise.plan.trajectory import NoHeadway, Pose, Trajectory

_SURVEYS = {Activity.SURVEY, Activity.HOVER_SURVEY}
_LEVEL = {*_SURVEYS, Activity.CRUISE, Activity.LOITER, Activity.HOVER}
_MOST_SITES = 6


class _FixedOption(BaseModel):
    value: NotNegative = 1.0
    from_tasks: list[ModelName] = Field(alias="from", min_length=1)
    above: Length = 0.0
    phases: list[FixedPhase] = Field(min_length=1)


class OptionSettings(BaseModel):
    """The keys of a map's `candidates` that a card uses. The bridge has more."""

    values: OptionValues = OptionValues()
    site_radius: Length = 50.0
    off_site: dict[Activity, dict[ModelName, Probability]] = {}
    fixed: dict[ModelName, _FixedOption] = {}


class _OptionsOfMap(BaseModel):
    candidates: OptionSettings = OptionSettings()


def read_option_settings(map_name: str | None) -> OptionSettings:
    return OptionSettings() if map_name is None else read_yaml(map_path(map_name), _OptionsOfMap).candidates


class PlannedFlight:
    """A timed plan, flown by the model's aircraft with `charge` at take-off. `notes` say what had to be left out."""

    def __init__(self, timing: PlanTiming, model: Model, settings: OptionSettings, charge: float) -> None:
        self.notes: dict[str, None] = {}
        self._timing, self._model, self._settings, self._charge = timing, model, settings, charge
        self._trajectory, self._aircraft = timing.trajectory, timing.trajectory.aircraft
        self._sites = list(landing_places(timing.plan, settings.values, _divert, self._fly_from))
        self._job = self._job_seconds()

    def moments(self, every: float | None = None) -> list[CardMoment]:
        phases = self._timing.phases
        in_order = len(phases) == len(merge(self._trajectory.legs, self._aircraft))
        moments = []
        for time, flown in times_of([(phase.task, phase.duration) for phase in phases], every):
            index = len(flown) - 1
            current, spent = phases[index], time - flown[-1].start
            share = spent / current.duration
            left = [replace(current, duration=current.duration - spent, used=current.used * (1 - share))]
            left += phases[index + 1 :]
            charge = self._charge - sum(phase.used for phase in phases[:index]) - current.used * share
            pose = self._trajectory.pose_after(time) if in_order else current.end
            job = [max(0.0, self._job[index] - spent), *self._job[index + 1 :]]
            route, diversions = self._options(left, job, pose, charge)
            candidate = OpenCandidate(route, True, route.phases, time)
            moments.append(CardMoment(time, flown, candidate, diversions, self._where(current, pose)))
        return moments

    def _options(
        self, left: Sequence[TimedPhase], job: Sequence[float], pose: Pose, charge: float
    ) -> tuple[Mission, tuple[Mission, ...]]:
        """The route and the diversions. `earned` is spread over the job by time, and diversions keep what is done."""
        values, tasks = self._settings.values, tuple(dict.fromkeys(phase.task for phase in self._timing.phases))
        per_second = min(values.earned, values.carry_on) / (sum(self._job) or 1.0)
        credit = per_second * (sum(self._job) - sum(job))
        here = self._trajectory.starting_at(pose)
        ways = [
            *([Manoeuvre(RETURN_HOME, values.return_home, _go_home)] if pose.home and pose.place else []),
            Manoeuvre(LAND_HERE, values.land_here, Trajectory.land_in_place),
            *sorted(self._sites, key=lambda way: here.distance_to(way.site))[:_MOST_SITES],
        ]
        diversions = [
            Mission(way.name, phases, way.value + credit, way.value + credit, tasks)
            for way in ways
            if (phases := self._diversion(way, pose, [], charge))
        ]
        ways = [way for way in ways if any(way.name == each.name for each in diversions)]
        route = [
            replace(
                phase,
                value=per_second * seconds * (1 - 1e-9) or None,
                diversions={way.name: self._diversion(way, timed.end, left[: index + 1], charge) for way in ways},
            )
            for index, (phase, timed, seconds) in enumerate(zip(self._phases(left, [], charge), left, job, strict=True))
        ]
        # With only the way down left, nothing is gained by leaving the route.
        degraded = values.degraded + credit if any(job) else values.carry_on
        return Mission(CONTINUE, tuple(route), values.carry_on, degraded), (*diversions, *self._fixed(pose, credit))

    def _diversion(self, way: Manoeuvre, pose: Pose, before: Sequence[TimedPhase], charge: float) -> tuple[Phase, ...]:
        """Its phases from `pose`, after those `before` it. None, if it cannot be flown."""
        if not pose.airborne:
            return ()
        trajectory = self._trajectory.starting_at(pose)
        try:
            way.fly(trajectory)
        except NoHeadway as error:
            self.notes[f"From some places {way.name} {error}, and is not offered there."] = None
            return ()
        phases = self._phases(merge(trajectory.legs, self._aircraft), before, charge)
        sites = (pose.home, *(each.site for each in self._sites))
        at_a_site = any(site and trajectory.distance_to(site) <= self._settings.site_radius for site in sites)
        if way.name == LAND_HERE and phases and not at_a_site:
            off_site = self._factors(self._settings.off_site.get(trajectory.legs[-1].activity, {}))
            phases[-1] = replace(phases[-1], factors={**phases[-1].factors, **off_site})
        return tuple(phases) if self._can_fly(way.name, phases) else ()

    def _fixed(self, pose: Pose, credit: float) -> Iterator[Mission]:
        for name, each in self._settings.fixed.items():
            phases = [Phase(phase.task, phase.duration, self._factors(phase.factors)) for phase in each.phases]
            tasks = tuple(task for task in each.from_tasks if task in self._model.tasks)
            if pose.height >= each.above and tasks and self._can_fly(name, phases):
                yield Mission(name, tuple(phases), each.value + credit, from_tasks=tasks)

    def _phases(self, timed: Sequence[TimedPhase], before: Sequence[TimedPhase], charge: float) -> list[Phase]:
        battery = self._aircraft.battery
        chances = shortfalls([*before, *timed], charge, battery.spread)[len(before) :]
        factor = battery.factor if battery.factor in self._model.factors else None
        return [
            Phase(phase.task, phase.duration, {factor: Chance(chance)} if factor else {})
            for phase, chance in zip(timed, chances, strict=True)
        ]

    def _factors(self, chances: dict[str, float]) -> dict[str, Chance]:
        for name in chances.keys() - self._model.factors.keys():
            self.notes[f'The map sets a factor "{name}", which the model lacks, so it is left out.'] = None
        return {name: Chance(chance) for name, chance in chances.items() if name in self._model.factors}

    def _can_fly(self, name: str, phases: Sequence[Phase]) -> bool:
        if lacking := next((phase.task for phase in phases if phase.task not in self._model.tasks), None):
            self.notes[f'{name} needs a task "{lacking}", which the model lacks, so it is not offered.'] = None
        return lacking is None

    def _fly_from(self, index: int, trajectory: Trajectory) -> None:
        sequencer = Sequencer(self._timing.plan, trajectory)
        sequencer.fly(index, to_first_stop=True)
        if sequencer.blocked:
            raise NoHeadway("makes no headway against the wind")
        if trajectory.airborne:
            trajectory.divert_to(trajectory.home)

    def _job_seconds(self) -> list[float]:
        """For each phase, its time on the job: the surveys, or else the level flight before the way down."""
        legs, items = self._trajectory.legs, self._timing.plan.items
        way_down = min((item.number for item in items if item.command == Command.DO_LAND_START), default=None)
        ends = (*LANDINGS, Command.RETURN_TO_LAUNCH)
        job = {item.number for item in items if item.command not in ends and (not way_down or item.number < way_down)}
        kinds = _SURVEYS if any(leg.activity in _SURVEYS for leg in legs) else _LEVEL
        last = max((at for at, leg in enumerate(legs) if leg.item in job and leg.activity in kinds), default=-1)
        tasks, left = set(map(self._aircraft.task, kinds)), sum(leg.duration for leg in legs[: last + 1])
        seconds = []
        for phase in self._timing.phases:
            seconds.append(min(phase.duration, left) if phase.task in tasks and left > 1e-6 else 0.0)
            left -= phase.duration
        return seconds

    def _where(self, phase: TimedPhase, pose: Pose) -> str:
        metres = pose.place.distance_to(pose.home) if pose.place and pose.home else None
        far = (
            ""
            if metres is None
            else f"{metres / 1000:.1f} km out"
            if metres >= 950
            else f"{round(metres, -1):.0f} m out"
        )
        items = f"item{'s' * (phase.items[0] != phase.items[1])} {span(*phase.items)}" if phase.items else "return"
        return ", ".join(filter(None, (items, "at home" if far == "0 m out" else far)))


def _divert(place: Place, trajectory: Trajectory) -> None:
    trajectory.divert_to(place)


def _go_home(trajectory: Trajectory) -> None:
    trajectory.return_to(trajectory.home)

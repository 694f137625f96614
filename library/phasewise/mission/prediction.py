"""The numbers of what may be flown next, given a `Belief`.

A diagram depends only on sequences of tasks, so it is joined once and cached. What changes with every report, and with
time, is the table of cells: that is made afresh, and flows through each diagram in one pass.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter

import numpy as np

from phasewise.cells.builder import Columns
from phasewise.cells.lifetime import CERTAIN
from phasewise.diagram.join import Joined
from phasewise.evidence.belief import Belief
from phasewise.mission.flight_join import FlightDiagrams, JoinKey
from phasewise.mission.objectives import Goal, goal_of
from phasewise.mission.outcomes import Chances, Outcomes
from phasewise.mission.results import Risk
from phasewise.model.elements import Mission, Phase
from phasewise.model.laws import Floats
from phasewise.model.objectives import objective_phases

# An average over random durations takes a pass for each point of its rule.
_MOST_NODES = 8
_MOST_POINTS = 32
_MOST_EDGE_VISITS = 1_000_000

_TASK, _RANDOM_DURATION = attrgetter("task"), attrgetter("random_duration")


class HistoryTooUnlikely(Exception):
    """The belief's history is possible, but its probability rounds to 0."""


@dataclass(eq=False, slots=True)
class Course:
    """Phases to fly, with their hazards and factors, which are the `columns` from `first` on.

    A first phase of random duration has `lasted` so long. `degrades` counts from the phase `degrades_from` on. Once the
    course is quantified, `at_means` says whether random durations had to be taken at their means.
    """

    phases: Sequence[Phase]
    columns: Columns
    first: int
    lasted: float = 0.0
    degrades_from: int = 0
    at_means: bool = False
    cells: Floats | None = field(default=None, repr=False)  # with `weights`, a row for each point of the rule
    weights: Floats | None = field(default=None, repr=False)
    past_at_end: Floats | None = field(default=None, repr=False)

    @property
    def is_random(self) -> bool:
        return any(map(_RANDOM_DURATION, self.phases))

    def head(self, count: int) -> "Course":
        """The first `count` phases, whose `degrades` do not count. They share this course's columns."""
        return Course(self.phases[:count], self.columns, self.first, self.lasted, count)

    def then(self, tail: "Course") -> "Course":
        """This course and then `tail`, which was made to begin at its end. Only the tail's `degrades` count."""
        own, added = (slice(each.first, each.first + len(each.phases)) for each in (self, tail))
        tables = (
            np.concatenate([a[:, own], b[:, added]], axis=1) for a, b in zip(self.columns, tail.columns, strict=True)
        )
        phases = [*self.phases, *tail.phases]
        return Course(phases, Columns(*tables), 0, self.lasted, len(self.phases) + tail.degrades_from)


class Prediction:
    """Quantifies courses given one belief. `routes` are the missions with objectives, each with its phases left.

    Without `wait` it joins nothing: a result is then None, and its diagram is among the `missing`.
    """

    def __init__(
        self, belief: Belief, diagrams: FlightDiagrams, routes: Iterable[tuple[Mission, int]] = (), *, wait: bool
    ) -> None:
        self.belief = belief
        self.missing: dict[JoinKey, None] = {}
        self.diagrams_used = 0
        self._diagrams = diagrams
        self._wait = wait
        self._builder = belief.builder
        self._history = belief.history.cut_at(frozenset([cut for route in routes for cut in self._cuts(*route)]))
        self._past: Floats | None = None
        self._goals: dict[tuple[str, int], Goal] = {}

    def courses(self, plans: Sequence[Sequence[Phase]], delay: float = 0.0) -> list[Course]:
        """A course for each plan, beginning `delay` seconds from now."""
        builder = self._builder
        columns = builder.columns(
            plans, builder.hazards.schedule(plans, self.belief.elapsed + delay), self.belief.stress
        )
        courses, first = [], 0
        for plan in plans:
            courses.append(Course(plan, columns, first))
            first += len(plan)
        return courses

    def goal(self, mission: Mission, left: int) -> Goal:
        """The goal of a route with `left` phases to fly, whose earlier ones were flown just before the current one."""
        if (key := (mission.name, left)) not in self._goals:
            cell_of = self._history.cell_of.tolist()
            flown = [(cell_of[entry], cell_of[end]) for entry, end in self._flown_spans(mission, left)]
            self._goals[key] = goal_of(self._builder.library, mission, self._history.cells - 1, flown=flown)
        return self._goals[key]

    def key(self, phases: Sequence[Phase], degrades_from: int = 0, goal: Goal | None = None) -> JoinKey:
        history, tasks = self._history, tuple(map(_TASK, phases))
        return JoinKey(self._builder, history.conditions, history.cells, tasks, 0 if goal else degrades_from, goal)

    def key_after(self, phases: Sequence[Phase]) -> JoinKey:
        """The key for phases that begin after some time in which nothing is checked, and whose `degrades` are not."""
        history = self._history
        return JoinKey(self._builder, history.conditions, history.cells + 1, tuple(map(_TASK, phases)), len(phases))

    def risk(self, course: Course) -> Risk | None:
        """The numbers of a course that begins now."""
        if (found := self._fetch(self.key(course.phases, course.degrades_from))) is None:
            return None
        return _risk(found[0], self._source(course, found), *found[1:])

    def goal_risks(self, course: Course, goal: Goal) -> list[Risk] | None:
        """The numbers of the goal's diagrams: enough objectives are achieved, and then each valued one too."""
        if (found := self._fetch(self.key(course.phases, goal=goal))) is None:
            return None
        source, distinct = self._source(course, found), {id(joined): joined for joined in found}
        risks = {number: _risk(joined, source) for number, joined in distinct.items()}
        return [risks[id(joined)] for joined in found]

    def risk_after(self, head: Course, tail: Course) -> Risk | None:
        """The numbers of `tail` alone, if nothing could fail the mission during `head`. The components age in it."""
        history, count = self._history, len(tail.phases)
        if (found := self._fetch(self.key_after(tail.phases))) is None:
            return None
        if head.past_at_end is None:
            ageing = head.columns.hazards[:, head.first : head.first + len(head.phases)]
            cell_of = np.append(history.cell_of, np.full(len(head.phases), history.cells, np.int32))
            head.past_at_end = self._builder.past(np.concatenate([self.belief.hazards, ageing], axis=1), cell_of)
        cells = self._builder.cells(head.past_at_end, tail.columns, tail.first, count)
        return _risk(found[0], cells, *found[1:])

    def _source(self, course: Course, diagrams: Sequence[Joined]) -> Floats | Chances:
        """The course's cells or, where random durations are averaged over, the chances of the diagrams' terminals."""
        if course.cells is None:
            if self._past is None:
                self._past = self._builder.past(self.belief.hazards, self._history.cell_of)
            if not (course.is_random and self._spread(course, self._past, diagrams[0].upper.edge_count)):
                course.cells = self._builder.cells(self._past, course.columns, course.first, len(course.phases))
        assert course.cells is not None
        if course.weights is None:
            return course.cells
        programs = {program for joined in diagrams for program in (joined.lower, joined.upper)}
        return {program: (course.weights @ program.outcomes_of_each(course.cells)).tolist() for program in programs}

    def _spread(self, course: Course, past: Floats, edges: int) -> bool:
        """Gives the course cells for each point of a rule over its random durations, unless that would be too slow."""
        from phasewise.uncertainty.time_left import rule_left

        random = {place: phase.random_duration for place, phase in enumerate(course.phases) if phase.random_duration}
        points = min(_MOST_POINTS, _MOST_EDGE_VISITS / max(edges, 1))
        nodes = next((count for count in range(_MOST_NODES, 1, -1) if count ** len(random) <= points), None)
        if nodes is None:
            course.at_means = True
            return False
        rule = rule_left(list(random.values()), course.lasted if 0 in random else 0.0, nodes)
        plans = [list(course.phases) for _ in rule.weights]
        for plan, point in zip(plans, rule.points.tolist(), strict=True):
            for place, seconds in zip(random, point, strict=True):
                plan[place] = replace(plan[place], duration=seconds)
        cells = [self._builder.cells(past, each.columns, each.first, len(each.phases)) for each in self.courses(plans)]
        course.cells, course.weights = np.array(cells), rule.weights
        return True

    def _fetch(self, key: JoinKey) -> list[Joined] | None:
        self.diagrams_used += 1
        cache = self._diagrams.cache
        if (found := cache.get(key)) is None:
            cache.spare = max(cache.spare, 2 * self.diagrams_used)
            if not self._wait:
                self.missing[key] = None
                return None
            found = self._diagrams.joined(key)
        if found[0].exact or key.failed:
            return found
        # Bounds that take a failed component for a sound one still hold, but are far apart.
        failed = tuple(np.flatnonzero(self.belief.hazards.sum(axis=1) >= CERTAIN / 2).tolist())
        return self._fetch(key._replace(failed=failed)) if failed else found

    def _flown_spans(self, mission: Mission, left: int) -> list[tuple[int, int]]:
        """For each phase that the route has behind it, the boundaries between stretches at its entry and its end."""
        behind, boundaries = len(mission.phases) - left, [0, *self.belief.phase_ends]
        numbers = [max(len(boundaries) - 2 - behind + place, 0) for place in range(behind)]
        return [(boundaries[number], boundaries[number + 1]) for number in numbers]

    def _cuts(self, mission: Mission, left: int) -> list[int]:
        """The boundaries at which it is decided whether the route's flown objectives were achieved."""
        library, spans = self._builder.library, self._flown_spans(mission, left)
        return [
            boundary
            for place in objective_phases(mission, library.model)
            if place < len(spans) and (tree := library.degrades.get(mission.phases[place].task))
            for boundary in spans[place][tree.coherent :]
        ]


def _risk(joined: Joined, source: Floats | Chances, unconditioned: Joined | None = None) -> Risk:
    program = joined.lower
    if program is joined.upper and not isinstance(source, dict):  # the usual case, by the shortest way
        success, degraded, failed, *_ = program.outcomes(source)
        if condition := success + degraded + failed:
            return Risk(failed / condition, degraded / condition, success / condition)
    elif (outcomes := Outcomes(joined, source)).possible:
        return outcomes.risk(unconditioned)
    raise HistoryTooUnlikely

"""The minimal cut sets of a task's tree. Where it has `not` or `xor`, they are its prime implicants."""

from dataclasses import dataclass, replace
from itertools import islice

from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT
from phasewise.diagram.join import Check
from phasewise.diagram.library import Library, Tree
from phasewise.errors import InputError, did_you_mean
from phasewise.explain.conditions import Product
from phasewise.explain.limits import STEPS, limited
from phasewise.explain.primes import Primes
from phasewise.explain.timeline import Timeline, plain
from phasewise.model.elements import Mission, Model, Phase

_UNFLOWN = 3600.0


@dataclass(frozen=True, slots=True)
class CutSets:
    """Probabilities are those at the end of `phase` in `mission`, whatever became of the phases before it.

    A task that no mission flies has no `mission`, and is flown alone for an hour.
    """

    task: str
    minor: bool
    coherent: bool
    mission: str | None
    phase: int
    probability: float
    count_by_order: dict[int, int]
    likeliest: tuple[tuple[float, Product], ...]

    @property
    def count(self) -> int:
        return sum(self.count_by_order.values())


def require_task(model: Model, task: str, minor: bool) -> None:
    if task not in model.tasks:
        known = f" It has: {', '.join(list(model.tasks)[:20])}."
        raise InputError(f'the model has no task "{task}".{did_you_mean(task, model.tasks) or known}')
    if minor and model.tasks[task].degrades is None:
        raise InputError(f'task "{task}" has no minor fault: it has no "degrades".')


def tree_of(library: Library, task: str, minor: bool) -> Tree:
    require_task(library.model, task, minor)
    return (library.degrades if minor else library.fails)[task]


def cut_sets(
    library: Library,
    task: str,
    *,
    minor: bool = False,
    mission: Mission | None = None,
    limit: int = 10,
    node_limit: int = ANALYSIS_NODE_LIMIT,
) -> CutSets:
    """A task's minimal cut sets.

    They are weighed at the task's last phase in `mission`, or in the first of the model's that flies it.
    """
    tree = tree_of(library, task, minor)
    missions = [mission] if mission else library.model.missions.values()
    flying = next((each for each in missions if any(phase.task == task for phase in each.phases)), None)
    if mission and not flying:
        raise InputError(f'mission "{mission.name}" has no phase with the task "{task}".')
    flight = plain(flying) if flying else Mission(task, (Phase(task, _UNFLOWN),))
    last = max(number for number, phase in enumerate(flight.phases, 1) if phase.task == task)
    timeline = Timeline(library, replace(flight, phases=flight.phases[:last]), node_limit, everything=True)
    with limited(f'task "{task}": its cut sets would pass the limit of {STEPS:,} steps or {node_limit:,} nodes.'):
        root = timeline.any_of([Check(tree.diagram, last, last - 1, 1)])
        primes = Primes(timeline.nodes, timeline.subjects)
        family = primes.of(root)
        return CutSets(
            task,
            minor,
            tree.coherent,
            flying.name if flying else None,
            last,
            timeline.probability(root),
            primes.count_by_order(family),
            tuple(islice(primes.likeliest(family), limit)),
        )

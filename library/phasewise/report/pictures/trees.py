"""A task's fault tree as the model spells it, and its BDD. Both grow from the top for as long as there is room."""

from collections.abc import Iterable

from phasewise.diagram.library import Library
from phasewise.diagram.variables import Role, Variable
from phasewise.explain.conditions import bits
from phasewise.explain.cut_sets import require_task, tree_of
from phasewise.explain.limits import PastLimit
from phasewise.explain.nodes import timeless
from phasewise.explain.timeline import label
from phasewise.model.elements import Model
from phasewise.model.formula import Constant, Event, Formula, Gate, Operator, events
from phasewise.report.listing import amount
from phasewise.report.pictures.picture import Edge, Look, Node, Picture


def fault_tree(model: Model, task: str, *, minor: bool = False, most: int = 60) -> Picture:
    require_task(model, task, minor)
    name = f"{task} {'degrades' if minor else 'fails'}"
    top = model.tasks[task].degrades if minor else model.tasks[task].fails
    assert top is not None
    queue: list[tuple[str | None, Formula]] = [(name, top)]
    gates: dict[str, int] = {}
    nodes, hidden = list[Node](), list[Formula]()

    def place(formula: Formula) -> int:
        if not (isinstance(formula, Event) and formula.name in model.gates):
            queue.append((None, formula))
        elif gates.setdefault(formula.name, len(queue)) == len(queue):
            queue.append((formula.name, model.gates[formula.name]))
        else:
            return gates[formula.name]
        return len(queue) - 1

    for title, formula in queue:  # it grows
        if title is None and not isinstance(formula, Gate):
            nodes.append(_leaf(model, formula))
            continue
        inputs = formula.inputs if isinstance(formula, Gate) else (formula,)
        room = max(most - len(queue), 0)
        shown = inputs if len(inputs) <= room else inputs[:room] if len(inputs) > most // 4 else ()
        hidden += inputs[len(shown) :]
        lines = [text for text in (title, _operator(formula)) if text]
        if left := len(inputs) - len(shown):
            lines.append(f"{amount(left, 'input')} left out")
        nodes.append(Node(lines, Look.GATE, [Edge(place(each)) for each in shown], pruned=bool(left)))
    notes = []
    if hidden:
        drawn = {formula.name for title, formula in queue if title is None and isinstance(formula, Event)}
        under = _names_under(model, hidden)
        left_out = amount(len(under.intersection(model.gates).difference(gates)), "named gate")
        basic = amount(len(under.difference(model.gates, drawn)), "basic event")
        notes.append(f"Pruned: the inputs of dashed gates are left out, and with them {left_out} and {basic}.")
    return Picture(f"Fault tree: {name}", nodes, notes, sideways=True)


def _operator(formula: Formula) -> str:
    if not isinstance(formula, Gate):
        return ""
    if formula.operator is Operator.ATLEAST:
        return f"AT LEAST {formula.threshold} OF {len(formula.inputs)}"
    return formula.operator.upper()


def _leaf(model: Model, formula: Event | Constant) -> Node:
    if isinstance(formula, Constant):
        return Node([str(formula.value).lower()], Look.COMPONENT)
    name = formula.name if formula.mode is None else f"{formula.name}.{formula.mode}"
    return Node([name], Look.FACTOR if formula.name in model.factors else Look.COMPONENT)


def _names_under(model: Model, formulas: Iterable[Formula]) -> set[str]:
    names, stack = set[str](), list(formulas)
    while stack:
        for event in events(stack.pop()):
            if event.name in model.gates and event.name not in names:
                stack.append(model.gates[event.name])
            names.add(event.name)
    return names


def bdd(library: Library, task: str, *, minor: bool = False, most: int = 40) -> Picture:
    diagram = tree_of(library, task, minor).diagram
    if not diagram.exact:
        raise PastLimit(f'task "{task}": its BDD passed the node limit. Compile its model with a greater --node-limit.')
    trees, verb = timeless(library.trees, library.variables.modes.tolist()), "degrades" if minor else "fails"
    queue, places = [diagram.lower], {diagram.lower: 0}
    nodes, modules, hidden = list[Node](), dict[str, str](), list[int]()
    for node in queue:  # it grows
        if node < 2:
            bad = Look.MINOR if minor else Look.FAILED
            nodes.append(Node([f"{verb} (1)" if node else "sound (0)"], bad if node else Look.SOUND))
            continue
        level, branches = trees.branches(node)
        variable = library.variables.items[level]
        name, look = label(variable.names), Look.FACTOR if variable.role is Role.FACTOR else Look.COMPONENT
        if len(variable.names) > 2:
            modules[name] = f"{name} is a module of {', '.join(sorted(variable.names))}."
        new = [child for _, child in branches if child not in places]
        if len(queue) + len(new) > most and max(new, default=0) >= 2:
            hidden.append(node)
            nodes.append(Node([name], look, pruned=True))
            continue
        places |= {child: place for place, child in enumerate(new, len(queue))}
        queue += new
        edges = [
            Edge(places[child], _states(library.model, variable, cells), bool(cells >> variable.modes))
            for cells, child in branches
        ]
        nodes.append(Node([name], look, edges))
    size, notes = library.trees.size([diagram.lower]), list(modules.values())
    if hidden:
        below = amount(library.trees.size(hidden), "node")
        notes.insert(0, f"Pruned: the branches of dashed nodes are left out. With those nodes, they hold {below}.")
    return Picture(f"BDD: {task} {verb}, {amount(size, 'node')}", nodes, notes)


def _states(model: Model, variable: Variable, cells: int) -> str:
    if variable.role is Role.FACTOR:
        return "absent" if cells >> 1 else "present"
    if cells == (1 << variable.modes) - 1:
        return "failed"
    modes = model.components[variable.names[0]].modes
    return " or ".join(str(modes[cell].name) if cell < variable.modes else "works" for cell in bits(cells))

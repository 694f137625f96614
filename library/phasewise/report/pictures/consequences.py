"""A cause-consequence diagram as a picture."""

from math import fsum

from phasewise.explain.boxes import Box, Ending
from phasewise.explain.consequences import CauseConsequence
from phasewise.explain.notation import words
from phasewise.report.explanations import modules_in
from phasewise.report.listing import amount
from phasewise.report.pictures.picture import Edge, Look, Node, Picture
from phasewise.report.tables import probability

_LOOKS = {"failed": Look.FAILED, "minor": Look.MINOR, "completed": Look.SOUND}


def brief(value: float) -> str:
    """The probability to three digits, or as many as it takes to show how far from 1 it is."""
    if value in (0, 1) or value > 0.999999:
        return probability(min(value, 1.0))
    digits = next(n for n in range(3, 10) if 1 - value >= 10 ** (1 - n) or n == 9)
    return f"{value:.2e}" if value < 0.01 else f"{value:.{digits}g}"


def consequence_picture(mission: str, diagram: CauseConsequence) -> Picture:
    boxes: list[Box] = [diagram.drawn]
    nodes, questions = [], []
    for box in boxes:  # it grows
        if isinstance(box, Ending):
            nodes.append(_ending(box))
            continue
        edges = [
            Edge(len(boxes), f"yes {brief(box.chance_of_yes)}"),
            Edge(len(boxes) + 1, f"no {brief(box.chance_of_no)}", faint=True),
        ]
        boxes += [box.yes, box.no]
        questions.append((box.question,))
        nodes.append(Node([f"{words((box.question,))}?"], Look.QUESTION, edges))
    notes = []
    if diagram.pruned:
        whole = (
            "is too large to construct"
            if diagram.decisions is None
            else f"has {amount(diagram.decisions, 'decision box')}"
        )
        notes.append(
            f"Pruned to {amount(len(questions), 'decision box')}; the whole diagram {whole}. These ask what tells most "
            "about failure, in that order. All other events are left out, below the dashed boxes, whose figures are "
            "exact and include them."
        )
    size = "" if diagram.pruned else f", {amount(len(questions), 'decision box')}"
    return Picture(f"Cause-consequence diagram: {mission}{size}", nodes, notes + modules_in(questions), ladder=True)


def _ending(ending: Ending) -> Node:
    failures = {each: chance for each, chance in ending.chances.items() if each.kind == "failed"}
    entries = [(chance, str(each)) for each, chance in ending.chances.items() if each not in failures]
    rest = "some phase"
    if failures and 2 * max(failures.values()) > fsum(failures.values()):
        chief = max(failures, key=failures.__getitem__)
        entries.append((failures.pop(chief), str(chief)))
        rest = "another phase"
    if len(failures) == 1:
        entries += [(chance, str(each)) for each, chance in failures.items()]
    elif failures:
        entries.append((fsum(failures.values()), f"failed in {rest}"))
    if not entries:
        return Node(["cannot occur"], Look.OPEN)
    entries.sort(key=lambda entry: -entry[0])
    lines = [f"{text}: {brief(chance)}" for chance, text in entries]
    kinds = {each.kind for each in ending.chances}
    return Node(lines, _LOOKS[kinds.pop()] if len(kinds) == 1 else Look.OPEN, pruned=len(ending.chances) > 1)

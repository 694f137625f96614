"""A picture as an indented outline."""

from collections import Counter
from textwrap import wrap

from phasewise.report.pictures.picture import Picture
from phasewise.report.text import printable


def as_text(picture: Picture) -> str:
    marks = ['A line that ends in "..." stands for a dashed box.'] * any(node.pruned for node in picture.nodes)
    notes = [line for note in (*picture.notes, *marks) for line in ("", *wrap(printable(note), 118))]
    return "\n".join([printable(picture.title), "", outline(picture), *notes, ""])


def outline(picture: Picture) -> str:
    """A node with several parents is spelled out once, under a number."""
    parents = Counter(edge.target for node in picture.nodes for edge in node.edges)
    numbers: dict[int, int] = {}
    lines, stack = [], [(0, "", "")]
    while stack:
        at, lead, indent = stack.pop()
        node = picture.nodes[at]
        if at in numbers:
            lines.append(f"{lead}{node.lines[0]}, see #{numbers[at]}")
            continue
        if parents[at] > 1 and node.edges:
            numbers[at] = len(numbers) + 1
        lines.append(lead + f"#{numbers.get(at)} " * (at in numbers) + ", ".join(node.lines) + " ..." * node.pruned)
        for place, edge in enumerate(reversed(node.edges)):
            label = f"{edge.label}: " if edge.label else ""
            stack.append(
                (edge.target, f"{indent}{'+' if place else '`'}- {label}", indent + ("|  " if place else "   "))
            )
    return "\n".join(map(printable, lines))

"""What compiling came to, in words and in a table."""

from collections.abc import Sequence

from phasewise.diagram.compiler import Comparison
from phasewise.diagram.library import Library
from phasewise.report.tables import print_table


def summary_of(library: Library) -> str:
    model = library.model
    counts = {
        "task": len(model.tasks),
        "component": len(model.components),
        "variable": library.variables.top,
        "node": library.trees.count - library.trees.terminals,
    }
    summary = ", ".join(f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
    return f"{summary}." + ("" if library.exact else " Some trees passed the node limit, and are stored as bounds.")


def print_comparison(comparisons: Sequence[Comparison]) -> None:
    rows = [
        [row.scheme]
        + [
            "too large" if nodes is None else f"{nodes:,}"
            for nodes in (row.trees, row.mission, row.trees_searched, row.mission_searched)
        ]
        for row in comparisons
    ]
    print_table(
        "Nodes in the task trees and in the longest mission",
        ["scheme", "trees", "mission", "trees, searched", "mission, searched"],
        rows,
    )

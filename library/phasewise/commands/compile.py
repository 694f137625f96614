"""`phasewise compile`: search for a variable order once, and store the result."""

from pathlib import Path
from typing import Annotated

from phasewise.cli import HelpGroup, Option
from phasewise.diagram.compiler import compare_orderings, compile_model
from phasewise.diagram.effort import ANALYSIS_NODE_LIMIT, Effort
from phasewise.diagram.schemes import SCHEMES
from phasewise.diagram.signature import is_library
from phasewise.diagram.store import save
from phasewise.errors import InputError
from phasewise.loading import load_model
from phasewise.options import Files, MissionTime, NodeLimit, Ordering, TopGates, progress_bar, seconds_of
from phasewise.report.compiled import print_comparison, summary_of
from phasewise.report.text import printable

GROUP = HelpGroup.FILES


def command(
    files: Files,
    output: Annotated[Path | None, Option("--output", "-o", metavar="LIBRARY", help="Where to store it.")] = None,
    compare: Annotated[bool, Option("--compare-orderings", help="Print the sizes from each scheme.")] = False,
    mission_time: MissionTime = None,
    top_gates: TopGates = None,
    effort: Annotated[Effort | None, Option(help="Normal if left out; quick for the comparison.")] = None,
    ordering: Ordering = None,
    node_limit: NodeLimit = ANALYSIS_NODE_LIMIT,
) -> None:
    """Compile a model's fault trees into a library, which loads without repeating the search."""
    if output is None and not compare:
        raise InputError("say where to store the library, with -o LIBRARY.")
    if output is None and ordering is not None:
        raise InputError("--compare-orderings tries every scheme. --ordering goes with -o LIBRARY.")
    model = load_model(files, seconds_of(mission_time), top_gates)
    if output is not None and output.exists() and not is_library(output) and any(map(output.samefile, files)):
        raise InputError(f"{output}: this is the model itself. Choose another name for the library.")
    if compare:
        rows = []
        with progress_bar("Comparing") as progress:
            for row in compare_orderings(model, effort or Effort.QUICK, node_limit):
                rows.append(row)
                progress(len(rows) / len(SCHEMES))
        print_comparison(rows)
    if output is not None:
        with progress_bar("Compiling") as progress:
            library = compile_model(
                model, effort=effort or Effort.NORMAL, ordering=ordering, node_limit=node_limit, progress=progress
            )
        save(library, output)
        print(printable(f"{output}: {summary_of(library)}"))

"""A picture in Graphviz's DOT language, and as the SVG that its `dot` program makes of that."""

import re
import shutil
import subprocess
from collections.abc import Iterable
from textwrap import wrap

from phasewise.errors import InputError
from phasewise.report.pictures.picture import Look, Node, Picture
from phasewise.report.text import printable

_LOOKS = {
    Look.QUESTION: ("box", "#ffffff", "#44546a"),
    Look.GATE: ("box", "#e8eef7", "#44546a"),
    Look.COMPONENT: ("ellipse", "#ffffff", "#44546a"),
    Look.FACTOR: ("hexagon", "#f1ecf9", "#6b4fa0"),
    Look.FAILED: ("box", "#fbe4e0", "#b3372a"),
    Look.MINOR: ("box", "#fdf1d3", "#9a6a00"),
    Look.OPEN: ("box", "#f0f3f8", "#66758a"),
    Look.SOUND: ("box", "#e2f2e6", "#2c7443"),
}
_FONT = 'fontname="Helvetica,Arial,sans-serif"'
_LONGEST = 2_000  # characters in a line; Graphviz refuses a string past 16 kB
_SECONDS = 120


def _label(lines: Iterable[str], width: int = 40, end: str = "\\n") -> str:
    """The text as a label. Graphviz reads backslashes and HTML entities, and XML cannot hold two non-characters."""
    safe = (re.sub("[\ufffe\uffff]", "\ufffd", printable(line)) for line in lines)
    short = (line if len(line) <= _LONGEST else f"{line[:_LONGEST]}..." for line in safe)
    parts = [part for line in short for part in wrap(line, width, break_on_hyphens=False)]
    escaped = [part.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") for part in parts]
    return " + ".join(f'"{part}{end}"' for part in escaped) or '""'


def _node(number: int, node: Node) -> str:
    shape, fill, line = _LOOKS[node.look]
    ending = node.look in (Look.FAILED, Look.MINOR, Look.SOUND, Look.OPEN)
    style = ",".join(["filled", *["rounded"] * ending, *["dashed"] * node.pruned])
    return (
        f'  n{number} [label={_label(node.lines)}, shape={shape}, style="{style}", fillcolor="{fill}", color="{line}"];'
    )


def _rows(picture: Picture) -> list[int]:
    """A ladder's "no" goes on below all that follows from its "yes", so it grows down the page and stays narrow."""
    rows = [1] * len(picture.nodes)
    for number, node in reversed(list(enumerate(picture.nodes))):
        rows[number] = sum(rows[edge.target] for edge in node.edges) or 1
    return rows


def as_dot(picture: Picture, *, caption: bool = True) -> str:
    lines = [
        "digraph picture {",
        f"  graph [rankdir={'LR' if picture.sideways else 'TB'}, {_FONT}, fontsize=11];",
        f"  graph [nodesep=0.16, ranksep={0.15 if picture.ladder else 0.3}];",
        f'  node [{_FONT}, fontsize=11, height=0.3, width=0.3, margin="0.13,0.04"];',
        f'  edge [{_FONT}, fontsize=9, color="#66758a", arrowsize=0.6];',
    ]
    if caption:
        text = _label([picture.title, *picture.notes], 100, "\\l")
        lines.append(f"  graph [label={text}, labelloc=t, labeljust=l];")
    lines += [_node(number, node) for number, node in enumerate(picture.nodes)]
    rows = _rows(picture) if picture.ladder else []
    for number, node in enumerate(picture.nodes):
        for edge in node.edges:
            settings = [f"label={_label([f' {edge.label} '])}"] * bool(edge.label) + ["dir=none"] * picture.sideways
            if picture.ladder and edge.faint:
                settings += ["weight=100", f"minlen={rows[node.edges[0].target]}"]
            elif picture.ladder:
                lines.append(f"  {{rank=same; n{number}; n{edge.target};}}")
            elif edge.faint:
                settings.append("style=dashed")
            lines.append(f"  n{number} -> n{edge.target} [{', '.join(settings)}];")
    return "\n".join([*lines, "}", ""])


def as_svg(picture: Picture, *, caption: bool = True) -> str:
    """The picture as SVG. It has no `id`, so that a page can hold several."""
    if (program := shutil.which("dot")) is None:
        raise InputError(
            'SVG pictures need the program "dot", which is not installed. Install Graphviz (apt install graphviz); '
            "text and DOT work without it."
        )
    source = as_dot(picture, caption=caption).encode()
    try:
        done = subprocess.run([program, "-Tsvg"], input=source, capture_output=True, timeout=_SECONDS, check=True)
    except subprocess.TimeoutExpired:
        raise InputError(f'"dot" did not lay the picture out in {_SECONDS} s. Ask for a smaller one.') from None
    except (OSError, subprocess.CalledProcessError) as error:
        said = error.stderr.decode(errors="replace") if isinstance(error, subprocess.CalledProcessError) else error
        raise InputError(f'"dot" could not draw the picture: {str(said).strip()[:300]}') from None
    svg = done.stdout.decode(errors="replace")
    return re.sub(r'<title>[^<]*</title>\n?|<!--.*?-->\n?|(?<=<g) id="\w+"', "", svg[max(svg.find("<svg"), 0) :])

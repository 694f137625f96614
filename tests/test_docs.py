"""Every shell and Python example in the manual runs, in the order of its page, and every link leads somewhere.

A comment on the line before a block says more: `file: NAME` saves the block, `edit: NAME` applies it as a diff,
`output` compares it with what the example before it printed, and `not run: WHY` is for those that need hardware, a
service or a test of their own.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import phasewise
import phasewise_daemon

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<text>.*?)^```$", re.DOTALL | re.MULTILINE
)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}
ENVIRONMENT = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def stays_offline(script):
    """Whether each line is a command that only reads and writes files. What is quoted or piped in is data."""
    commands = re.sub(r"<<'END'.*?\nEND|'[^']*'|\\\n", "", script, flags=re.DOTALL)
    return all(re.match(r"phasewise |phasewised (init|replay|schema)\b", line) for line in commands.splitlines())


@each_page
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    for folder in ("config", "tests"):
        (tmp_path / folder).symlink_to(ROOT / folder)
    printed = None
    for block in BLOCK.finditer(page.read_text()):
        note, text = block["note"] or "", block["text"]
        if note.startswith("file: "):
            (tmp_path / note.removeprefix("file: ")).write_text(text)
        elif note.startswith("edit: "):
            path = tmp_path / note.removeprefix("edit: ")
            for old, new in re.findall(r"^-(.*)\n((?:\+.*\n)+)", text, re.MULTILINE):
                assert path.read_text().count(old) == 1, old
                path.write_text(path.read_text().replace(old, "\n".join(line[1:] for line in new.splitlines())))
        elif note == "output":
            assert printed.split() == text.split()
        elif block["language"] in RUNNERS and not note.startswith("not run: "):
            assert block["language"] == "python" or stays_offline(text), f"mark this example as not run:\n{text}"
            command = [*RUNNERS[block["language"]], text]
            done = subprocess.run(command, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True, check=False)
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            printed = done.stdout


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", BLOCK.sub("", page.read_text())):
        path, _, anchor = link.partition("#")
        target = (page.parent / path) if path else page
        assert "://" in link or (target.exists() and (not anchor or anchor in anchors(target))), link


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in PAGES[0].read_text()] == []


def test_every_public_name_is_documented():
    text = (ROOT / "docs" / "python.md").read_text()
    assert [
        name for name in (*phasewise.__all__, *phasewise_daemon.__all__) if not re.search(rf"\b{name}\b", text)
    ] == []

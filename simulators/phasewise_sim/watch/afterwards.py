"""Offers the debrief of the flight that was watched."""

import shlex
import subprocess
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

from phasewise.report.text import printable


def unused_path(stem: str, suffix: str) -> Path:
    """STEM.SUFFIX in the working folder, or the first of STEM-2.SUFFIX and so on that would overwrite nothing."""
    paths = (Path(f"{stem}{'' if number == 1 else f'-{number}'}{suffix}") for number in count(1))
    return next(path for path in paths if not path.exists() and not path.is_symlink())


def offer_debrief(log: Path, page: Path | None, flags: Sequence[str]) -> int:
    """Writes the debrief if `page` is given or the user agrees, else prints its command. Returns an exit status."""
    target = page or unused_path(log.stem, ".html")
    # A name that starts with a dash would be read as a flag.
    arguments = ["debrief", f"./{log}" if str(log).startswith("-") else str(log), *flags, "-o", str(target)]
    if page is None and not _agrees(f"Write the debrief to {target}? [Y/n] "):
        print(printable(f"For the debrief: {shlex.join(['phasewised', *arguments])}"))
        return 0
    sys.stdout.flush()
    return subprocess.run([sys.executable, "-P", "-m", "phasewise_daemon", *arguments], check=False).returncode


def _agrees(question: str) -> bool:
    """The user's answer, or False if there is no terminal to ask at."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        return False
    try:
        return input(printable(question)).strip().lower() in ("", "y", "yes")
    except (EOFError, KeyboardInterrupt):
        print()
        return False

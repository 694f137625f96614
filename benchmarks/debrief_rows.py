"""`phasewised debrief` on a quadcopter's flight of 20 minutes in each format, as a whole process."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.log_rows import PEERS, theirs, written_logs
from benchmarks.measuring import Row, shown, timed


def rows():
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "debrief.html")
        for format, path in written_logs(Path(folder), 20 * 60).items():
            command = [sys.executable, "-m", "phasewise_daemon", "debrief", path, "-o", page]
            seconds, _ = timed(partial(subprocess.run, command, check=True, capture_output=True))
            peer, _ = timed(partial(theirs, path))
            size = page.stat().st_size / 1e6
            yield Row(
                f"Debrief of 20 minutes, from a .{format} of {path.stat().st_size / 1e6:.0f} MB",
                f"{shown(seconds)}, {size:.2f} MB",
                f"{PEERS[format]} only parses it in {shown(peer)}",
                f"{seconds / peer:.1f} x",
                "at most 10 s and 2 MB",
                seconds <= 10 and size <= 2,
            )

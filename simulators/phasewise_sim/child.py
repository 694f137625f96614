"""Child processes that cannot outlive their parent.

The parent holds the child's standard input open and never writes to it. However the parent ends, the system closes
that pipe, and the child, which is watching it, stops.
"""

import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO

_GRACE = 5.0  # seconds between asking a child to stop and making it


@contextmanager
def child_process(
    module: str, arguments: Sequence[str], output: IO[bytes], environment: Mapping[str, str] | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Runs `main()` of `module` in a new Python for the length of the block. All that it prints goes to `output`."""
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, module, *arguments],
        stdin=subprocess.PIPE,
        stdout=output,
        stderr=output,
        env=environment,
        # Ctrl-C reaches the parent alone, which then stops its children in the right order.
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(_GRACE)
            except (subprocess.TimeoutExpired, KeyboardInterrupt):
                process.kill()
                process.wait()


def last_lines(output: IO[bytes], lines: int = 5) -> list[str]:
    """The end of what a child has written so far."""
    size = os.fstat(output.fileno()).st_size
    # Seeking would also move the place at which the child writes.
    return os.pread(output.fileno(), 8192, max(size - 8192, 0)).decode(errors="replace").splitlines()[-lines:]


def _stop_with_parent() -> None:
    # Not sys.stdin: a thread that holds its lock crashes the interpreter's shutdown.
    while os.read(0, 1):
        pass
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    importlib.import_module(sys.argv.pop(1)).main()

"""Starts real daemons quickly, as forks of one process that has imported all that they need.

As a program it reads one JSON list a line: the arguments of `phasewised`, which it answers with the daemon's process
id, or nothing, which kills that daemon.
"""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path


class Forks:
    def __init__(self, model, log, env):
        with log.open("a") as file:
            command = [sys.executable, __file__, model]
            self._server = subprocess.Popen(
                command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=file, env=env, text=True
            )

    def _ask(self, arguments):
        print(json.dumps([*map(str, arguments)]), file=self._server.stdin, flush=True)
        return int(self._server.stdout.readline())

    def start(self, *arguments):
        return self._ask(arguments)

    def kill(self):
        self._ask([])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._server.communicate("[]\n")


def serve(model):
    import phasewise
    import phasewise_daemon.commands.run
    import phasewise_daemon.live.service

    advisor = phasewise_daemon.Advisor(phasewise.load(model), journal=True)
    advisor.take("in/clock", {})
    advisor.decide()
    advisor.explain()
    advisor.restore(advisor.snapshot())
    daemon = 0
    for line in sys.stdin:
        if daemon:
            os.kill(daemon, signal.SIGKILL)
            os.waitpid(daemon, 0)
        daemon = 0
        if (arguments := json.loads(line)) and not (daemon := os.fork()):
            sys.argv = ["phasewised", *arguments]
            phasewise_daemon.commands.main()
            sys.exit()
        print(daemon, flush=True)


if __name__ == "__main__":
    sys.path.remove(str(Path(__file__).parent))
    serve(Path(sys.argv[1]))

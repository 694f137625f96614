import subprocess
from importlib.util import find_spec

import pytest

import phasewise
from tests.daemon.live.harness import PHASEWISED, ROOT, Running, environment

collect_ignore_glob = [] if find_spec("pymavlink") and find_spec("serial") else ["test_*.py"]


@pytest.fixture(scope="session")
def example():
    return phasewise.load(ROOT / "config" / "vehicle.yaml")


@pytest.fixture(scope="session")
def example_file(example, tmp_path_factory):
    path = tmp_path_factory.mktemp("mavlink") / "vehicle.pwl"
    phasewise.save(example, path)
    return path


@pytest.fixture
def start_daemon(example_file, tmp_path):
    started = []

    def start(url, *flags):
        started.append(Running(example_file, url, flags, tmp_path / f"daemon-{len(started)}.log"))
        return started[-1]

    yield start
    for daemon in started:
        daemon.kill()


@pytest.fixture
def start_bridge(tmp_path):
    """A bridge's process. Its output goes to the files `out` and `err`. No test may reach the default broker."""
    started = []

    def start(source, *flags):
        assert "--print" in flags or "--broker" in flags
        out, err = (tmp_path / f"bridge-{len(started)}.{kind}" for kind in ("out", "err"))
        with out.open("w") as stdout, err.open("w") as stderr:
            command = [*PHASEWISED, "mavlink", *map(str, (source, *flags))]
            process = subprocess.Popen(command, env=environment(), stdout=stdout, stderr=stderr)
        process.out, process.err = out, err
        started.append(process)
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
        print(process.err.read_text()[-3000:])

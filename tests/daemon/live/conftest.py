import pytest

from tests.brokers import Mosquitto
from tests.daemon.live.harness import MODEL, Running, Vehicle


@pytest.fixture
def model(tmp_path):
    path = tmp_path / "model.yaml"
    path.write_text(MODEL)
    return path


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        yield mosquitto


@pytest.fixture
def vehicle(broker):
    with Vehicle(broker.port) as client:
        yield client


@pytest.fixture
def start(tmp_path, model):
    """Starts daemons, and ends those that the test leaves running."""
    started = []

    def start(url, *flags, model=model, **options):
        started.append(Running(model, url, flags, tmp_path / f"daemon-{len(started)}.log", **options))
        return started[-1]

    yield start
    for daemon in started:
        daemon.kill()
        print(daemon.output[-5000:])

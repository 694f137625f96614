"""The README's session with mosquitto's own clients, word for word but for the port."""

import json
import os
import shutil
import signal
import subprocess

import pytest

from tests.brokers import DEADLINE, Mosquitto, wait_until
from tests.test_docs import BLOCK, ENVIRONMENT, ROOT


@pytest.mark.skipif(not shutil.which("mosquitto_pub"), reason="mosquitto's clients are not installed")
def test_a_failed_rotor_changes_the_advice_as_the_readme_shows(tmp_path):
    watch, fly = (
        block["text"] for block in BLOCK.finditer((ROOT / "README.md").read_text()) if "mosquitto_" in block["text"]
    )
    heard = tmp_path / "decisions"

    def recommends(name):
        lines = heard.read_text().split("\n")[:-1]
        return next((decision for decision in map(json.loads, lines) if decision["recommended"] == name), None)

    with Mosquitto(tmp_path) as broker, heard.open("w") as output:
        clients = "".join(
            f'{name}() {{ command {name} -h 127.0.0.1 -p {broker.port} "$@"; }}\n'
            for name in ("mosquitto_pub", "mosquitto_sub")
        )
        shell = {"cwd": ROOT, "env": ENVIRONMENT | {"PHASEWISED_BROKER": broker.url}}
        with subprocess.Popen(
            ["bash", "-c", clients + watch], stdout=output, stderr=subprocess.PIPE, start_new_session=True, **shell
        ) as terminal:
            try:
                wait_until(lambda: recommends("survey"), "the first advice")
                subprocess.run(["bash", "-ec", clients + fly], check=True, **shell)
                assert "rotor3" in wait_until(lambda: recommends("runway"), "the changed advice")["reason"]
            finally:
                os.killpg(terminal.pid, signal.SIGTERM)
                log = terminal.communicate(timeout=DEADLINE)[1]  # The pipe closes only when the daemon has ended too.
    assert b'"stopped"' in log

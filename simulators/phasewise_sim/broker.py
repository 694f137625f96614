"""An MQTT broker that needs no set-up: iotcore, in a child process, on a free loopback port."""

import logging
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from phasewise.cli import needs_extra
from phasewise.errors import InputError
from phasewise_sim.child import child_process, last_lines

__all__ = ["embedded_broker"]

_HOST = "127.0.0.1"
_MAX_PAYLOAD = 16 * 2**20  # iotcore's default of 20 KiB loses a long list of candidates
_START_TIMEOUT = 60.0
_READY = "listening"
_ATTEMPTS = 3  # another program can take a free port before the broker binds it


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[str]:
    """Runs a broker for the length of the block and gives its `mqtt://` URL. Without `port`, it takes a free one."""
    with needs_extra("sim"):
        import iotcore  # noqa: F401
    for _ in range(_ATTEMPTS):
        try:
            chosen = _free_port(port or 0)
        except OSError as error:
            raise InputError(f"the embedded broker cannot listen on {_HOST}:{port or 0}: {error.strerror}.") from error
        with tempfile.TemporaryFile() as output, child_process(__name__, [str(chosen)], output) as process:
            deadline = time.monotonic() + _START_TIMEOUT
            while process.poll() is None and time.monotonic() < deadline:
                if _READY in last_lines(output):
                    yield f"mqtt://{_HOST}:{chosen}"
                    return
                time.sleep(0.02)
            cause = last_lines(output)
    raise InputError("the embedded broker did not start.", *cause)


def _free_port(port: int) -> int:
    """This port, or any free one for 0. Raises OSError if it is taken."""
    with socket.create_server((_HOST, port)) as probe:
        return int(probe.getsockname()[1])


def _turn_off_nagle(port: int) -> bool:
    """Turns Nagle's algorithm off on this process's listener, and returns False if there is none yet.

    Connections inherit that. iotcore has no setting for it, and with it on, an answer waits 40 ms for a delayed
    acknowledgement.
    """
    for entry in Path("/dev/fd").iterdir():
        with suppress(OSError):
            found = socket.socket(fileno=int(entry.name))
            try:
                if found.getsockname() == (_HOST, port):
                    found.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    with socket.create_connection((_HOST, port)):
                        return True
            finally:
                found.detach()
    return False


def main() -> None:
    """Runs the broker in the child process. iotcore's own child would share the terminal's Ctrl-C and its screen."""
    from iotcore import IotCoreBroker

    logging.getLogger("rumqttd").setLevel(logging.CRITICAL)  # it logs every packet as an error
    port = int(sys.argv[1])
    broker = IotCoreBroker(port=port, listen=_HOST, max_payload_size=_MAX_PAYLOAD)
    broker.check_ports()
    broker.start()
    while not _turn_off_nagle(port):
        time.sleep(0.01)
    print(_READY, flush=True)
    threading.Event().wait()

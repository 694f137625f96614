import asyncio
import os
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import aiomqtt
import pytest

from phasewise.errors import InputError
from phasewise_sim.broker import embedded_broker
from tests.brokers import wait_until
from tests.sim.processes import alive, children, listening, needs_proc


def test_a_large_retained_message_reaches_a_later_subscriber():
    async def round_trip(port):
        async with aiomqtt.Client("127.0.0.1", port) as client:
            await client.publish("big", b"x" * 500_000, qos=1, retain=True)
            await client.subscribe("big", qos=1)
            return (await asyncio.wait_for(anext(client.messages), 30)).payload

    with embedded_broker() as url:
        assert asyncio.run(round_trip(urlsplit(url).port)) == b"x" * 500_000


@needs_proc
def test_it_listens_on_one_loopback_port_and_is_gone_after_the_block():
    before = children(os.getpid())
    with embedded_broker() as url:
        (pid,) = children(os.getpid()) - before
        assert listening(pid) == [f"0100007F:{urlsplit(url).port:04X}"]
    assert not alive(pid)


@needs_proc
def test_it_ends_when_its_parent_is_killed():
    script = "from phasewise_sim.broker import *\nwith embedded_broker() as url: print(url, flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        assert parent.stdout.readline().startswith(b"mqtt://127.0.0.1:")
        (pid,) = children(parent.pid)
        parent.kill()
    wait_until(lambda: not alive(pid))


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(InputError, match=f"cannot listen on 127.0.0.1:{port}"), embedded_broker(port):
            pass

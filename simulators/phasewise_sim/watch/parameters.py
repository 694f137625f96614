"""Downloads a vehicle's parameters over a live link.

The two requests made here only read. Nothing in this module can set a parameter or command the vehicle.
"""

import queue
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from itertools import islice

from phasewise_daemon.autopilot.advice import greeting
from phasewise_daemon.autopilot.port import Endpoint, Port
from phasewise_daemon.autopilot.recording import TlogRecorder
from phasewise_daemon.autopilot.sources import ParameterTable
from phasewise_daemon.autopilot.sources.dialect import Message, mavlink1, mavlink2
from phasewise_daemon.autopilot.sources.frames import Decoder, Encoder, is_version_1

_COMPONENT = 191  # MAV_COMP_ID_ONBOARD_COMPUTER, which the bridge uses too
_POLL = 0.1
_GREET_EVERY = 2.0
_TIMEOUT = 1.5
_TRIES = 4
_BATCH = 20  # ArduPilot queues no more requests for single parameters
_LEAST_LISTENING = 2.0  # so that the recording shows which sensors report


class ParameterDownload:
    """One download, with no I/O: messages and the time go in, and frames for the vehicle come out.

    It asks for the whole list, and then by index for what the link has lost. `count` is 0 until the vehicle answers.
    """

    def __init__(self, system: int | None) -> None:
        self.table = ParameterTable(system)
        self.count = 0
        self._indices: set[int] = set()
        self._awaited: set[int] = set()
        self._has_asked = False
        self._tries = 0
        self._due = 0.0
        self._sequence = 0

    @property
    def received(self) -> int:
        return len(self._indices)

    def finished(self, now: float) -> bool:
        """Whether it has every parameter, or has given up."""
        return 0 < self.count <= self.received or (self._tries >= _TRIES and now >= self._due)

    def hear(self, message: Message, now: float) -> None:
        self.table.hear(message)
        source = message.get_srcSystem(), message.get_srcComponent()
        if message.get_type() != "PARAM_VALUE" or source != self.table.vehicle:
            return
        if message.param_index < message.param_count and message.param_index not in self._indices:
            self.count = message.param_count
            self._indices.add(message.param_index)
            ends_batch = self._awaited == {message.param_index}
            self._awaited.discard(message.param_index)
            self._tries, self._due = 0, now if ends_batch else now + _TIMEOUT

    def requests(self, now: float) -> list[bytes]:
        """The frames that are due."""
        if self.table.vehicle is None or now < self._due or self.finished(now):
            return []
        self._tries, self._due = self._tries + 1, now + _TIMEOUT
        dialect = mavlink1 if is_version_1(self.table.heartbeat) else mavlink2
        codec = dialect.MAVLink(None, self.table.vehicle[0], _COMPONENT)
        # Where single requests bring nothing, the list may.
        if not (self._has_asked and self.count) or self._tries == _TRIES - 1:
            self._has_asked, self._awaited = True, set()
            messages = [codec.param_request_list_encode(*self.table.vehicle)]
        else:
            self._awaited = set(islice((index for index in range(self.count) if index not in self._indices), _BATCH))
            messages = [codec.param_request_read_encode(*self.table.vehicle, b"", i) for i in sorted(self._awaited)]
        frames = []
        for message in messages:
            codec.seq, self._sequence = self._sequence, (self._sequence + 1) % 256
            frames.append(bytes(message.pack(codec)))
        return frames


def first_heartbeat(source: Endpoint, system: int | None, recorder: TlogRecorder, *, speaks: bool) -> Message:
    """Waits for the aircraft's heartbeat, however long that takes."""
    download = ParameterDownload(system)
    with closing(_listen(source, download, recorder, speaks=speaks, asks=False)) as moments:
        return next(download.table.heartbeat for _ in moments if download.table.heartbeat is not None)


def download_parameters(
    source: Endpoint, system: int | None, recorder: TlogRecorder, progress: Callable[[int, int], None]
) -> ParameterDownload:
    """Waits for the aircraft, and reads its parameters. `progress` is told how many have come, of how many."""
    download, began = ParameterDownload(system), None
    with closing(_listen(source, download, recorder, speaks=True, asks=True)) as moments:
        for now in moments:
            if download.table.vehicle is not None:
                began = now if began is None else began
                progress(download.received, download.count)
                if download.finished(now) and now - began >= _LEAST_LISTENING:
                    break
    return download


def _listen(
    source: Endpoint, download: ParameterDownload, recorder: TlogRecorder, *, speaks: bool, asks: bool
) -> Generator[float, None, None]:
    """Opens the link, records it and feeds `download`, and yields the time after each step."""
    arrivals: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    decoder, encoder, greet_at = Decoder(ParameterTable.KINDS), Encoder(_COMPONENT), 0.0
    with closing(Port(source, arrivals.put)) as port:
        while True:
            data = b""
            with suppress(queue.Empty):
                data = arrivals.get(timeout=_POLL)
            now = time.monotonic()
            recorder.write(data, time.time())
            for message in decoder.feed(data):
                download.hear(message, now)
            if speaks and source.kind in ("udpout", "udpbcast") and not download.table.vehicle and now >= greet_at:
                greet_at = now + _GREET_EVERY
                port.send(encoder.encode(greeting(), 1, version_1=False))
            for frame in download.requests(now) if asks else ():
                port.send(frame)
            yield now

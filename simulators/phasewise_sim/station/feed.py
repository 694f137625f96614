"""Keeps a fleet up to date from the broker, for as long as it runs."""

import asyncio
import secrets
import time

import aiomqtt

from phasewise_daemon.mqtt.access import Access
from phasewise_daemon.mqtt.backoff import Backoff
from phasewise_daemon.mqtt.connection import Connection, Delivery
from phasewise_sim.controls import CONTROL, Control
from phasewise_sim.station.fleet import SUBSCRIPTIONS, Fleet

_MAX_PAYLOAD = 4 * 2**20


class Feed:
    """The station's connection to the broker. It is not persistent: decisions that had queued would look live."""

    def __init__(self, access: Access, fleet: Fleet) -> None:
        self._access, self._fleet = access, fleet
        self._connection: Connection | None = None

    def control(self, vehicle: str, control: Control) -> bool:
        """Sends a control, or returns False while the broker is away. The station publishes nothing else."""
        if self._connection is not None:
            self._connection.send(f"phasewise/{vehicle}/{CONTROL}", control.model_dump_json().encode())
        return self._connection is not None

    async def run(self) -> None:
        backoff = Backoff()
        while True:
            identifier = f"station-{secrets.token_hex(6)}"
            connection = Connection(
                self._access, self._receive, max_payload=_MAX_PAYLOAD, identifier=identifier, persistent=False
            )
            try:
                await connection.__aenter__()
                # What is still simulated says so again, in a retained message.
                for vehicle in self._fleet.vehicles.values():
                    vehicle.simulated = None
                for wildcard in SUBSCRIPTIONS:
                    (answer,) = await connection.subscribe(wildcard)
                    if getattr(answer, "is_failure", False):
                        raise aiomqtt.MqttError(f"it refuses the subscription to {wildcard}")
                self._connection, self._fleet.trouble = connection, None
                backoff.reset()
                cause = await connection.lost()
            except aiomqtt.MqttError as error:
                cause = str(error)
            finally:
                self._connection = None
                connection.abandon()
            self._fleet.trouble = f"The station cannot reach the broker at {self._access.address}: {cause}"
            await asyncio.sleep(backoff.delay())

    def _receive(self, connection: Connection, batch: list[Delivery]) -> None:
        now = time.monotonic()
        for delivery in batch:
            self._fleet.take(delivery.topic, delivery.payload, retained=delivery.retained, now=now)
        connection.acknowledge(batch)

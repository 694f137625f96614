"""Serves the page, a stream of what it shows, and the controls of simulated vehicles.

Any site that the user visits can make the browser call a loopback port. So every request must name a host that no
other site can own, and a control must come from the station's own page.
"""

import asyncio
import ipaddress
import json
import socket
import time
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import ValidationError

from phasewise.errors import InputError
from phasewise_daemon.mqtt.access import Access
from phasewise_sim.controls import CONTROLS, FORMS, Announcement, Control, Fail, Repair
from phasewise_sim.station.feed import Feed
from phasewise_sim.station.fleet import Fleet

_FRAME = 0.2  # seconds between updates of the page
_BULKY = ("history", "events", "track", "map_plan")  # left out of an update while they stay the same
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@asynccontextmanager
async def serve(
    access: Access,
    host: str = "127.0.0.1",
    port: int = 0,
    allowed_hosts: Collection[str] = (),
    fleet: Fleet | None = None,
) -> AsyncIterator[str]:
    """Runs the station for the length of the block, and gives the page's URL. Port 0 is any free one."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise InputError(f"the station cannot listen on {host}, port {port}: {error}") from None
    fleet = fleet or Fleet()
    feed = Feed(access, fleet)
    site = _StationSite(fleet, feed, {"localhost", *(name.lower() for name in (host, *allowed_hosts))})
    runner = web.AppRunner(site.application(), access_log=None, shutdown_timeout=1)
    await runner.setup()
    tasks = [asyncio.create_task(feed.run()), asyncio.create_task(_keep_time(fleet))]
    try:
        await web.SockSite(runner, listener).start()
        yield f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
    finally:
        site.closing = True
        for task in tasks:
            task.cancel()
        await runner.cleanup()
        for task in tasks:
            with suppress(asyncio.CancelledError):
                await task


async def _keep_time(fleet: Fleet) -> None:
    while True:
        fleet.tick(time.monotonic())
        await asyncio.sleep(_FRAME)


class _StationSite:
    """The station's HTTP handlers. `hosts` are the names by which browsers may call it."""

    def __init__(self, fleet: Fleet, feed: Feed, hosts: Collection[str]) -> None:
        self.closing = False
        self._fleet, self._feed, self._hosts = fleet, feed, hosts
        self._files = {file.name: file.read_bytes() for file in files(__package__).joinpath("static").iterdir()}

    def application(self) -> web.Application:
        @web.middleware
        async def check_host(request: web.Request, handler: Handler) -> web.StreamResponse:
            if not self._is_own(request.headers.get("Host", "")):
                raise web.HTTPForbidden(text="The station does not go by this name. Start it with --allow-host NAME.")
            return await handler(request)

        async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
            response.headers.update(_HEADERS)

        application = web.Application(middlewares=[check_host], client_max_size=4096)
        application.on_response_prepare.append(add_headers)
        application.router.add_get("/events", self._events, allow_head=False)
        application.router.add_post("/control", self._control)
        application.router.add_get("/{name:[^/]*}", self._file)
        return application

    def _is_own(self, authority: str) -> bool:
        """Whether a request's host is one of the station's names, or an address, which no other site can own."""
        try:
            name = urlsplit(f"//{authority}").hostname or ""
            return bool(name) and (name in self._hosts or ipaddress.ip_address(name) is not None)
        except ValueError:
            return False

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[name.rpartition(".")[2]], charset="utf-8")

    async def _events(self, request: web.Request) -> web.StreamResponse:
        response = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
        with suppress(ConnectionError):
            await response.prepare(request)
            await response.write(b"retry: 500\n\n")
            sent: dict[str, object] = {}
            while not self.closing:
                view = self._fleet.view(request.query.get("vehicle"), time.monotonic())
                vehicle = view["vehicle"] or {}
                if vehicle.get("name") == sent.get("name") and vehicle:
                    view["vehicle"] = {k: v for k, v in vehicle.items() if k not in _BULKY or v != sent[k]}
                sent = vehicle
                await response.write(f"data: {json.dumps(view)}\n\n".encode())
                await asyncio.sleep(_FRAME)
        return response

    async def _control(self, request: web.Request) -> web.Response:
        own_origins = [f"{scheme}://{request.headers['Host']}" for scheme in ("http", "https")]
        if request.headers.get("Origin") not in own_origins:
            raise web.HTTPForbidden(text="Controls work only from the station's own page.")
        if request.content_type != "application/json":
            raise web.HTTPUnsupportedMediaType(text="A control is sent as application/json.")
        name = request.query.get("vehicle", "")
        vehicle = self._fleet.vehicles.get(name)
        if vehicle is None or (simulated := vehicle.simulated) is None:
            raise web.HTTPConflict(text="No simulated vehicle of this name is flying.")
        try:
            control = CONTROLS.validate_json(await request.read())
        except ValidationError:
            raise web.HTTPBadRequest(text=FORMS) from None
        if not _offered(simulated, control):
            raise web.HTTPBadRequest(text="The vehicle has no such component, mode or factor.")
        if not self._feed.control(name, control):
            raise web.HTTPServiceUnavailable(text="The station cannot reach the broker.")
        return web.Response(status=202)


def _offered(vehicle: Announcement, control: Control) -> bool:
    """Whether the vehicle has the component, mode or factor that the control names."""
    if isinstance(control, Fail):
        name, dot, mode = control.fail.partition(".")
        return name in vehicle.components and (not dot or mode in vehicle.components[name])
    return control.repair in vehicle.components if isinstance(control, Repair) else control.factor in vehicle.factors

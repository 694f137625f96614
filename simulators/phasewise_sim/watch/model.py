"""Finds the model and the map for a flight: the user's own, or those that `phasewised init` would make."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

from phasewise.errors import InputError
from phasewise.loading import load_model
from phasewise.plan.items import PX4
from phasewise.report.text import printable
from phasewise_daemon.autopilot.airframe import airframe_of_log
from phasewise_daemon.autopilot.generate import map_text, model_text
from phasewise_daemon.autopilot.map_file import read_map
from phasewise_daemon.autopilot.port import Endpoint
from phasewise_daemon.autopilot.recording import TlogRecorder
from phasewise_daemon.autopilot.sources import ParameterTable, open_log
from phasewise_daemon.autopilot.sources.dialect import Message
from phasewise_sim.watch.parameters import download_parameters, first_heartbeat


@dataclass(frozen=True, slots=True)
class ModelAndMap:
    """`map_name` is a file, or the name of a shipped map. `warnings` are for the pilot."""

    model: Path
    map_name: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class WatchedSource:
    """The link or log that the user calls `name`. `log` is that log, or the recording of that link."""

    name: str
    source: Endpoint
    log: Path
    system: int | None
    speaks: bool

    @property
    def is_live(self) -> bool:
        return self.source.kind != "log"


def own_model(watched: WatchedSource, model: Path, map_name: str | None) -> ModelAndMap:
    """The user's model with the given map, or else the map.yaml beside it, or else the shipped one that fits it."""
    described = load_model([model])
    if map_name is not None:
        read_map(map_name)
        return ModelAndMap(model, map_name)
    beside = model.with_name("map.yaml")
    chosen = str(beside) if beside.is_file() else "px4" if _heartbeat(watched).autopilot == PX4 else "ardupilot"
    lacking = [name for name in read_map(chosen).components if name not in {*described.components, *described.gates}]
    if lacking:
        raise InputError(
            f'{model}: the model needs --map. The map {chosen} does not fit it, as it reports on "{lacking[0]}", '
            "which the model lacks."
        )
    print(printable(f"Map: {chosen}"))
    return ModelAndMap(model, chosen)


def made_model(watched: WatchedSource, folder: Path) -> ModelAndMap:
    """A model and a map for the aircraft that the log or the link shows, written into `folder`."""
    warnings = _read_parameters(watched) if watched.is_live else ()
    airframe = airframe_of_log(open_log(watched.log), watched.system)
    model, vehicle_map = folder / "vehicle.yaml", folder / "map.yaml"
    model.write_text(model_text(airframe), encoding="utf-8")
    vehicle_map.write_text(map_text(airframe), encoding="utf-8")
    origin = "the vehicle's parameters" if watched.is_live else "the log"
    lines = [f"The model is made from {origin}, as `phasewised init` makes it. Its failure rates are only priors."]
    lines += [*(f"  Found: {line}" for line in airframe.found), *(f"  Assumed: {line}" for line in airframe.assumed)]
    print(*map(printable, lines), sep="\n", flush=True)
    return ModelAndMap(model, str(vehicle_map), warnings)


def _read_parameters(watched: WatchedSource) -> tuple[str, ...]:
    """Puts the vehicle's parameters into the recording. Returns a warning if some are missing."""
    columns = TextColumn("Reading the parameters"), BarColumn(), MofNCompleteColumn()
    console = Console(stderr=True)
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("", total=None, visible=False)
    with _waiting(watched) as recorder, bar:
        download = download_parameters(
            watched.source,
            watched.system,
            recorder,
            lambda received, count: bar.update(task, completed=received, total=count or None, visible=True),
        )
    if 0 < download.count <= download.received:
        return ()
    sent = f"only {download.received:,} of its {download.count:,}" if download.count else "none of its"
    return (f"The vehicle sent {sent} parameters, so the model may not be this aircraft's. Give --model if it is not.",)


def _heartbeat(watched: WatchedSource) -> Message:
    if watched.is_live:
        with _waiting(watched) as recorder:
            return first_heartbeat(watched.source, watched.system, recorder, speaks=watched.speaks)
    table = ParameterTable(watched.system)
    for _, message in open_log(watched.log).messages({"HEARTBEAT"}):
        if message is not None:
            table.hear(message)
        if table.heartbeat is not None:
            return table.heartbeat
    raise InputError(f"{watched.name}: the log holds no heartbeat of an aircraft to follow.")


@contextmanager
def _waiting(watched: WatchedSource) -> Iterator[TlogRecorder]:
    with TlogRecorder(watched.log) as recorder:
        print(printable(f"Waiting for an aircraft on {watched.name}"), flush=True)
        yield recorder

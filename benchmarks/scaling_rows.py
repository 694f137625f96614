"""Ten times the piece parts, and ten times the legs flown: neither may cost more than ten times as much.

Each case runs in a new process, and its memory is how far that process's peak rises over the work.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from benchmarks.measuring import Row, compiled, slower, timed
from phasewise.diagram.compiler import compile_model
from phasewise.diagram.store import decode, encode
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.mission.assessor import Assessor
from phasewise.model.formula import Event, Gate, Operator


def with_parts(model, times):
    """Each piece part becomes a gate over `times` parts, which share its rate."""
    components, gates = {}, dict(model.gates)
    for name, component in model.components.items():
        if "_p" not in name:
            components[name] = component
            continue
        [mode] = component.modes
        parts = [f"{name}_{number}" for number in range(times)]
        weaker = replace(component, modes=(replace(mode, law=replace(mode.law, rate=mode.law.rate / times)),))
        components |= dict.fromkeys(parts, weaker)
        gates[name] = Gate(Operator.OR, tuple(map(Event, parts)))
    return replace(model, components=components, gates=gates)


def decisions(library, legs):
    """The time of a whole flight's phase changes, and the median time of a report at its end."""
    assessor, plans = Assessor(library), [mission.phases[3:] for mission in library.model.missions.values()][:5]
    tasks = ["takeoff", "transition", "climb", *islice(cycle(["cruise", "survey"]), legs - 3)]
    flown, reports, flight, times = (), {}, 0, []
    for number, task in enumerate(tasks):
        flown += (FlownPhase(task, 60.0 * number),)
        flight += timed(lambda flown=flown: assessor.assess(Situation(flown[-1].start, flown), plans))[0]
    for number, name in enumerate(list(library.model.components)[:200]):
        now = flown[-1].start + number / 10
        reports[name] = ComponentReport(now)
        times.append(timed(lambda now=now: assessor.assess(Situation(now, flown, reports), plans))[0])
    return flight, median(times)


def case(stored, times, legs):
    library = decode(stored, "uav_large")
    model = with_parts(library.model, times) if times else None
    before = peak_megabytes()
    compiling, library = timed(lambda: compile_model(model)) if model else (0, library)
    return compiling, *decisions(library, legs), peak_megabytes() - before


def peak_megabytes():
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith("VmHWM"))


def memory(measure, large, peer_name, small):
    return Row(
        measure,
        f"{large:.1f} MB",
        f"{peer_name} {small:.1f} MB",
        f"{large / small:.2f} x",
        "at most 10 x",
        large <= 10 * small,
    )


def rows():
    stored = encode(compiled("uav_large"))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        one, ten, short, long = pool.map(case, [stored] * 4, [1, 10, 0, 0], [6, 6, 20, 200])
    return [
        slower("Ten times the piece parts: compiling", ten[0], "uav_large", one[0], 10),
        slower("Ten times the piece parts: a decision", ten[2], "uav_large", one[2], 10),
        memory("Ten times the piece parts: memory", ten[3], "uav_large", one[3]),
        slower("200 legs: all phase changes", long[1], "20 legs", short[1], 10),
        slower("200 legs: a decision", long[2], "20 legs", short[2], 10),
        memory("200 legs: memory", long[3], "20 legs", short[3]),
    ]

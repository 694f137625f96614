"""Ten times the vehicle, the phases or the legs flown: none may cost more than ten times as much.

The two models are the example vehicle ten times over, and its survey flown ten times in a row. Each case runs in a new
process. A command's memory is its peak, and that of a flight is how far the peak rises over the work.
"""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from statistics import median

import phasewise
from benchmarks.commands import analyze, gap, spelled
from benchmarks.measuring import Row, compiled, shown, slower, timed
from phasewise.diagram.store import decode, encode
from phasewise.evidence.situation import ComponentReport, FlownPhase, Situation
from phasewise.mission.assessor import Assessor
from phasewise.model.elements import Phase

EXAMPLE = Path(__file__).parents[1] / "config" / "vehicle.yaml"
MODELS = Path(__file__).parent / "models"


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


def case(stored, legs):
    library = decode(stored, "uav_large")
    before = peak_megabytes()
    return *decisions(library, legs), peak_megabytes() - before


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


def large_model_rows():
    example = median(timed(partial(analyze, EXAMPLE, "--mission", "survey"))[0] for _ in range(3))
    for name in ("ten_vehicles", "ninety_phases"):
        seconds, (mission, megabytes) = timed(partial(analyze, MODELS / f"{name}.json", "--mission", "survey"))
        bounds = mission["failure"], mission.get("failure_lower")
        yield slower(f"`survey` of {name}, as a command", seconds, "the example", example, 10)
        holds = megabytes <= 300 and gap(*bounds) <= 0.01
        yield Row(
            f"`survey` of {name}: memory and result",
            f"{megabytes:.0f} MB",
            "",
            spelled(*bounds),
            "300 MB; within 1%",
            holds,
        )


def long_route_rows():
    library = phasewise.load(EXAMPLE)
    survey = library.model.missions["survey"].phases
    flown = tuple(FlownPhase(phase.task, 60.0 * number) for number, phase in enumerate(survey[:4]))
    routes = {
        "survey lines": [*islice(cycle([Phase("cruise", 60.0), Phase("survey", 60.0)]), 117), *survey[-3:]],
        "repeated sorties": list(islice(cycle(survey), 3, 123)),
    }
    for name, phases in routes.items():
        seconds, assessment = timed(partial(Assessor(library).assess, Situation(300.0, flown), [phases]))
        bounds = assessment.risks[0].failure, assessment.risks[0].failure_lower
        yield Row(
            f"A route of 120 phases in flight, {name}",
            shown(seconds),
            "",
            spelled(*bounds),
            "within 10%",
            gap(*bounds) <= 0.1,
        )


def rows():
    yield from large_model_rows()
    yield from long_route_rows()
    stored = encode(compiled("uav_large"))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        short, long = pool.map(case, [stored] * 2, [20, 200])
    yield slower("200 legs: all phase changes", long[0], "20 legs", short[0], 10)
    yield slower("200 legs: a decision", long[1], "20 legs", short[1], 10)
    yield memory("200 legs: memory", long[2], "20 legs", short[2])

"""The engine in flight, with no broker: an explanation beside a decision, and ten hours with a unit that flaps."""

from itertools import count, cycle
from pathlib import Path
from statistics import median

from benchmarks.latency_rows import UNITS
from benchmarks.measuring import Row, compiled, side_by_side, slower, timed
from phasewise_daemon import Advisor

HOURS = 10


def explanation():
    advisor = Advisor(compiled("uav_large"))
    advisor.take("in/phase", {"t": 0, "task": "takeoff"})
    times, names = count(1, 0.01), cycle(advisor.library.model.components)

    def decide():
        advisor.take(f"in/component/{next(names)}", {"t": next(times), "state": "ok"})
        return advisor.decide()

    def twenty_decisions():
        for _ in range(20):
            decide()

    assert len(decide()["candidates"]) == 8
    deciding, explaining = side_by_side([twenty_decisions, advisor.explain], 40)
    return slower("An explanation, uav_large, 8 candidates", explaining, "a decision", deciding / 20, 50)


def resident():
    return int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6


def flapping(advisor, second):
    """One second of reports from 13 units, of which one is out for 5 s in every 10, and the decision that follows."""
    for name in UNITS:
        state = "failed" if name == "gnss2_out" and second % 10 >= 5 else "ok"
        advisor.take(f"in/component/{name}", {"t": second, "state": state})
    advisor.decide()


def ten_hours():
    def in_cruise():
        advisor = Advisor(compiled("uav_large"))
        legs = [{"task": task, "duration": 1e5} for task in ("cruise", "descend", "transition", "land")]
        advisor.take("in/candidates", {"t": 0, "candidates": [{"name": "patrol", "phases": legs}]})
        advisor.take("in/phase", {"t": 0, "task": "cruise"})
        return advisor

    old, young, memory = in_cruise(), in_cruise(), []
    for second in range(1, 60):
        flapping(young, second)
    for second in range(1, HOURS * 3600):
        flapping(old, second)
        if second % 3600 == 3599:
            memory.append(resident())
    # The two take turns, so that a busy moment falls on both alike.
    pairs = [
        [
            timed(lambda a=advisor, t=start + n: flapping(a, t))[0]
            for advisor, start in ((old, HOURS * 3600), (young, 60))
        ]
        for n in range(1000)
    ]
    late, early = map(median, zip(*pairs, strict=True))
    yield slower("A unit flaps: a second's reports, after 10 h", late, "after 1 min", early, 1.1)
    first, last = memory[0], memory[-1]
    figures = f"{last:.1f} MB", f"after 1 h: {first:.1f} MB", f"{last / first:.3f} x"
    yield Row("A unit flaps: resident memory, after 10 h", *figures, "at most 1.03 x", last <= 1.03 * first)


def rows():
    yield explanation()
    yield from ten_hours()

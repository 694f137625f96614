"""How a scenario turned out, for people and as JUnit XML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from phasewise.report.text import printable


@dataclass(frozen=True, slots=True)
class ExpectationVerdict:
    """Whether one expectation was met. `seconds` is the real time that the expectation took to be met."""

    title: str
    failure: str | None = None
    seconds: float | None = None

    def __str__(self) -> str:
        if self.failure:
            return f"FAILED  {self.title}: {self.failure}"
        return f"passed  {self.title}" + ("" if self.seconds is None else f" ({1000 * self.seconds:.1f} ms)")


@dataclass(slots=True)
class ScenarioResult:
    """How a scenario went. `errors` are the bench's, such as a daemon that went away. `latencies` are in seconds."""

    scenario: str
    verdicts: list[ExpectationVerdict] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    latencies: list[float] = field(default_factory=list)
    story: list[str] = field(default_factory=list)
    seconds: float = 0.0

    @property
    def passed(self) -> bool:
        return not self.errors and not any(verdict.failure for verdict in self.verdicts)


def percentiles(latencies: Sequence[float]) -> dict[str, float]:
    """Returns the percentiles in milliseconds, by nearest rank, so that each is a latency that was measured."""
    ranked = sorted(latencies)
    ranks = {"p50": 50, "p90": 90, "p99": 99, "max": 100} if ranked else {}
    return {name: 1000 * ranked[math.ceil(rank * len(ranked) / 100) - 1] for name, rank in ranks.items()}


def latency_line(latencies: Sequence[float]) -> str:
    figures = ", ".join(f"{name} {value:.1f} ms" for name, value in percentiles(latencies).items())
    return f"latency of {len(latencies)} reports: {figures}" if figures else "no latency was measured"


def junit(results: Sequence[ScenarioResult]) -> bytes:
    root = Element("testsuites", name="phasewise-sim")
    for result in results:
        name = _xml(result.scenario)
        suite = SubElement(root, "testsuite", name=name, time=f"{result.seconds:.3f}")
        properties = SubElement(suite, "properties")
        SubElement(properties, "property", name="latency_count", value=str(len(result.latencies)))
        for rank, value in percentiles(result.latencies).items():
            SubElement(properties, "property", name=f"latency_{rank}_ms", value=f"{value:.3f}")
        for verdict in result.verdicts:
            seconds = f"{verdict.seconds or 0:.6f}"
            case = SubElement(suite, "testcase", classname=name, name=_xml(verdict.title), time=seconds)
            if verdict.failure:
                SubElement(case, "failure", message=_xml(verdict.failure))
        case = SubElement(suite, "testcase", classname=name, name="the daemon takes every report and answers", time="0")
        if result.errors:
            SubElement(case, "error", message=_xml(result.errors[0])).text = "\n".join(map(_xml, result.errors))
        SubElement(suite, "system-out").text = "\n".join(map(_xml, result.story))
    for element in (root, *root):
        for attribute, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(attribute, str(len(list(element.iter(tag)))))
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True)) + b"\n"


def _xml(text: str) -> str:
    """Returns the text with escapes for what XML cannot hold: control characters, and these two."""
    return printable(text).replace("\ufffe", "\\ufffe").replace("\uffff", "\\uffff")

"""Fills the page's templates, in which every value is escaped, and gives the same facts as JSON."""

import json
from dataclasses import asdict
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from phasewise.report.listing import amount
from phasewise.report.text import printable
from phasewise_daemon.debrief import charts, words
from phasewise_daemon.debrief.facts import Debrief


def as_page(debrief: Debrief) -> str:
    environment = Environment(
        loader=PackageLoader("phasewise_daemon.debrief", "."),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {name: getattr(words, name) for name in ("capital", "chance", "clock", "figure", "lapse")}
    environment.filters |= {"metres": words.length, "spoken": words.spoken, "amount": amount}
    return environment.get_template("page.html").render(debrief=debrief, charts=charts, version=version("phasewise"))


def as_json(debrief: Debrief) -> str:
    return json.dumps(asdict(debrief), allow_nan=False)

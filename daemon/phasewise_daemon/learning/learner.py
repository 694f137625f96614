"""A model file that learns: it counts flights, and gives the posterior rates and its own text with them written in."""

import copy
import json
import os
import tomllib
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from phasewise.diagram.signature import is_library
from phasewise.errors import InputError
from phasewise.formats.model_file.reader import build_model
from phasewise.formats.model_file.schema import ModelFile
from phasewise.formats.parts.merge import with_listed_parts
from phasewise.formats.reader import load_source, read_model
from phasewise.inputs.notes import showing_notes
from phasewise.inputs.source import Source, canonical
from phasewise.inputs.text import plain_spaces, read_bytes, read_text
from phasewise.inputs.wording import listed, shown
from phasewise_daemon.learning import rewriting
from phasewise_daemon.learning.attribution import Attribution
from phasewise_daemon.learning.observation import ObservedFlight
from phasewise_daemon.learning.posterior import HazardPrior, Posterior, posteriors
from phasewise_daemon.learning.priors import DEFAULT_ERROR_FACTOR, LEARNED_KEYS, LikeParts, like_parts, write_posterior
from phasewise_daemon.learning.record import (
    CountedFailure,
    CountedFlight,
    LearningRecord,
    WatchedTime,
    checksum,
    learned_keys,
)
from phasewise_daemon.learning.rewriting import RECORD

_HOUR = 3600.0
_FORMATS = {".yml": "yaml", ".yaml": "yaml", ".json": "json", ".toml": "toml"}


@dataclass(frozen=True, slots=True)
class LearnedRate:
    """What a set of like parts has learned. Its hours are summed over the parts."""

    parts: LikeParts
    hours: float
    stressed_hours: float
    posterior: Posterior


class Learner:
    """The model at `path`, with the evidence that it already holds. Raises InputError."""

    def __init__(self, path: Path, error_factor: float = DEFAULT_ERROR_FACTOR) -> None:
        self.notes: list[str] = []
        self._path, self._error_factor = path, error_factor
        if is_library(path) or path.suffix.lower() in (".xml", ".opsa"):
            raise InputError(f"{path}: only a model file in YAML, JSON or TOML can be given new rates.")
        read_model(path)
        self._text = read_text(path).replace("\r\n", "\n")
        source = load_source(self._text, path)
        self._data: dict[str, Any] = _plain(source.data)
        self.record = _record_of(source, self._data.get(RECORD))
        with showing_notes(lambda _: None):
            self._rows = self._listed_parts(source)
            prior = self._prior_data()
            self._file = ModelFile.model_validate(prior)
            self.model = build_model(Source(str(path), prior), path.stem)
        self._priors = _entries(prior)
        self.attribution = Attribution(self.model)

    def earlier(self, flight: CountedFlight) -> CountedFlight | None:
        """The flight as it was counted before, if it was."""
        return next((each for each in self.record.flights if each.is_same(flight)), None)

    def count(
        self, flight: CountedFlight, observed: ObservedFlight, effects: Collection[str] = ()
    ) -> list[CountedFailure]:
        """Adds a flight's evidence, and returns its failures."""
        record, tally = self.record, self.attribution.tally(observed, effects)
        record.flights.append(flight)
        for key, expected in tally.expected.items():
            watched = record.watched.setdefault(key, WatchedTime())
            watched.hours += tally.seconds[key] / _HOUR
            watched.stressed += tally.stressed[key] / _HOUR
            watched.expected += expected
        failures = [
            CountedFailure(log=flight.log, t=round(each.t), names=list(each.names), causes=_rounded(each.causes, 6))
            for each in tally.failures
        ]
        record.failures += failures
        return failures

    def estimates(self) -> list[LearnedRate]:
        record = self.record
        seen = {key for key, each in record.watched.items() if each.expected > 0}
        groups = {parts.hazards[0].key: parts for parts in like_parts(self._file, seen, self._error_factor)}
        group_of = {hazard.key: name for name, parts in groups.items() for hazard in parts.hazards}
        failures = []
        for failure in record.failures:
            causes: Counter[str] = Counter()
            for key, share in failure.causes.items():
                causes.update({group_of.get(key, ""): share})
            failures.append(+causes)
        times = {
            name: [(hazard, record.watched.get(hazard.key, WatchedTime())) for hazard in parts.hazards]
            for name, parts in groups.items()
        }
        priors = {
            name: HazardPrior(parts.error_factor, sum(time.expected for _, time in times[name]))
            for name, parts in groups.items()
        }
        estimates = []
        for name, posterior in posteriors(priors, failures).items():
            # A part's modes are watched at once, so its hours count once.
            parts = {hazard.name: time for hazard, time in sorted(times[name], key=lambda each: each[1].hours)}.values()
            hours, stressed = sum(time.hours for time in parts), sum(time.stressed for time in parts)
            estimates.append(LearnedRate(groups[name], hours, stressed, posterior))
        return estimates

    def unchanged(self, estimates: Sequence[LearnedRate]) -> tuple[list[str], list[str]]:
        """The components that no monitor has seen, and those that one has but whose law cannot learn."""
        learned = {hazard.name for each in estimates for hazard in each.parts.hazards}
        seen = {key.partition(".")[0] for key in self.record.watched}
        rest = [name for name in self._file.components or {} if name not in learned]
        return [name for name in rest if name not in seen], [name for name in rest if name in seen]

    def rewritten(self, estimates: Sequence[LearnedRate], output: Path) -> bytes:
        """The file for `output`: the model with these rates and the record, in the format that its name asks for."""
        wanted, own, kind = self._wanted(estimates, output), _format_of(self._path, self._text), output.suffix.lower()
        kind = _FORMATS.get(kind, own)
        if kind != own and own != "json" and "#" in self._text:
            self.notes.append(f"{output} is in another format than {self._path}, so its comments are not kept.")
        if kind == "json":
            text = rewriting.as_json(wanted)
        elif kind == "toml":
            text = rewriting.rewrite_toml(*(self._text, self._data) if own == kind else ("", {}), wanted)
        else:
            text = (
                rewriting.rewrite_yaml(self._text, wanted, str(self._path))
                if own == kind
                else rewriting.as_yaml(wanted)
            )
        with showing_notes(lambda _: None):
            if _plain(load_source(text, output.with_name(f"{output.stem}.{kind}")).data) != wanted:
                raise InputError(f"{self._path}: the new rates cannot be written into this file's layout.")
        return text.replace("\n", "\r\n" if b"\r\n" in read_bytes(self._path, 2**31) else "\n").encode()

    def _wanted(self, estimates: Sequence[LearnedRate], output: Path) -> dict[str, Any]:
        wanted, entries, record = copy.deepcopy(self._data), copy.deepcopy(self._priors), self.record.model_copy()
        for each in estimates:
            write_posterior(entries, each.parts, each.posterior.mean, max(each.posterior.error_factor, 1.01))
        names = dict.fromkeys(hazard.name for each in estimates for hazard in each.parts.hazards)
        # A listed part whose row has changed takes the row's new values, in place of those that it had learned.
        own = self._data.get("components") or {}
        names |= {name: None for name, row in self._rows.items() if learned_keys(row).keys() & own.get(name, {}).keys()}
        record.priors = {name: learned_keys(self._priors[name]) for name in names}
        record.written = {name: checksum(entries[name]) for name in names}
        record.watched = {key: WatchedTime(**_rounded(dict(each), 9)) for key, each in record.watched.items()}
        for name in names:
            if name in self._rows:
                wanted["components"] = wanted.get("components") or {}
                wanted["components"].setdefault(name, {})
            _entries(wanted)[name].update(learned_keys(entries[name]))
        if "components_from" in wanted and self._path.parent.resolve() != output.parent.resolve():
            wanted["components_from"] = _moved(wanted["components_from"], self._path.parent, output.parent)
        if "name" not in wanted and output.stem != self._path.stem:
            wanted["name"] = self._path.stem
        wanted[RECORD] = {"format": record.format} | record.model_dump(mode="json", exclude_defaults=True)
        return wanted

    def _listed_parts(self, source: Source) -> dict[str, Any]:
        """The components of the model's parts lists, as their rows give them."""
        if self._data.get("components_from") is None:
            return {}
        data = {"components_from": self._data["components_from"]}
        return dict(_plain(with_listed_parts(source, data, self._path.parent)[0].data)["components"])

    def _prior_data(self) -> dict[str, Any]:
        """The model's data with its parts lists written in, and the first priors in place of what was learned."""
        data = {key: copy.deepcopy(each) for key, each in self._data.items() if key not in (RECORD, "components_from")}
        own = data.get("components") or {}
        data["components"] = {name: self._rows.get(name, {}) | own.get(name, {}) for name in {**self._rows, **own}}
        entries, record, edited = _entries(data), self.record, []
        for name, prior in list(record.priors.items()):
            entry, row = entries.get(name), learned_keys(self._rows.get(name, {}))
            if entry is None or checksum(entry) != record.written.get(name):
                if row.keys() & own.get(name, {}).keys():
                    raise InputError(
                        f"{self._path}: the learned rate of {shown(name)} has been changed here, but its own is in a "
                        "parts list. Change it there, and take the rate out of this file."
                    )
                edited.append(name)
                continue
            if any(prior.get(key) != value for key, value in row.items()):
                edited.append(name)
            for key in LEARNED_KEYS:
                entry.pop(key, None)
            entry.update(copy.deepcopy(prior | row))
        if changed := [name for name in edited if name in entries]:
            self.notes.append(
                f"The rate of {listed(changed)} has been changed since it was learned. The new rate is the prior now, "
                "and the earlier flights no longer count for it."
            )
        for name in edited:
            record.forget(name)
        return data


def _plain(data: object) -> Any:
    """A copy that has only JSON's types, and shares no part with another as YAML's aliases do."""
    return json.loads(
        json.dumps(data, default=str), object_pairs_hook=lambda pairs: {canonical(k): v for k, v in pairs}
    )


def _entries(data: dict[str, Any]) -> dict[str, Any]:
    return {**(data.get("components") or {}), **(data.get("factors") or {})}


def _record_of(source: Source, data: object) -> LearningRecord:
    lines = {keys[1:]: line for keys, line in source.lines.items() if keys[:1] == (RECORD,)}
    if isinstance(data, dict) and data.get("format", 1) != 1:
        raise InputError(f'{source.file}: "{RECORD}" is from a later Phasewise. This one reads its format 1.')
    return replace(source, data=data or {}, lines=lines).validated(LearningRecord)


def _format_of(path: Path, text: str) -> str:
    """The format that the name shows, or else the text."""
    if kind := _FORMATS.get(path.suffix.lower()):
        return kind
    try:
        tomllib.loads(plain_spaces(text))
    except tomllib.TOMLDecodeError:
        return "yaml"
    return "toml"


def _moved(files: str | list[str], old: Path, new: Path) -> str | list[str]:
    """The same files, named from another folder."""
    if isinstance(files, list):
        return [str(_moved(file, old, new)) for file in files]
    file = files.replace("\\", "/")
    return file if Path(file).is_absolute() else Path(os.path.relpath(old.resolve() / file, new.resolve())).as_posix()


def _rounded(values: dict[str, float], digits: int) -> dict[str, float]:
    return {key: float(f"{value:.{digits}g}") * (value > 1e-90) for key, value in values.items()}

"""The way in: a file of any supported kind becomes a validated `Model`.

Each kind's reader is imported when it is needed, because start-up time counts on board and on large trees.
"""

import gc
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.text import check_size, decode, read_bytes
from phasewise.model.elements import Model

if TYPE_CHECKING:
    from phasewise.inputs.source import Source

__all__ = ["load_source", "model_from_mapping", "read_model"]

# In any encoding, once the zero bytes are out: a byte-order mark, blank space, then a tag.
_XML_START = rb"[\xef\xbb\xbf\xfe\xff\s]*<[^<]"
_TOML_START = r"(?:\s|#[^\n]*+)*+(?:\[+[\w.\"' -]+\]|[\w.\"$-]+[ \t]*=)"


def read_model(path: Path, *more: Path, mission_time: float | None = None, top_gates: Sequence[str] = ()) -> Model:
    """Reads a model file (YAML, JSON or TOML), or an Open-PSA model from one or more XML files.

    `mission_time`, in seconds, is the length of an Open-PSA model's missions, and `top_gates` are the gates to make
    missions of, instead of those that no other uses. One InputError has all the problems; notes are InputNote warnings.
    """
    # Reading makes many objects and no cycles among them, so the collector's passes would only cost time.
    collecting = gc.isenabled()
    gc.disable()
    try:
        return _read([path, *more], mission_time, top_gates)
    finally:
        if collecting:
            gc.enable()


def _read(paths: Sequence[Path], mission_time: float | None, top_gates: Sequence[str]) -> Model:
    path, *more = paths
    files = [(Path(each), read_bytes(Path(each), limits.XML_BYTES)) for each in paths]
    others = [name for name, content in files if not _is_xml(name, content)]
    if not others:
        from phasewise.formats.open_psa.reader import read_open_psa

        return read_open_psa(files, mission_time, top_gates)
    if more:
        raise InputError(f"{others[0]}: only Open-PSA XML can be read from several files, and this is not XML.")
    if mission_time is not None:
        raise InputError(f"{path}: a mission time applies only to Open-PSA XML. Here each phase has its duration.")
    if top_gates:
        raise InputError(f"{path}: a top gate can be chosen only in Open-PSA XML. Here each task has its own tree.")
    path, content = files[0]
    check_size(content, limits.TEXT_BYTES, str(path))
    return _build(load_source(decode(content, str(path)), path), path.stem, path.parent)


def model_from_mapping(data: Mapping[str, Any]) -> Model:
    """A model from Python data with the file's structure. `components_from` is relative to the working directory."""
    from phasewise.inputs.source import Source

    return _build(Source("model", data), "model", Path())


def _is_xml(path: Path, content: bytes) -> bool:
    return path.suffix.lower() in (".xml", ".opsa") or bool(re.match(_XML_START, content[:4096].replace(b"\0", b"")))


def load_source(text: str, path: Path) -> "Source":
    """The data of a model file, read as YAML, JSON or TOML, whichever its name or text shows."""
    from phasewise.formats.model_file.sizes import size_problems
    from phasewise.inputs.json_toml import load_json, load_toml

    suffix = path.suffix.lower()
    if not text.strip():
        raise InputError(f"{path}: the file is empty.")
    if suffix in (".csv", ".tsv"):
        raise InputError(f'{path}: a table is not a whole model. Name it in one: "components_from: {path.name}".')
    if suffix == ".json":
        return load_json(text, str(path), size_problems)
    if suffix == ".toml" or (suffix not in (".yaml", ".yml") and re.match(_TOML_START, text)):
        return load_toml(text, str(path), size_problems)
    from phasewise.inputs.yaml_file import load_yaml

    return load_yaml(text, str(path), size_problems)


def _build(source: "Source", default_name: str, folder: Path) -> Model:
    from phasewise.formats.model_file.reader import build_model

    if isinstance(source.data, Mapping) and source.data.get("components_from") is not None:
        from phasewise.formats.parts.merge import with_listed_parts

        source, located = with_listed_parts(source, source.data, folder)
        return build_model(source, default_name, *located)
    return build_model(source, default_name)

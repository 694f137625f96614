"""A library as a file: a signature, a header in JSON, the nodes as plain integers, and a checksum of it all.

    16 bytes   signature
    4 + 8      format version and the header's length, little-endian
    ...        header, UTF-8
    ...        nodes of the task trees, then of the modules: level, cut, high and low, as 32-bit integers
    32         SHA-256 of all that comes before

The checksum catches damage. Every number is checked as well, so that no file can lead the kernel out of bounds.
"""

import hashlib
import json
import os
import struct
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from phasewise.diagram.algebra import Bounds
from phasewise.diagram.kernel import Forest
from phasewise.diagram.library import Library, Tree
from phasewise.diagram.signature import SIGNATURE
from phasewise.diagram.variables import Role, Variable, Variables
from phasewise.errors import InputError
from phasewise.formats.document import from_document, to_document
from phasewise.model.elements import Model

FORMAT = 1
_PREAMBLE = struct.Struct("<16sIQ")
_NODE = np.dtype("<i4")


def save(library: Library, path: str | os.PathLike[str]) -> None:
    """Stores a library. Whenever the power fails, `path` holds either its old contents or the whole of the new."""
    path = Path(path)
    draft = path.parent / f".{path.name[:100]}.{os.urandom(6).hex()}.part"
    try:
        with draft.open("xb") as file:
            file.write(encode(library))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
        if os.name == "posix":
            folder = os.open(path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from error
    finally:
        if draft.exists():
            draft.unlink()


def read_library(path: Path) -> Library:
    try:
        return decode(path.read_bytes(), str(path))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


def encode(library: Library) -> bytes:
    trees, modules = library.trees.to_array(), library.module_trees.to_array()
    header = {
        "model": to_document(library.model),
        "variables": [[variable.role, variable.names] for variable in library.variables.items],
        "top": library.variables.top,
        "fails": {task: [*tree.diagram, tree.coherent] for task, tree in library.fails.items()},
        "degrades": {task: [*tree.diagram, tree.coherent] for task, tree in library.degrades.items()},
        "module_roots": [library.module_roots[number] for number in library.variables.modules],
        "tree_nodes": len(trees),
    }
    text = json.dumps(header, separators=(",", ":")).encode()
    body = _PREAMBLE.pack(SIGNATURE, FORMAT, len(text)) + text + np.vstack([trees, modules]).astype(_NODE).tobytes()
    return body + hashlib.sha256(body).digest()


def decode(data: bytes, place: str) -> Library:
    def damaged(cause: object) -> InputError:
        return InputError(f"{place}: this library is damaged ({cause}). Make it again with `phasewise compile`.")

    body, checksum = data[:-32], data[-32:]
    if len(body) < _PREAMBLE.size or hashlib.sha256(body).digest() != checksum:
        raise damaged("its checksum does not match; it may have been cut short, or copied as text")
    signature, version, length = _PREAMBLE.unpack_from(body)
    if signature == SIGNATURE and version > FORMAT:
        raise InputError(
            f"{place}: this library has format {version}, and this Phasewise reads up to {FORMAT}. "
            "Upgrade Phasewise, or compile the model with this version."
        )
    try:
        _require(signature == SIGNATURE and version == FORMAT, "it has no known signature")
        header = json.loads(body[_PREAMBLE.size : _PREAMBLE.size + length])
        nodes = np.frombuffer(body[_PREAMBLE.size + length :], _NODE).astype(np.int32).reshape(-1, 4)
        return _library(header, nodes)
    except InputError as error:
        raise damaged(error.problems[0].rstrip(".")) from error
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise damaged(error) from error


def _require(condition: bool, otherwise: str) -> None:
    if not condition:
        raise ValueError(otherwise)


def _index(value: object, stop: int) -> int:
    if type(value) is not int or not 0 <= value < stop:
        raise ValueError(f"{value!r:.40} is out of range")
    return value


def _library(header: Mapping[str, Any], nodes: np.ndarray[Any, np.dtype[np.int32]]) -> Library:
    model = from_document(header["model"])
    items = [_variable(model, Role(role), tuple(names)) for role, names in header["variables"]]
    uses = Counter(name for item in items if item.role is not Role.MODULE for name in item.names)
    _require(max(uses.values(), default=1) == 1, "a component is in two variables")
    variables = Variables(items, _index(header["top"], len(items) + 1))
    split = _index(header["tree_nodes"], len(nodes) + 1)
    trees = Forest.from_array(nodes[:split], variables.modes[: variables.top])
    module_trees = Forest.from_array(nodes[split:], variables.modes)
    module_roots = {
        number: _index(root, module_trees.count)
        for number, root in zip(variables.modules, header["module_roots"], strict=True)
    }
    for number, root in module_roots.items():
        inputs = module_trees.levels([root])
        _require(
            bool(inputs)
            and inputs[0] > max(number, variables.top - 1)
            and all(items[level].role in (Role.SERIES, Role.MODULE) for level in inputs),
            "a module has inputs that cannot be its own",
        )

    def read_trees(key: str, tasks: list[str]) -> dict[str, Tree]:
        _require(list(header[key]) == tasks, "its trees are not those of its tasks")
        return {
            task: Tree(Bounds(_index(lower, trees.count), _index(upper, trees.count)), coherent is True)
            for task, (lower, upper, coherent) in header[key].items()
        }

    degradable = [name for name, task in model.tasks.items() if task.degrades is not None]
    fails, degrades = read_trees("fails", list(model.tasks)), read_trees("degrades", degradable)
    return Library(model, variables, trees, fails, degrades, {}, module_trees, module_roots)


def _variable(model: Model, role: Role, names: tuple[str, ...]) -> Variable:
    known = model.factors if role is Role.FACTOR else model.components
    _require(bool(names) and all(name in known for name in names), "a variable stands for nothing in the model")
    _require(len(names) == 1 or role in (Role.SERIES, Role.MODULE), "a variable stands for too much")
    return Variable(role, names, len(model.components[names[0]].modes) if role is Role.MODES else 1)

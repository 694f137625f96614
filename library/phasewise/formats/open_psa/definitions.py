"""Collects what an Open-PSA model defines, and resolves public and private names."""

from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.xml_files import DESCRIPTIONS, Fault, Faults, attribute, content
from phasewise.inputs import limits
from phasewise.inputs.wording import Suggester, shown

_DEFINITIONS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event", "parameter")}
_INCLUDES = ("include", "{http://www.w3.org/2001/XInclude}include")
# What cannot change the probability of a gate, and what a note calls it.
_LEFT_OUT = {
    f"define-{kind}": kind.replace("-", " ")
    for kind in (
        *("event-tree", "initiating-event", "initiating-event-group", "rule", "consequence", "consequence-group"),
        *("extern-library", "extern-function"),
    )
}
_IN_TREE = ("define-component", "define-CCF-group", "define-substitution")
_IN_ROOT = ("define-fault-tree", "model-data", "define-alignment", *_IN_TREE[1:], *_LEFT_OUT, *_INCLUDES)
_CONTAINERS = {"opsa-mef": _IN_ROOT, "open-psa": _IN_ROOT, "model-data": ()}
_TAGS = (*_DEFINITIONS, *_IN_ROOT, *_IN_TREE)


class Definition:
    """A named element of a file.

    `name` is its name in the model: its own if it is public, or else the path from its fault tree. `scope` is the path
    of its container, with a dot at the end.
    """

    __slots__ = ("element", "kind", "name", "scope")

    def __init__(self, kind: str, name: str, scope: str, element: Element) -> None:
        self.kind = kind
        self.name = name
        self.scope = scope
        self.element = element

    def body(self) -> Element | None:
        """Its one formula or value, if it has one."""
        if len(self.element) == 1 and self.element[0].tag not in DESCRIPTIONS:
            return self.element[0]
        children = content(self.element)
        if len(children) > 1:
            raise Fault(children[1], f"<{children[1].tag}> is one too many: a definition holds one formula or value.")
        return children[0] if children else None

    def fault(self, fault: Fault) -> Fault:
        """The fault, with this definition named in its sentence."""
        return Fault(fault.element, fault.sentence and f"{spoken(self.kind)} {shown(self.name)}: {fault.sentence}")


def spoken(kind: str) -> str:
    return kind.replace("-", " ")


class Namespace:
    """The definitions of one kind, by name and by path. Gates, basic events and house events share one."""

    def __init__(self, noun: str) -> None:
        self.defined: list[Definition] = []
        self.repeated: list[tuple[Definition, Definition]] = []
        self._noun = noun
        self._public: dict[str, Definition] = {}
        self._by_path: dict[str, Definition] = {}
        self._suggest = Suggester()

    def add(self, definition: Definition, path: str) -> None:
        if earlier := self._public.get(definition.name) or self._by_path.get(path):
            self.repeated.append((earlier, definition))
            return
        self.defined.append(definition)
        self._public[definition.name] = self._by_path[path] = definition

    def find(self, name: str, scope: str) -> Definition | None:
        """What `name` means in `scope`: a name of that container, a public name or whole path, or one further out."""
        found = self._by_path.get(scope + name) or self._public.get(name) or self._by_path.get(name)
        while not found and scope:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
            found = self._by_path.get(scope + name)
        return found

    def resolve(self, reference: Element, scope: str, *optional: str) -> Definition:
        name = attribute(reference, "name", *optional)
        if len(reference):
            raise Fault(reference, f"<{reference.tag}> is a reference, and cannot hold <{reference[0].tag}>.")
        if found := self.find(name, scope):
            return found
        hint = self._suggest(name, self._public)
        raise Fault(reference, f"the {self._noun} {shown(name)} is not defined.{hint}")


class Definitions:
    """All that a model's files define. `left_out` has, by kind, the names of what no fault tree depends on."""

    def __init__(self, faults: Faults) -> None:
        self.events = Namespace("event")
        self.parameters = Namespace("parameter")
        self.groups = Namespace("CCF group")
        self.substitutions = Namespace("substitution")
        self.alignments = Namespace("alignment")
        self.members: dict[Definition, list[Definition]] = {}
        self.left_out: dict[str, list[str]] = {}
        self.includes: list[Element] = []
        self._faults = faults
        self._suggest = Suggester()

    def repeats(self) -> list[tuple[Definition, Definition]]:
        """Each definition whose name was taken, after the one that took it."""
        spaces = (self.events, self.parameters, self.groups, self.substitutions, self.alignments)
        return [pair for space in spaces for pair in space.repeated]

    def collect(self, container: Element, scope: str = "", role: str = "public") -> None:
        inner = _CONTAINERS.get(container.tag, _IN_TREE)
        for element in content(container):
            try:
                if kind := _DEFINITIONS.get(element.tag):
                    self._define(kind, element, scope, role)
                elif element.tag in inner:
                    self._collect_other(element, scope, role)
                elif len(self._faults) > limits.PROBLEMS:
                    return
                else:
                    raise Fault(element, self._unsupported(element.tag, container.tag))
            except Fault as fault:
                self._faults.note(fault)

    def _collect_other(self, element: Element, scope: str, role: str) -> None:
        tag = element.tag
        if tag == "model-data":
            self.collect(element)
        elif tag == "define-CCF-group":
            self._define_group(element, scope, role)
        elif tag == "define-substitution":
            name = scope + (element.get("name", "").strip() or f"number {len(self.substitutions.defined) + 1}")
            self.substitutions.add(Definition("substitution", name, scope, element), name)
        elif tag == "define-alignment":
            self.alignments.add(Definition("alignment", name := _own_name(element), scope, element), name)
        elif tag in _LEFT_OUT:
            self.left_out.setdefault(_LEFT_OUT[tag], []).append(element.get("name", "").strip())
        elif tag in _INCLUDES:
            self.includes.append(element)
        elif scope.count(".") > limits.NESTING:
            raise Fault(element, f"components are nested deeper than the limit of {limits.NESTING}.")
        else:
            self.collect(element, f"{scope}{_own_name(element, 'role')}.", _role(element, role))

    def _define(self, kind: str, element: Element, scope: str, role: str) -> None:
        name = element.get("name")
        if name is None or len(element.keys()) > 1 or len(name) > limits.NAME_LENGTH:
            name = _own_name(element, "role", "unit") if kind == "parameter" else _own_name(element, "role")
            role = _role(element, role)
        path = scope + (name := name.strip())
        definition = Definition(kind, path if role == "private" else name, scope, element)
        (self.parameters if kind == "parameter" else self.events).add(definition, path)

    def _define_group(self, element: Element, scope: str, role: str) -> None:
        """Defines the group and its members, which have no definitions of their own."""
        name = _own_name(element, "role", "model")
        prefix = scope if _role(element, role) == "private" else ""
        group = Definition("CCF-group", prefix + name, scope, element)
        self.groups.add(group, scope + name)
        self.members[group] = []
        for reference in element.iterfind("members/*"):
            if reference.tag != "basic-event" or len(reference):
                raise group.fault(Fault(reference, 'a member is written as <basic-event name="..."/>.'))
            own = _own_name(reference)
            self.members[group].append(Definition("basic-event", prefix + own, scope, reference))
            self.events.add(self.members[group][-1], scope + own)

    def _unsupported(self, tag: str, container: str) -> str:
        if tag in _TAGS:
            return f"<{tag}> cannot stand in <{container}>."
        return f"<{tag}> is not supported.{self._suggest(tag, _TAGS)}"


def _own_name(element: Element, *optional: str) -> str:
    name = attribute(element, "name", *optional)
    if len(name) > limits.NAME_LENGTH:
        raise Fault(element, f"the name {shown(name)} is longer than the limit of {limits.NAME_LENGTH} characters.")
    return name


def _role(element: Element, inherited: str) -> str:
    role = element.get("role", inherited).strip()
    if role not in ("public", "private"):
        raise Fault(element, f'<{element.tag}> has the role {shown(role)}. Write "public" or "private".')
    return role

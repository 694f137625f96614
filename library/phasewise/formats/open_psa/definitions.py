"""Collects what an Open-PSA model defines, and resolves public and private names."""

from dataclasses import dataclass
from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.xml_files import Fault, Faults, attribute, content
from phasewise.inputs import limits
from phasewise.inputs.wording import Suggester, shown

_DEFINITIONS = {f"define-{kind}": kind for kind in ("gate", "basic-event", "house-event", "parameter")}
_CONTAINERS = {"opsa-mef": ("define-fault-tree", "model-data", "define-CCF-group"), "model-data": ()}
_TAGS = (*_DEFINITIONS, "define-fault-tree", "define-component", "model-data", "define-CCF-group")
_ADVICE = {
    "include": "Give all the files on the command line.",
    **dict.fromkeys(
        ("define-event-tree", "define-initiating-event", "define-alignment", "define-substitution", "define-rule"),
        "Phasewise reads fault trees only.",
    ),
}


@dataclass(slots=True, eq=False)
class Definition:
    """`name` is the name in the model: the own name if it is public, or else the path from its fault tree.

    `scope` is the path of its container, with a dot at the end.
    """

    kind: str
    name: str
    scope: str
    element: Element

    def body(self) -> Element | None:
        children = content(self.element)
        if len(children) > 1:
            raise Fault(children[1], f"<{children[1].tag}> is one too many: a definition holds one formula or value.")
        return children[0] if children else None

    def fault(self, fault: Fault) -> Fault:
        return Fault(fault.element, fault.sentence and f"{spoken(self.kind)} {shown(self.name)}: {fault.sentence}")


def spoken(kind: str) -> str:
    return kind.replace("-", " ")


class Names:
    """One namespace. Events share one, and parameters have another."""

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
        """In the user's own container first, then among the public names and whole paths, then further out."""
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
    def __init__(self) -> None:
        self.events = Names("event")
        self.parameters = Names("parameter")
        self.groups = Names("CCF group")
        self.members: dict[Definition, list[Definition]] = {}
        self.faults = Faults()
        self._suggest = Suggester()

    def collect(self, container: Element, scope: str = "", role: str = "public") -> None:
        inner = _CONTAINERS.get(container.tag, ("define-component", "define-CCF-group"))
        for element in content(container):
            try:
                if kind := _DEFINITIONS.get(element.tag):
                    self._define(kind, element, scope, role)
                elif element.tag not in inner:
                    raise Fault(element, self._unsupported(element.tag, container.tag))
                elif element.tag == "model-data":
                    self.collect(element)
                elif element.tag == "define-CCF-group":
                    self._define_group(element, scope, role)
                elif scope.count(".") > limits.NESTING:
                    raise Fault(element, f"components are nested deeper than the limit of {limits.NESTING}.")
                else:
                    self.collect(element, f"{scope}{_own_name(element, 'role')}.", _role(element, role))
            except Fault as fault:
                self.faults.note(fault)

    def _define(self, kind: str, element: Element, scope: str, role: str) -> None:
        name = _own_name(element, "role", "unit") if kind == "parameter" else _own_name(element, "role")
        definition = Definition(kind, scope + name if _role(element, role) == "private" else name, scope, element)
        (self.parameters if kind == "parameter" else self.events).add(definition, scope + name)

    def _define_group(self, element: Element, scope: str, role: str) -> None:
        """A group is what defines its members."""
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
        advice = _ADVICE.get(tag.rpartition("}")[2])
        return f"<{tag}> is not supported.{f' {advice}' if advice else self._suggest(tag, _TAGS)}"


def _own_name(element: Element, *optional: str) -> str:
    name = attribute(element, "name", *optional)
    if len(name) > limits.NAME_LENGTH:
        raise Fault(element, f"the name {shown(name)} is longer than the limit of {limits.NAME_LENGTH} characters.")
    return name


def _role(element: Element, inherited: str) -> str:
    role = element.get("role", inherited)
    if role not in ("public", "private"):
        raise Fault(element, f'<{element.tag}> has the role {shown(role)}. Write "public" or "private".')
    return role

"""Parses XML without entities or network, and finds an element's line when there is something to report.

ElementTree is several times quicker than a tree built in Python, but keeps no lines. So only a file with a problem is
parsed a second time, for its lines.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError, fromstring

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.text import decode, read_bytes
from phasewise.inputs.wording import listed, refusal, shown

HOUR = 3600.0

# These are compiled only for a file that needs them.
# A declaration that can be read as ASCII is not in UTF-16, whatever it says: only code pages are taken at their word.
_CODE_PAGE = rb"""(?i)\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp|latin|shift|euc|gb|big5|koi)[\w-]*)"""
_DOCTYPE = r"""(?s)(?:[\s\ufeff]|<!--.*?(?:-->|\Z)|<\?.*?(?:\?>|\Z))*+(<!DOCTYPE(?:[^>\["']|"[^"]*"|'[^']*')*+)(.?)"""
DESCRIPTIONS = ("label", "attributes")


class Fault(Exception):
    """What is wrong with an element, or without one, with the model.

    The sentence is empty if its cause has been reported elsewhere.
    """

    def __init__(self, element: Element | None, sentence: str = "") -> None:
        super().__init__(sentence)
        self.element = element
        self.sentence = sentence


class Faults(list[Fault]):
    """The faults found so far."""

    def note(self, fault: Fault) -> None:
        """Adds the fault, up to one more than a refusal lists, so that it can say that there are more."""
        if fault.sentence and len(self) <= limits.PROBLEMS:
            self.append(fault.with_traceback(None))


class FaultsAndNotes:
    """What a reading has to report: `faults`, which refuse the model, and `notes`, which do not."""

    def __init__(self) -> None:
        self.faults = Faults()
        self.notes: list[str] = []


class XmlFile(NamedTuple):
    """A parsed file."""

    path: Path
    text: str
    root: Element

    def lines(self) -> dict[Element, int]:
        from xml.parsers import expat

        parser = expat.ParserCreate()
        parser.ordered_attributes = True
        numbers: list[int] = []
        parser.StartElementHandler = lambda _tag, _attributes: numbers.append(parser.CurrentLineNumber)
        parser.Parse(self.text, True)
        return dict(zip(self.root.iter(), numbers, strict=True))


class XmlFiles:
    """The files of one model, which together keep within the limits."""

    def __init__(self, contents: Sequence[tuple[Path, bytes]]) -> None:
        self.files: list[XmlFile] = []
        self._bytes = self._elements = 0
        self._lines: dict[Element, tuple[int, int]] = {}
        self._located = 0
        for path, text in [(path, self._text(path, content)) for path, content in contents]:
            self.files.append(_parsed(path, text))

    def include(self, path: Path) -> None:
        """Adds a file, unless it is there already."""
        if (real := path.resolve()) not in self._real_paths:
            self._real_paths.add(real)
            self.files.append(_parsed(path, self._text(path, read_bytes(path, limits.XML_BYTES))))

    def place(self, element: Element) -> str:
        """The element's file and line, as in `tree.xml:12`."""
        index, line = self._position(element)
        return f"{self.files[index].path}:{line}"

    def error(self, faults: Iterable[Fault]) -> InputError:
        """One error for all the faults, in the order of the files."""
        placed = sorted((*self._position(fault.element), fault.sentence) for fault in faults)
        return refusal(
            [f"{self.files[index].path}{f':{line}' if line else ''}: {sentence}" for index, line, sentence in placed]
        )

    @cached_property
    def _real_paths(self) -> set[Path]:
        return {file.path.resolve() for file in self.files}

    def _position(self, element: Element | None) -> tuple[int, int]:
        while element is not None and element not in self._lines:
            self._lines |= {each: (self._located, line) for each, line in self.files[self._located].lines().items()}
            self._located += 1
        return (0, 0) if element is None else self._lines[element]

    def _text(self, path: Path, content: bytes) -> str:
        declared = None if content.isascii() and b"\x1b" not in content else re.match(_CODE_PAGE, content)
        text = decode(content, str(path), declared[1].decode() if declared else None)
        self._bytes += len(content)
        self._elements += max(text.count("<") - text.count("</"), text.count("=") // 2)
        if self._bytes > limits.XML_BYTES:
            raise InputError(f"{path}: with this file, the model passes the limit of {limits.XML_BYTES / 1e6:g} MB.")
        if self._elements > limits.XML_ELEMENTS:
            raise InputError(f"{path}: the model passes the limit of {limits.XML_ELEMENTS:,} XML elements.")
        return text


def _parsed(path: Path, text: str) -> XmlFile:
    if "<!DOCTYPE" in text:
        text = _without_doctype(text, path)
    if text[:1].isspace():
        # Blank lines before the declaration go after it, where XML allows them.
        text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
    try:
        root = fromstring(text)
    except ParseError as error:
        from xml.parsers.expat import ErrorString

        raise InputError(f"{path}:{error.position[0]}: this is not valid XML: {ErrorString(error.code)}.") from None
    if root.tag.startswith("{"):
        namespace = root.tag[: root.tag.index("}") + 1]
        for element in root.iter():
            element.tag = element.tag.removeprefix(namespace)
    return XmlFile(path, text, root)


def _without_doctype(text: str, path: Path) -> str:
    """The text without its document type, so that the parser knows only XML's five entities, and fetches nothing."""
    doctype = re.match(_DOCTYPE, text)
    if not doctype:
        return text
    rest = text[: doctype.start(1)] + "\n" * doctype[1].count("\n") + text[doctype.end() :]
    if doctype[2] != ">" or re.match(_DOCTYPE, rest):
        line = text.count("\n", 0, doctype.start(1)) + 1
        raise InputError(f"{path}:{line}: a DOCTYPE with entities or other declarations is not supported.")
    return rest


def stray_text(root: Element) -> list[Fault]:
    """A fault for each number or name that stands as text. MEF has text only in labels."""
    if not "".join(root.itertext()).strip():
        return []
    found = (
        Fault(element, f"the text {shown(text.strip())} {where} <{element.tag}> has no meaning in Open-PSA.")
        for element in root.iter()
        for where, text in (("in", None if element.tag == "label" else element.text), ("after", element.tail))
        if text and text.strip()
    )
    return list(islice(found, limits.PROBLEMS + 1))


def content(element: Element) -> list[Element]:
    """The children, less those that only describe the element."""
    return [child for child in element if child.tag not in DESCRIPTIONS]


def attribute(element: Element, name: str, *optional: str) -> str:
    """A required attribute, given that the element has no others than the `optional` ones."""
    value = element.get(name)
    if value is None:
        raise Fault(element, f'<{element.tag}> needs the attribute "{name}".')
    if len(element.attrib) > 1:
        only_attributes(element, (name, *optional))
    return value.strip()


def only_attributes(element: Element, known: Collection[str] = ()) -> None:
    """Refuses any other attribute, except one in a namespace, which is some tool's own."""
    for name in element.attrib:
        if name not in known and not name.startswith("{"):
            has = f"only {listed(map(shown, known))}" if known else "none"
            raise Fault(element, f"the attribute {shown(name)} is not supported: <{element.tag}> has {has}.")


def check_count(element: Element, least: int, most: int | None) -> None:
    if len(element) < least or (most is not None and len(element) > most):
        wanted = f"{least} or more" if most is None else str(least) if least == most else f"{least} to {most}"
        raise Fault(element, f"<{element.tag}> has {len(element)} arguments, but takes {wanted}.")


def check_depth(element: Element, depth: int) -> None:
    if depth > limits.EXPRESSION_DEPTH:
        raise Fault(element, f"<{element.tag}> is nested deeper than the limit of {limits.EXPRESSION_DEPTH}.")


def boolean(element: Element) -> bool:
    """The value of `<constant value="true"/>`, or of XFTA's `<true/>`."""
    check_count(element, 0, 0)
    if element.tag in ("true", "false"):
        only_attributes(element)
        return element.tag == "true"
    value = attribute(element, "value")
    if value.lower() not in ("true", "false", "1", "0"):
        raise Fault(element, f'<{element.tag}> has the value {shown(value)}. Write "true" or "false".')
    return value.lower() in ("true", "1")

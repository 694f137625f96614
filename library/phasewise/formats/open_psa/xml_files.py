"""Parses XML without entities or network, and finds an element's line when there is something to report.

ElementTree is several times quicker than a tree built in Python, but keeps no lines. So only a file with a problem is
parsed a second time, for its lines.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring
from xml.parsers import expat

from phasewise.errors import InputError
from phasewise.inputs import limits
from phasewise.inputs.text import decode
from phasewise.inputs.wording import listed, shown

# A declaration that can be read as ASCII is not in UTF-16, whatever it says: only code pages are taken at their word.
_CODE_PAGE = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?:iso|windows|cp|latin|shift|euc|gb|big5|koi)[\w-]*)""", re.I)
_COMMENT = r"<!--.*?(?:-->|\Z)"
_DOCTYPE = re.compile(
    rf"""(?:[\s\ufeff]|{_COMMENT}|<\?.*?(?:\?>|\Z))*+(<!DOCTYPE(?:[^>\["']|"[^"]*"|'[^']*')*+)(.?)""", re.S
)
_DESCRIPTIONS = ("label", "attributes")


class Fault(Exception):
    """What is wrong with an element. The sentence is empty if its cause has been reported elsewhere."""

    def __init__(self, element: Element, sentence: str = "") -> None:
        super().__init__(sentence)
        self.element = element
        self.sentence = sentence


class Faults(list[Fault]):
    def note(self, fault: Fault) -> None:
        """Keeps one more than a refusal lists, so that it can say that there are more."""
        if fault.sentence and len(self) <= limits.PROBLEMS:
            self.append(fault.with_traceback(None))


@dataclass(frozen=True, slots=True)
class XmlFile:
    path: Path
    text: str
    root: Element

    def lines(self) -> dict[Element, int]:
        parser = expat.ParserCreate()
        numbers: list[int] = []
        parser.StartElementHandler = lambda _tag, _attributes: numbers.append(parser.CurrentLineNumber)
        parser.Parse(self.text, True)
        return dict(zip(self.root.iter(), numbers, strict=True))


def parse_xml(path: Path, content: bytes) -> XmlFile:
    declared = _CODE_PAGE.match(content)
    text = _without_doctype(decode(content, str(path), declared[1].decode() if declared else None), path)
    if text.count("<") - text.count("</") > limits.XML_ELEMENTS or text.count("=") > 2 * limits.XML_ELEMENTS:
        raise InputError(f"{path}: the file passes the limit of {limits.XML_ELEMENTS:,} XML elements.")
    # Blank lines before the declaration go after it, where XML allows them.
    text = re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", text)
    try:
        root = fromstring(text)
    except ParseError as error:
        raise InputError(
            f"{path}:{error.position[0]}: this is not valid XML: {expat.ErrorString(error.code)}."
        ) from None
    if root.tag.startswith("{"):
        namespace = root.tag[: root.tag.index("}") + 1]
        for element in root.iter():
            element.tag = element.tag.removeprefix(namespace)
    return XmlFile(path, text, root)


def _without_doctype(text: str, path: Path) -> str:
    """With no document type left, the parser knows no entity but XML's own five, and has nothing to fetch."""
    doctype = _DOCTYPE.match(text)
    if not doctype:
        return text
    rest = text[: doctype.start(1)] + "\n" * doctype[1].count("\n") + text[doctype.end() :]
    if doctype[2] != ">" or _DOCTYPE.match(rest):
        line = text.count("\n", 0, doctype.start(1)) + 1
        raise InputError(f"{path}:{line}: a DOCTYPE with entities or other declarations is not supported.")
    return rest


def stray_text(root: Element) -> list[Fault]:
    """MEF has text only in labels, so a number or name anywhere else is a mistake."""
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
    return [child for child in element if child.tag not in _DESCRIPTIONS]


def attribute(element: Element, name: str, *optional: str) -> str:
    """A required attribute, given that the element has no others than the `optional` ones."""
    value = element.get(name)
    if value is None:
        raise Fault(element, f'<{element.tag}> needs the attribute "{name}".')
    if len(element.attrib) > 1:
        only_attributes(element, (name, *optional))
    return value.strip()


def only_attributes(element: Element, known: Collection[str] = ()) -> None:
    for name in element.attrib:
        if name not in known:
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
    check_count(element, 0, 0)
    value = attribute(element, "value")
    if value.lower() not in ("true", "false", "1", "0"):
        raise Fault(element, f'<{element.tag}> has the value {shown(value)}. Write "true" or "false".')
    return value.lower() in ("true", "1")

"""Follows `<include>` and XInclude to other files on this machine. Nothing is fetched from a network."""

import re
from pathlib import Path
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from phasewise.formats.open_psa.xml_files import Fault, attribute
from phasewise.inputs.text import is_file
from phasewise.inputs.wording import shown

_WHOLE_MODEL = re.compile(r"xpointer\(/(opsa-mef|open-psa|\*)/\*\)")


def included_path(element: Element, including: Path) -> Path:
    """The file that the element names. It is taken whole, so a pointer to a part of it is a fault."""
    if "href" in element.attrib:
        name = unquote(attribute(element, "href", "xpointer", "parse"))
        pointer = element.get("xpointer")
        if element.get("parse", "xml") != "xml" or (pointer and not _WHOLE_MODEL.fullmatch(pointer.strip())):
            raise Fault(element, 'only a whole file can be included, with xpointer="xpointer(/opsa-mef/*)".')
    else:
        name = attribute(element, "file")
    path = including.parent / name.replace("\\", "/")
    if not is_file(path):
        raise Fault(element, f"there is no file {shown(name)} to include. Its path counts from this file's folder.")
    return path

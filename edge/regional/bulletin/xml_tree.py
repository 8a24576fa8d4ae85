"""Writes nested dictionaries as XML."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from xml.etree import ElementTree

Tree = Mapping[str, object]

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def document(tag: str, tree: Tree) -> bytes:
    """None adds nothing, a list repeats its tag, and keys that start with @ are attributes."""
    root = ElementTree.Element(tag)
    _fill(root, tree)
    ElementTree.indent(root)
    text: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return text + b"\n"


def _fill(element: ElementTree.Element, content: object) -> None:
    if not isinstance(content, Mapping):
        element.text = _text(content)
        return
    for key, value in content.items():
        if value is None:
            continue
        if key.startswith("@"):
            element.set(key[1:], _text(value))
        else:
            for item in value if isinstance(value, list) else [value]:
                _fill(ElementTree.SubElement(element, key), item)


def _text(value: object) -> str:
    if isinstance(value, datetime):
        return f"{value.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%f}Z"
    return f"{value:.9g}" if isinstance(value, float) else _NOT_XML.sub("\ufffd", str(value))

"""Small edits to XML. minidom keeps every prefix and namespace declaration, which Excel insists on."""

from collections.abc import Sequence
from typing import cast
from xml.dom import minidom
from xml.dom.minidom import Document, Element, Text
from xml.parsers.expat import ExpatError

# Before Python 3.13 minidom writes these into attributes unescaped, where they would read back as spaces.
# They travel as control characters that no XML can hold.
_DISGUISES = {"\t": "\x01", "\n": "\x02", "\r": "\x03"}


def parse(content: bytes) -> Element:
    document = minidom.parseString(content)
    if document.doctype is not None:
        raise ExpatError("No part of a workbook has a document type.")
    return cast(Element, document.documentElement)


def serialise(root: Element) -> bytes:
    disguise = str.maketrans(_DISGUISES)
    for element in root.getElementsByTagName("*"):
        for name, value in element.attributes.items():
            if not value.isprintable():
                element.setAttribute(name, value.translate(disguise))
    text = root.toxml()
    for character, stand_in in _DISGUISES.items():
        text = text.replace(stand_in, f"&#{ord(character)};")
    return f'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\r\n{text}'.encode()


def children(parent: Element | None, name: str | None = None) -> list[Element]:
    nodes = parent.childNodes if parent else []
    return [node for node in nodes if isinstance(node, Element) and name in (None, node.localName)]


def child(parent: Element, name: str) -> Element | None:
    return next(iter(children(parent, name)), None)


def text_of(element: Element) -> str:
    return "".join(node.data for node in element.childNodes if isinstance(node, Text))


def append(parent: Element, tag: str, text: str = "", /, **attributes: str) -> Element:
    """A new last child, in the parent's namespace."""
    document = cast(Document, parent.ownerDocument)
    element = document.createElementNS(
        parent.namespaceURI, f"{parent.prefix}:{tag}" if parent.prefix else tag
    )
    for name, value in attributes.items():
        element.setAttribute(name, value)
    if text:
        element.appendChild(document.createTextNode(text))
    parent.appendChild(element)
    return element


def append_copy(parent: Element, original: Element) -> Element:
    """Of an element from another document, which holds no text."""
    copy = append(parent, str(original.localName), **dict(original.attributes.items()))
    for element in children(original):
        append_copy(copy, element)
    return copy


def ensure(parent: Element, name: str, order: Sequence[str]) -> Element:
    """The child of that name, made if need be. `order` lists the children that the schema has up to it."""
    found = child(parent, name)
    if found is None:
        present, before = children(parent), order[: order.index(name)]
        place = max((n for n, element in enumerate(present, 1) if element.localName in before), default=0)
        found = append(parent, name)
        if place < len(present):
            parent.insertBefore(found, present[place])
    return found


def signature(element: Element) -> tuple[object, ...]:
    """Equal for elements that say the same."""
    return (element.localName, *sorted(element.attributes.items()), *map(signature, children(element)))

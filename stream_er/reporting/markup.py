"""Building HTML as a tree, so that a value can only ever be text or an attribute's value."""

import re
from collections.abc import Iterable
from typing import TypeAlias
from xml.etree.ElementTree import Element, tostring

Content: TypeAlias = "Element | str | Iterable[Content] | None"

_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def tag(name: str, /, *content: Content, **attributes: object) -> Element:
    """`name` may carry classes, as in "p.hint". In an attribute's name, _ stands for a hyphen."""
    name, *classes = name.split(".")
    given = {key.replace("_", "-"): str(value) for key, value in attributes.items()}
    element = Element(name, given | ({"class": " ".join(classes)} if classes else {}))
    _fill(element, content)
    return element


def as_html(element: Element) -> str:
    return _UNWRITABLE.sub("\ufffd", tostring(element, encoding="unicode", method="html"))


def _fill(parent: Element, content: Content) -> None:
    if isinstance(content, Element):
        parent.append(content)
    elif isinstance(content, str) and len(parent):
        parent[-1].tail = (parent[-1].tail or "") + content
    elif isinstance(content, str):
        parent.text = (parent.text or "") + content
    elif content is not None:
        for each in content:
            _fill(parent, each)

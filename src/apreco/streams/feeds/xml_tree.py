"""A small XML file as a tree whose elements know their lines."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NoReturn, TypeVar
from xml.parsers import expat

from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import parse_code, parse_date

T = TypeVar("T")

DEEPEST_ELEMENT = 100

_DECIMAL = re.compile(r"[+-]?([0-9]{1,18}\.?[0-9]{0,30}|\.[0-9]{1,30})")


@dataclass
class Element:
    """A child that is absent or cannot be read raises `BadInput`. A tag may be a path, as `a/b`."""

    tag: str
    line: int
    children: list["Element"] = field(default_factory=list)
    content: str = ""

    def child(self, tag: str) -> "Element | None":
        return next(self.all(tag), None)

    def all(self, tag: str) -> Iterator["Element"]:
        first, _, rest = tag.partition("/")
        for each in self.children:
            if each.tag == first:
                yield from each.all(rest) if rest else (each,)

    def get(self, tag: str) -> str:
        child = self.child(tag)
        return unicodedata.normalize("NFC", child.content.strip()) if child else ""

    def text(self, tag: str) -> str:
        if not (text := self.get(tag)):
            raise BadInput(f"{self.tag} has no {tag}")
        return text

    def number(self, tag: str, default: int | None = None) -> Decimal:
        if default is not None and not self.get(tag):
            return Decimal(default)
        if not _DECIMAL.fullmatch(text := self.text(tag)):
            raise BadInput(f"{tag} {quoted(text)} is not a number with a decimal point")
        return Decimal(text)

    def figure(self, tag: str) -> Decimal | None:
        """A number that the file can do without."""
        return Decimal(text) if _DECIMAL.fullmatch(text := self.get(tag)) else None

    def date(self, tag: str) -> dt.date:
        return parse_date(self.text(tag), tag)

    def code(self, tag: str, meanings: Mapping[str, T]) -> T:
        return parse_code(self.text(tag), tag, meanings)


def parse_tree(source: Source) -> Element:
    parser, document = expat.ParserCreate(), Element("", 1)
    path = [document]

    def start(tag: str, _attributes: object) -> None:
        if len(path) > DEEPEST_ELEMENT:
            cause = f"the XML nests more than {DEEPEST_ELEMENT} deep"
            raise BadInput(cause, line=parser.CurrentLineNumber)
        element = Element(tag.rpartition(":")[2], parser.CurrentLineNumber)
        path[-1].children.append(element)
        path.append(element)

    def add_text(text: str) -> None:
        if not path[-1].children:
            path[-1].content += text

    def refuse_doctype(*_declaration: object) -> NoReturn:
        raise BadInput("the XML has a DTD, which is not read", line=parser.CurrentLineNumber)

    parser.buffer_text = True
    parser.StartElementHandler, parser.CharacterDataHandler = start, add_text
    parser.EndElementHandler = lambda _tag: path.pop()
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        for chunk in source.chunks():
            parser.Parse(chunk)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short ({expat.ErrorString(error.code)})"
        raise BadInput(cause, line=error.lineno) from None
    except LookupError as error:
        raise BadInput(f"the XML declares an {error}", line=1) from None
    return document.children[0]

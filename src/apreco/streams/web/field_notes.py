"""The docstring under each field of a schema. Python drops it, so it is read from the source."""

import ast
import inspect
import sys
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from typing import get_args

from msgspec import Struct, structs


def structs_in(kinds: Iterable[object]) -> list[type[Struct]]:
    """Every schema that these types are or hold, at any depth."""
    found: list[type[Struct]] = []
    waiting = list(kinds)
    while waiting:
        kind = waiting.pop()
        if not (isinstance(kind, type) and issubclass(kind, Struct)):
            waiting += get_args(kind)
        elif kind not in found:
            found.append(kind)
            waiting += [field.type for field in structs.fields(kind)]
    return found


def field_notes(kind: type[Struct]) -> dict[str, str]:
    """By field, inherited ones included.

    >>> from apreco.schemas.terms import Gold, Warrant
    >>> field_notes(Warrant)["cap"], field_notes(Gold)
    ('The price of the underlying beyond which the payoff stops growing.', {})
    """
    notes: dict[str, str] = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("apreco."):
            notes |= _notes_by_class(base.__module__).get(base.__name__, {})
    return notes


@cache
def _notes_by_class(module: str) -> dict[str, dict[str, str]]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {each.name: _notes(each) for each in tree.body if isinstance(each, ast.ClassDef)}


def _notes(definition: ast.ClassDef) -> dict[str, str]:
    notes = {}
    for pair in pairwise(definition.body):
        match pair:
            case ast.AnnAssign(ast.Name(field)), ast.Expr(ast.Constant(str(text))):
                notes[field] = text
    return notes

"""What is said of a column, in a heading's note, on the terminal and in the manual."""

from collections.abc import Iterator
from typing import NamedTuple

from apreco.schemas.base import Language
from apreco.streams.feeds.sheets.forms import Column, Form
from apreco.streams.feeds.typed.columns import has_wrong_unit

_TYPES = {
    "text": ("text", "texto"),
    "prose": ("text", "texto"),
    "code": ("code", "código"),
    "number": ("number", "número"),
    "percent": ("%", "%"),
    "whole": ("whole number", "número inteiro"),
    "months": ("months", "meses"),
    "date": ("date", "data"),
    "time": ("date, time", "data, hora"),
    "yes/no": ("yes or no", "sim ou não"),
    "choice": ("one of", "um destes"),
    "formula": ("formula on", "fórmula sobre"),
}
_REQUIRED = ("required", "obrigatório")
_DEFAULT = ("if empty", "se vazio")
_ANSWERS = {True: ("yes", "sim"), False: ("no", "não")}


class Field(NamedTuple):
    """One line of a kind's reference table."""

    english: str
    portuguese: str
    type: str
    default: str
    """Empty where there is none, and `required` where the cell must be filled."""


def fields_of(form: Form, language: Language = "en") -> Iterator[Field]:
    """
    >>> from apreco.streams.feeds.sheets.forms import form_of
    >>> list(fields_of(form_of("currency_forward")))[4]
    Field(english='quoted_in', portuguese='Cotado em', type='code', default='BRL')
    """
    for each in form.columns:
        yield Field(each.name, each.portuguese, _type(each, language), _default(each, language))


def heading(column: Column, language: Language) -> str:
    label = column.label(language)
    has_unit = column.type == "percent" and not has_wrong_unit("%", column.name)
    return f"{label} (%)" if has_unit else label


def help_for(column: Column, language: Language) -> str:
    default = _default(column, language)
    if default and not column.is_required:
        default = f"{_DEFAULT[language == 'pt']}: {default}"
    return "\n".join(filter(None, (column.name, _type(column, language), default)))


def _type(column: Column, language: Language) -> str:
    text = _TYPES[column.type][language == "pt"]
    choices = ", ".join(column.word_for(each, language) for each in column.choices)
    return f"{text}: {choices}" if choices else text


def _default(column: Column, language: Language) -> str:
    value = column.default
    if column.is_required:
        return _REQUIRED[language == "pt"]
    if isinstance(value, bool):
        return _ANSWERS[value][language == "pt"]
    if isinstance(value, float):
        return f"{value:g}"
    if value in column.choices:
        return column.word_for(str(value), language)
    return "" if value is None else str(value)

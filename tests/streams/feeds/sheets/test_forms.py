"""Every schema has its sheet, in both languages, and a sheet gives back what was written in it."""

import csv
import datetime as dt
import io
from collections import Counter
from decimal import Decimal
from typing import Literal, get_args

import openpyxl
import pytest
from msgspec import inspect
from msgspec.structs import replace

from apreco.schemas import events
from apreco.schemas.terms import Terms
from apreco.schemas.terms.base import BaseTerms
from apreco.streams.feeds import Input
from apreco.streams.feeds.books import is_book_row
from apreco.streams.feeds.sheets import forms, words
from apreco.streams.feeds.sheets.reference import heading
from apreco.streams.feeds.sheets.writing import rows_of, workbook_of
from apreco.streams.feeds.values import folded
from tests.streams.feeds.sheets.samples import EVENTS

FORMS = list(forms.forms())
each_language = pytest.mark.parametrize("language", ["en", "pt"])


def as_read(paths):
    files = Input(paths)
    found = [replace(x, source="") if is_book_row(x) else x for x, _ in files.entries()]
    assert files.remarks == []
    return Counter(found)


def test_the_samples_have_every_kind_of_terms_and_of_event():
    terms = {type(x.terms) for x in EVENTS if isinstance(x, events.Instrument)}
    assert terms == set(get_args(Terms))
    assert set(get_args(events.Event)) - set(map(type, EVENTS)) == {
        events.PolicyChange,
        events.Clock,
    }
    assert rows_of(EVENTS, "en").keys() == {form.kind for form in FORMS}


@each_language
def test_a_workbook_gives_back_every_kind(write, language):
    saved = workbook_of(rows_of(EVENTS, language), language)
    assert as_read([write(saved)]) == Counter(EVENTS)
    cells = [x for sheet in openpyxl.load_workbook(io.BytesIO(saved)) for row in sheet for x in row]
    assert {x.data_type for x in cells if str(x.value).startswith("=")} == {"s"}


def spelt(value, column, language):
    if isinstance(value, float):
        text = f"{Decimal(repr(value)):.9f}{'%' * (column.type == 'percent')}"
        return text.replace(".", ",") if language == "pt" else text
    if isinstance(value, dt.date) and language == "pt":
        return f"{value:%d/%m/%Y %H:%M}" if isinstance(value, dt.datetime) else f"{value:%d/%m/%Y}"
    return value


@each_language
def test_csv_files_named_for_their_kinds_give_back_every_kind(write, language):
    paths = []
    for kind, rows in rows_of(EVENTS, language).items():
        form, text = forms.form_of(kind), io.StringIO()
        writer = csv.writer(text, delimiter=";" if language == "pt" else ",")
        writer.writerow(heading(each, language) for each in form.columns)
        writer.writerows([spelt(x.get(y.name), y, language) for y in form.columns] for x in rows)
        paths.append(write(text.getvalue(), f"{form.title(language)}.csv"))
    assert as_read(paths) == Counter(EVENTS)


def test_every_kind_field_and_choice_has_its_portuguese_name():
    columns = [(form.kind, column) for form in FORMS for column in form.columns]
    assert [form.kind for form in FORMS if form.kind not in words.KINDS] == []
    assert [(kind, x.name) for kind, x in columns if not x.portuguese] == []
    choices = {x for _, column in columns for x, names in column.choices.items() if not names}
    assert [each for each in choices if each != each.upper()] == []


@each_language
def test_no_name_stands_for_two_things(language):
    for form in FORMS:
        assert forms.kind_named(form.title(language)) == form.kind
        assert len(form.title(language)) <= 31  # Excel's limit for a sheet's name.
        assert max(Counter(folded(x.label(language)) for x in form.columns).values()) == 1
        for column in form.columns:
            said = [column.meanings[folded(column.word_for(x, language))] for x in column.choices]
            assert said == list(column.choices)


def leaves(kind, path):
    """The paths of a schema's values, up to its lists."""
    if isinstance(kind, inspect.UnionType):
        return {x for each in kind.types for x in leaves(each, path)}
    if isinstance(kind, inspect.StructType):
        return {x for each in kind.fields for x in leaves(each.type, (*path, each.name))}
    return set() if isinstance(kind, inspect.NoneType) else {path}


@pytest.mark.parametrize("terms", get_args(Terms))
def test_every_field_of_all_terms_has_a_column_or_a_second_sheet(terms):
    form = forms.form_of(terms.__struct_config__.tag)
    given = {each.path for each in form.columns} | form.lists.keys()
    assert leaves(inspect.type_info(terms), ("terms",)) <= given


class Note(BaseTerms, frozen=True, tag="note"):
    amount: float
    maturity: dt.date
    rate: float = 1.0
    style: Literal["european", "american"] = "european"


def test_a_new_product_has_its_columns_with_no_reader(monkeypatch):
    monkeypatch.setitem(forms._schemas(), "note", ("terms", events.Instrument, Note))
    columns = forms.form_of("note").columns[:5]
    assert [(x.name, x.portuguese, x.type, x.is_required) for x in columns] == [
        ("id", "Código", "text", True),
        ("amount", "", "number", True),
        ("maturity", "Vencimento", "date", True),
        ("rate", "Taxa", "percent", False),
        ("style", "Estilo", "choice", False),
    ]

"""Events as the rows of their sheets, and sheets as a workbook to fill in."""

import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, time
from typing import Any

import msgspec

from apreco.schemas.base import SAO_PAULO, Language
from apreco.schemas.events import Event
from apreco.streams.feeds.sheets.drafts import usual_time
from apreco.streams.feeds.sheets.forms import ITEM, Column, Form, Path, form_of, forms
from apreco.streams.feeds.sheets.reference import heading, help_for
from apreco.streams.feeds.values import plain_digits

Cells = dict[str, Any]
"""One row, by the name of each column. A percentage is in %."""

_ROWS_WITH_LISTS = 500
_LONGEST_LIST = 255
_YES_NO = {"en": ("yes", "no"), "pt": ("Sim", "Não")}
_DATE_FORMATS = {"en": "yyyy-mm-dd", "pt": "dd/mm/yyyy"}
_FONT = "Calibri"
_COUNTS = ("trades", "quantity", "change")
_FILLS = {True: "1F3864", False: "6B7A90"}
"""Of a heading, by whether its column must be filled."""


def rows_of(events: Iterable[Event], language: Language) -> dict[str, list[Cells]]:
    """By kind of sheet. Reading them gives the same events."""
    sheets: defaultdict[str, list[Cells]] = defaultdict(list)
    for event in events:
        whole = msgspec.to_builtins(event, builtin_types=(date, datetime))
        form = _form_for(whole)
        start = next((x.path[: x.path.index(ITEM)] for x in form.columns if ITEM in x.path), None)
        for item in (start and _at(whole, start)) or [None]:
            sheets[form.kind].append(_row(form, whole, item, language))
        for path, kind in form.lists.items():
            for item in _at(whole, path) or ():
                sheets[kind].append({"id": whole["id"], **_row(form_of(kind), {}, item, language)})
    return sheets


def _form_for(whole: Mapping[str, Any]) -> Form:
    if whole["type"] == "position":
        return form_of("position_change" if "change" in whole else "book")
    return next(x for x in forms() if all(_at(whole, k) == v for k, v in x.constants.items()))


def _at(value: Any, path: Path, item: Any = None) -> Any:
    if ITEM in path:
        value, path = item, path[path.index(ITEM) + 1 :]
    for step in path:
        if value is not None:
            value = value[step] if isinstance(step, int) else value.get(step)
    return value


def _row(form: Form, whole: Mapping[str, Any], item: Any, language: Language) -> Cells:
    row, done = Cells(), set[Path]()
    for column in form.columns:
        if column.implies and whole.get(column.implies[0]) == column.implies[1]:
            done.add((column.implies[0],))
    for column in form.columns:
        value = _at(whole, column.path, item) if column.path else None
        if value is None and column.is_required:
            value = column.default or _default_in(form, column)
        if value is None or column.path in done:
            continue
        if column.implies and whole.get(column.implies[0]) != column.implies[1]:
            continue
        done.add(column.path)
        if column.type == "formula":
            leg, start = _at(whole, column.path[:-1]), column.path[:-1]
            row[column.name] = _formula(column, leg, language)
            done |= {(*start, "rate"), (*start, "percent")}
        elif column.type == "time":
            row |= _moment(form, column, value.astimezone(SAO_PAULO).replace(tzinfo=None))
        elif column.type == "choice":
            row[column.name] = column.word_for(value, language)
        else:
            row[column.name] = _YES_NO[language][not value] if column.type == "yes/no" else value
    return row


def _default_in(form: Form, column: Column) -> object:
    """Of a field that a sheet must state, and JSON may leave out."""
    fields = msgspec.structs.fields(form.schema) if form.schema else ()
    return next((x.default for x in fields if x.name == column.name and not x.required), None)


def _moment(form: Form, column: Column, moment: datetime) -> Cells:
    if len(column.path) > 1:  # A workbook does not tell midnight from a date with no hour.
        return {column.name: str(moment) if moment.time() == time.min else moment}
    if column.name != "date":
        return {column.name: moment.date() if moment.time() == time.min else moment}
    is_usual = moment.time() == usual_time(form)
    return {"date": moment.date(), **({} if is_usual else {"time": moment.time()})}


def _formula(column: Column, leg: Mapping[str, Any], language: Language) -> str:
    def percent(figure: float) -> str:
        digits = plain_digits(figure)
        return f"{digits.replace('.', ',') if language == 'pt' else digits}%"

    text, rate = column.word_for(leg["indexer"], language), leg.get("rate", 0)
    if leg["indexer"] == "PRE":
        return f"{text} {percent(rate)}"
    if leg["indexer"] in ("CDI", "SELIC") and ("percent" in leg or not rate):
        text = f"{percent(leg.get('percent', 100))} {text}"
    is_told = rate or leg["indexer"].startswith(("IPCA", "IGP", "TR"))
    return f"{text} {'-' if rate < 0 else '+'} {percent(abs(rate))}" if is_told else text


def workbook_of(sheets: Mapping[str, Sequence[Cells]], language: Language) -> bytes:
    """Each sheet has a title that says its kind, and all its columns, with those in use first."""
    import openpyxl  # It is slow to import.

    book = openpyxl.Workbook()
    book.remove(book.active)
    for kind, rows in sheets.items():
        form = form_of(kind)
        used = {name for row in rows for name in row}
        columns = sorted(form.columns, key=lambda x: not (x.is_required or x.name in used))
        _fill(book.create_sheet(form.title(language)), form, columns, rows, language)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def _fill(
    sheet: Any, form: Form, columns: list[Column], rows: Sequence[Cells], language: Language
) -> None:
    from openpyxl.comments import Comment
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    sheet.cell(1, 1, form.title(language)).font = Font(_FONT, 14, bold=True)
    sheet.freeze_panes = "B3"
    for number, column in enumerate(columns, start=1):
        head = sheet.cell(2, number, heading(column, language))
        head.font = Font(_FONT, 11, bold=True, color="FFFFFF")
        head.fill = PatternFill("solid", fgColor=_FILLS[column.is_required])
        head.comment = Comment(help_for(column, language), "apreco", height=120, width=320)
        values: list[Any] = [row.get(column.name) for row in rows]
        whole = sheet.column_dimensions[head.column_letter]
        whole.width = min(max(14, *(len(str(x or "")) + 5 for x in (head.value, *values))), 45)
        is_figure = column.type in ("number", "percent", "whole", "months")
        side = Alignment("right" if is_figure else "left", indent=1)
        head.alignment = whole.alignment = side
        whole.number_format = _format(form, column, None, language)
        for line, value in enumerate(values, start=3):
            is_share = column.type == "percent" and value is not None
            cell = sheet.cell(line, number, value / 100 if is_share else value)
            cell.number_format = _format(form, column, value, language)
            cell.alignment = side
            if isinstance(value, str):
                cell.data_type = "s"  # Even if it begins like a formula.
        if 0 < len(choices := ",".join(_choices(column, language))) <= _LONGEST_LIST:
            sheet.add_data_validation(rule := DataValidation("list", formula1=f'"{choices}"'))
            rule.add(f"{head.column_letter}3:{head.column_letter}{_ROWS_WITH_LISTS}")


def _choices(column: Column, language: Language) -> Iterator[str]:
    if column.type == "yes/no":
        yield from _YES_NO[language]
    elif column.type == "choice":
        yield from (column.word_for(each, language) for each in column.choices)


def _format(form: Form, column: Column, value: object, language: Language) -> str:
    day = _DATE_FORMATS[language]
    if isinstance(value, datetime) or (column.type == "time" and len(column.path) > 1):
        return f"{day} hh:mm"
    if column.name == "time" and form.column("date").path == column.path:
        return "hh:mm"
    if column.type in ("whole", "months") or column.name in _COUNTS:
        return "General"
    formats = {"date": day, "time": day, "percent": "0.00####%", "number": "#,##0.00######"}
    return formats.get(column.type, "@")

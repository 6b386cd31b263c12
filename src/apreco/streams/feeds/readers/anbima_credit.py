"""ANBIMA's daily rates and prices of debentures (`db`, as text or workbook), CRIs and CRAs."""

import re
from contextlib import suppress
from datetime import date

from apreco.schemas.events import Quote, QuoteField, Registered
from apreco.schemas.events.registers import Remuneration
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.readers.snd_register import INDEXER_NAMED
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.values import folded, parse_date
from apreco.streams.feeds.workbook import Sheet, has_sheet, sheets

_INDEX, _RATE = "Índice/Correção", "Taxa Indicativa"
_COLUMNS = ("Código", _INDEX, _RATE, "PU")
_DURATION, _OF_PAR, _PRICED_TO = "Duration", "% PU Par", "Repac./Venc."
_FIGURES: dict[str, QuoteField] = {_DURATION: "duration_days", _OF_PAR: "percent_of_par"}
_OPTIONAL = {_DURATION: (), _OF_PAR: ("% PU Par / % VNE",)}
_DEBENTURES, _CERTIFICATES = (
    Layout(dict.fromkeys((*_COLUMNS, own), ()), _OPTIONAL, numeric=(_RATE, "PU"), official=True)
    for own in (_PRICED_TO, "Data de Referência")
)
_ABSENT = ("", "--", "N/D")
_DATED_NAME = re.compile(r"(?<![a-z])db(\d{6})(?!\d)", re.IGNORECASE)

_NUMBER = r"\d+(?:[.,]\d+)?"
_INDEXERS = r"(?:C?DI|SELIC|IPCA|IGP-?M|IGP-?DI|INPC|TR|PR[EÉ](?:-?FIXADO)?)"
# Both are matched without spaces.
_PERCENT_OF_INDEX = re.compile(rf"{_NUMBER}%?(?:D[OA])?(?:C?DI|SELIC)", re.IGNORECASE)
_INDEX_PLUS_RATE = re.compile(rf"{_INDEXERS}(?:[+-]?{_NUMBER}%?)?|{_NUMBER}%", re.IGNORECASE)


def _read_debentures(source: Source, sink: Sink) -> None:
    if not (named := source.name_matching(_DATED_NAME)):
        cause = "this file's date is only in its name, and the name has none"
        raise BadInput(cause, "name it as ANBIMA does: db210420.txt for 2021-04-20")
    day = parse_date(f"20{named[1]}", "the date in the file's name")
    for row in Table(source, _DEBENTURES).rows(sink):
        with sink.line(row.line):
            _add_quotes(row, day, sink)


def _read_workbook(source: Source, sink: Sink) -> None:
    for sheet in sheets(source):
        day = _date_of(sheet)
        for row in sheet.rows(_DEBENTURES):
            # Footnotes have only a first cell, and the header's second line has none of these.
            if row.get(_INDEX) or row.get(_RATE) or row.get("PU"):
                with sink.line(row.line):
                    try:
                        _add_quotes(row, day, sink)
                    except BadInput as error:
                        raise BadInput(f"sheet {quoted(sheet.name)}: {error}", error.mend) from None


def _date_of(sheet: Sheet) -> date:
    for labels, values in zip(sheet.cells, sheet.cells[1:], strict=False):
        for label, value in zip(labels, values, strict=False):
            if folded(label) == "datadereferencia":
                return parse_date(value, "Data de Referência")
    raise BadInput(f'sheet {quoted(sheet.name)} has no date under "Data de Referência"')


def _read_certificates(source: Source, sink: Sink) -> None:
    for row in Table(source, _CERTIFICATES).rows(sink):
        with sink.line(row.line):
            _add_quotes(row, row.date("Data de Referência"), sink)


def _add_quotes(row: Row, day: date, sink: Sink) -> None:
    time, code = closing_time(day), row.text("Código")
    has_pu, has_rate = (row.get(x).upper() not in _ABSENT for x in ("PU", _RATE))
    pu = row.number("PU") if has_pu else None
    if has_rate:
        if unit := _unit(index := row.get(_INDEX)):
            sink.add(Quote(time, code, unit, row.number(_RATE), "ANBIMA", True))
            _add_what_checks_terms(row, day, unit, sink)
        else:
            cause = f"the index {quoted(index)} of {code} does not show the unit of its rate"
            sink.remark(row.line, f"{cause}; the rate is left out")
    if pu is not None:
        sink.add(Quote(time, code, "price", pu, "ANBIMA", True))


def _add_what_checks_terms(row: Row, day: date, unit: QuoteField, sink: Sink) -> None:
    """A cell that cannot be read is left out: the rate and the PU stand without it."""
    time, code = closing_time(day), row.text("Código")
    for column, field in _FIGURES.items():
        with suppress(ValueError):
            if (value := row.number(column)) > 0:
                sink.add(Quote(time, code, field, value, "ANBIMA", True))
    text = "".join(row.get(_INDEX).split())
    name, figure = re.search(_INDEXERS, text, re.IGNORECASE), re.search(f"-?{_NUMBER}", text)
    if indexer := INDEXER_NAMED.get(folded(name[0]) if name else "pre"):
        with suppress(ValueError):
            contract = row.number_in(figure[0], _INDEX) if figure else None
            rate, percent = (None, contract) if unit == "percent" else (contract, None)
            priced_to = row.date(_PRICED_TO) if row.get(_PRICED_TO)[:1].isdigit() else None
            facts = Remuneration(indexer, rate, percent, priced_to)
            sink.add(Registered(code, facts, day, source="ANBIMA"))


def _unit(index: str) -> QuoteField | None:
    """The indicative rate is in the unit of the contract's own, which is free text.

    >>> [_unit(text) for text in ("107,5% do DI", "DI + 1,6", "IPCA  + 7,86%", "IGP-M")]
    ['percent', 'rate', 'rate', 'rate']
    """
    text = "".join(index.split())
    if _PERCENT_OF_INDEX.fullmatch(text):
        return "percent"
    return "rate" if _INDEX_PLUS_RATE.fullmatch(text) else None


DEBENTURES_READER = Reader("ANBIMA debentures (db)", _DEBENTURES.matches, _read_debentures)
WORKBOOK_READER = Reader(
    "ANBIMA debentures (xls)", lambda source: has_sheet(source, _DEBENTURES), _read_workbook
)
CERTIFICATES_READER = Reader("ANBIMA CRI and CRA", _CERTIFICATES.matches, _read_certificates)

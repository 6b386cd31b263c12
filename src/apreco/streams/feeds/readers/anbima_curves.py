"""ANBIMA's zero curves of federal bonds (ETTJ): the close, by its parameters, and midday's.

Midday's states no time, and is timed 12:00.
"""

import re
from datetime import time
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from apreco.pricers.market.curves import svensson
from apreco.schemas.base import at
from apreco.schemas.codec import validated
from apreco.schemas.events import Curve
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink, closing_time
from apreco.streams.feeds.sections import sections
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.values import folded, parse_date, parse_digits

_PARAMETERS = ("Beta 1", "Beta 2", "Beta 3", "Beta 4", "Lambda 1", "Lambda 2")
_CLOSING = Layout(dict.fromkeys(_PARAMETERS, ()), numeric=_PARAMETERS, official=True)
_VERTICES = Layout(dict.fromkeys(("Vertices", "ETTJ IPCA", "ETTJ PREF"), ()), official=True)
_OTHER_VERTICES = Layout(dict.fromkeys(("Vertices", "Taxa (%a.a.)"), ()), official=True)
_INTRADAY = Layout(
    dict.fromkeys(("Vertices", "Fechamento D -1", "D0"), ()), numeric=("D0",), official=True
)
_NAMES = {"prefixados": "TREASURY_PRE", "ipca": "TREASURY_IPCA"}
_COLUMNS = {"TREASURY_PRE": "ETTJ PREF", "TREASURY_IPCA": "ETTJ IPCA"}
_TITLE = re.compile(r"ettj(prefixados|ipca)aa252")
_MIDDAY = time(12)
_LAST_DIGIT = 0.00011  # Vertices are cut at four decimals.

_Point = tuple[int, float]
_Points = dict[int, _Point]
"""By line."""


def _read_closing(source: Source, sink: Sink) -> None:
    parameters, *others = sections(source, _CLOSING, _VERTICES, _OTHER_VERTICES)
    if [section.layout for section in others] != [_VERTICES, _OTHER_VERTICES]:
        raise BadInput("the file is cut short: its tables of vertices are not all there")
    if folded(corner := parameters.header.cell(0)) == "grupo":  # The text form.
        day = Table(source, _CLOSING).reference_date()
    else:
        day = parse_date(corner, "the date before Beta 1")
    rows = {folded(row.cell(0)): row for row in parameters.rows}
    for label, name in _NAMES.items():
        if (row := rows.get(label)) is None:
            raise BadInput(f"there are no parameters for {label.upper()}")
        points = _points([v for v in others[0].rows if v.get(_COLUMNS[name])], _COLUMNS[name], sink)
        with sink.line(row.line):
            b1, b2, b3, b4, l1, l2 = map(row.number, _PARAMETERS)
            formula = b1, b2, b3, b4, l1, l2
            curve = Curve(closing_time(day), name, (), "ANBIMA", True, svensson=formula)
            validated(curve)
            sink.add(replace(curve, points=_agreeing(points, formula, sink)))


def _agreeing(points: _Points, formula: tuple[float, ...], sink: Sink) -> tuple[_Point, ...]:
    """The file says the same thing twice, so damage to either shows. The fault is the fewer's."""
    rates = svensson.rate_pct(formula, np.array([days for days, _ in points.values()]))
    odd = {
        line: f"the parameters give {rate:.4f} at {days} days, and the file {stated}"
        for (line, (days, stated)), rate in zip(points.items(), rates.tolist(), strict=True)
        if not abs(rate - stated) <= _LAST_DIGIT
    }
    if 2 * len(odd) > len(points):
        raise BadInput(odd[min(odd)])
    for line, cause in odd.items():
        sink.refuse(BadInput(cause, line=line))
    return tuple(point for line, point in points.items() if line not in odd)


def _read_intraday(source: Source, sink: Sink) -> None:
    found = sections(source, _INTRADAY)
    if len(found) < len(_NAMES):
        raise BadInput("the file is cut short or has lost a header: it must hold two curves")
    for section in found:
        points = tuple(_points(section.rows, "D0", sink).values())
        with sink.line(section.header.line):
            pairs = ((_TITLE.fullmatch(folded(a)), b) for a, b in pairwise(section.titles))
            named, day = next((pair for pair in pairs if pair[0]), (None, ""))
            if not named:
                raise BadInput("no curve's title, followed by its date, comes before this header")
            moment = at(parse_date(day, "the date under the title"), _MIDDAY)
            sink.add(Curve(moment, _NAMES[named[1]], points, "ANBIMA"))


def _points(rows: list[Row], column: str, sink: Sink) -> _Points:
    points = {}
    for row in rows:
        with sink.line(row.line):
            days = re.sub(r"[.,](?=\d{3}$)", "", row.get("Vertices"))
            if not (term := parse_digits(days, "the vertex")):
                raise BadInput("the vertex is of no days")
            points[row.line] = term, row.number(column)
    return points


CLOSING_READER = Reader("ANBIMA ETTJ", _CLOSING.matches, _read_closing)
INTRADAY_READER = Reader("ANBIMA intraday ETTJ", _INTRADAY.matches, _read_intraday)

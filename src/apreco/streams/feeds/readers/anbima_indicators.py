"""ANBIMA's sheet of indicators: the latest fixings, index numbers and projections."""

import re
from datetime import date

from apreco.pricers.conventions.index_releases import released_by
from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import MONTHS, folded, parse_code, parse_date, parse_number
from apreco.streams.feeds.workbook import sheets

_STAMP = re.compile(r"Data e Hora da .ltima Atualiza..o\W*([\d/]+)", re.IGNORECASE)
# Each label ends in the number of a footnote.
_DAILY = {
    "taxaselicdobc": "SELIC",
    "dib": "CDI",
    "dolarcomercialvenda": "PTAX_USD",
    "eurovenda": "PTAX_EUR",
    "tr": "TR",
}
_INDEX = re.compile(r"(IGP-M|IPCA)\d?(?: \(|$)")
_MONTH = re.compile(r"\((\w{3})/(\d\d)\)")


def _updated_on(source: Source) -> str | None:
    found = sheets(source)
    stamp = _STAMP.match("".join(found[0].cells[0])) if found else None
    return stamp[1] if stamp else None


def _read(source: Source, sink: Sink) -> None:
    updated = parse_date(_updated_on(source) or "", "the date of the last update")
    count = 0
    for line, cells in enumerate(sheets(source)[0].cells, start=1):
        label, detail, value = [*cells, "", "", ""][:3]
        with sink.line(line):
            if series := _DAILY.get(folded(label).rstrip("0123456789")):
                day = parse_date(detail, "the date")
                sink.add(Fixing(series, day, parse_number(value, series, None), source="ANBIMA"))
                count += 1
            elif index := _INDEX.match(label):
                series = index[1].replace("-", "")
                sink.add(_monthly(series, f"{label} {detail}", value, updated))
    if not count:
        raise BadInput("the sheet has no Selic, DI or PTAX row")


def _monthly(series: str, label: str, value: str, updated: date) -> Fixing:
    """The sheet shows only that a value was out by the day of its update."""
    if not (named := _MONTH.search(label)):
        raise BadInput(f"{quoted(label)} names no month")
    month = date(2000 + int(named[2]), parse_code(named[1], "the month", MONTHS), 1)
    number = parse_number(value, series, None)
    if "projecao" in folded(label):
        return Fixing(f"{series}_PROJECTION", month, number, updated, source="ANBIMA")
    if "numeroindice" not in folded(label):
        raise BadInput(f"{quoted(label)} is neither an index number nor a projection")
    is_early = updated < released_by(series, month)
    return Fixing(series, month, number, updated if is_early else None, source="ANBIMA")


READER = Reader("ANBIMA indicators (xls)", lambda source: bool(_updated_on(source)), _read)

"""IBGE's workbook of the IPCA's history: an index number for each month."""

from datetime import date

from apreco.pricers.conventions.calendars import add_months
from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import MONTHS, folded, parse_code, parse_digits
from apreco.streams.feeds.workbook import has_sheet, sheets

_LAYOUT = Layout(dict.fromkeys(("ANO", "MÊS", "NÚMERO ÍNDICE"), ()), official=True)
_TITLE = "seriehistoricadoipca"


def _read(source: Source, sink: Sink) -> None:
    sheet = next(sheet for sheet in sheets(source) if sheet.header(_LAYOUT))
    # The INPC and the IPCA-15 come in this very layout.
    if not any(folded(cell) == _TITLE for cells in sheet.cells for cell in cells):
        raise BadInput('the title is not "Série Histórica do IPCA"', "give the IPCA's workbook")
    last: date | None = None
    for row in sheet.rows(_LAYOUT):
        if folded(row.get("MÊS")) in ("", "mes"):  # Each page repeats the title and the header.
            continue
        with sink.line(row.line):
            expected = last = last and add_months(last, 1)
            number = parse_code(row.get("MÊS"), "the month", MONTHS)
            # The year stands only on January's row.
            stated = row.get("ANO") or (str(expected.year) if expected else "")
            last = date(parse_digits(stated[:5], "the year"), number, 1)
            if expected not in (None, last):  # The years of the rows after it are in doubt too.
                sink.refuse_file(BadInput(f"{last:%Y-%m} comes where {expected:%Y-%m} should"))
            sink.add(Fixing("IPCA", last, row.number("NÚMERO ÍNDICE"), source="IBGE"))
    if last is None:
        raise BadInput("there is a header but no rows")


READER = Reader("IBGE IPCA history (xls)", lambda source: has_sheet(source, _LAYOUT), _read)

"""ANBIMA's daily VNA of indexed federal bonds, with the projections behind it.

A `P` row gives a projection, which counts from its "Válido a partir de". An `F` row gives the final
change, by which the month's index number is worked back from the VNA.
"""

from datetime import date

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.events import Fixing
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table

_LAYOUT = Layout(
    required=dict.fromkeys(("Titulo", "VNA", "Índice", "Ref", "Válido a partir de"), ()),
    numeric=("VNA", "Índice"),
    official=True,
    shortest_row=4,  # The LFT's row stops at its index.
)
_VNA_SERIES = {"NTN-B": "VNA_NTNB", "NTN-C": "VNA_NTNC", "LFT": "VNA_LFT"}
# The index, and the day of the month on which a period of indexation starts.
_PROJECTIONS = {"NTN-B": ("IPCA", 15), "NTN-C": ("IGPM", 1)}


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, _LAYOUT)
    day = table.reference_date()
    # The NTN-B has a row for each of its two Selic codes, which must say the same.
    seen: set[Fixing] = set()
    for row in table.rows(sink):
        with sink.line(row.line):
            for fixing in _fixings(row, day):
                if fixing not in seen:
                    seen.add(fixing)
                    sink.add(fixing)


def _fixings(row: Row, day: date) -> list[Fixing]:
    bond = row.text("Titulo").upper()
    if bond not in _VNA_SERIES:
        raise BadInput(f"{quoted(bond)} is not a bond with a VNA")
    fixings = [Fixing(_VNA_SERIES[bond], day, row.number("VNA"), source="ANBIMA")]
    if bond in _PROJECTIONS:
        kind, valid_from = row.text("Ref").upper(), row.date("Válido a partir de")
        if kind not in ("P", "F"):
            raise BadInput(f"Ref {quoted(kind)} is neither P (projection) nor F (final)")
        series, anniversary = _PROJECTIONS[bond]
        if kind == "P":
            month = _projected_month(day, valid_from, anniversary)
            projection = f"{series}_PROJECTION", month, row.number("Índice"), valid_from
            fixings.append(Fixing(*projection, source="ANBIMA"))
        else:  # The month's index is out, whatever day the series gives for it.
            fixings.append(Fixing(f"{series}_FINAL", day, row.number("Índice"), source="ANBIMA"))
    return fixings


def _projected_month(day: date, valid_from: date, anniversary: int) -> date:
    """The month in which the period that a projection is used for starts."""
    start = day.replace(day=anniversary)
    if start > day:
        start = add_months(start, -1)
    # On a period's first business day nothing of it has accrued: the row tells of the last one.
    if valid_from < start and day <= calendar_on(day).following(start):
        start = add_months(start, -1)
    return start.replace(day=1)


READER = Reader("ANBIMA VNA", _LAYOUT.matches, _read)

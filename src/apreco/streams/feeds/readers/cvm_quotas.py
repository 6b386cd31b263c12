"""CVM's daily report of funds (inf_diario): each class's quota, day by day.

A quota is a fixing, so it makes no trading day and puts no fund in the book.
"""

from collections.abc import Iterable

from apreco.schemas.events import Entry, Fixing, Instrument, Position
from apreco.schemas.series import fund_code, series_of
from apreco.schemas.terms import Quota
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Table

_LAYOUT = Layout(
    required={"CNPJ_FUNDO_CLASSE": ("CNPJ_FUNDO",), "DT_COMPTC": (), "VL_QUOTA": ()},
    optional={"ID_SUBCLASSE": (), "TP_FUNDO_CLASSE": ("TP_FUNDO",)},
    numeric=("VL_QUOTA",),
    official=True,
)


def _read(source: Source, sink: Sink) -> None:
    quotas: list[tuple[Fixing, int, bool]] = []
    for row in Table(source, _LAYOUT).rows(sink, usual_mark="."):
        with sink.line(row.line):
            name = "/".join(filter(None, [row.text("CNPJ_FUNDO_CLASSE"), row.get("ID_SUBCLASSE")]))
            if not (code := fund_code(name.upper())):
                raise BadInput(f"{quoted(name)} is not a fund's CNPJ")
            # A zero would write a holding off, where the fund may only have no quotas issued.
            if row.get("VL_QUOTA") and (quota := row.number("VL_QUOTA")):
                series = series_of("QUOTA", code)
                fixing = Fixing(series, row.date("DT_COMPTC"), quota, source="CVM")
                quotas.append((fixing, row.line, row.get("TP_FUNDO_CLASSE").startswith("CLASSE")))
    # While it adapts to CVM 175, a fund may report a day both as it was and as the class it is.
    of_classes = {(x.series, x.date): x.value for x, _, is_class in quotas if is_class}
    outranked: dict[str, int] = {}
    for fixing, line, is_class in quotas:
        if is_class or of_classes.get((fixing.series, fixing.date), fixing.value) == fixing.value:
            with sink.line(line):
                sink.add(fixing)
        else:
            outranked.setdefault(fixing.series.partition(":")[2], line)
    sink.remark_on(
        outranked, "{}: a day has one quota as a fund and another as a class; the class's is used"
    )


def _of_the_book(quotas: list[Entry], everything: Iterable[Entry]) -> list[Entry]:
    """Those of the funds that the input holds or defines. With no position in it, all.

    The file has every fund in the country, and a fixing stays in the log for good.
    """
    names, has_book = set(), False
    for event, _ in everything:
        if isinstance(event, Position):
            names.add(event.instrument)
            has_book = True
        elif isinstance(event, Instrument) and isinstance(event.terms, Quota):
            names.add(event.terms.cnpj or event.id)
    wanted = {series_of("QUOTA", code) for code in map(fund_code, names) if code}
    if not has_book:
        return quotas
    return [e for e in quotas if isinstance(e.event, Fixing) and e.event.series in wanted]


READER = Reader("CVM daily quotas (inf_diario)", _LAYOUT.matches, _read, narrowed=_of_the_book)

"""The market's words for private credit's terms, beside the columns that its schema gives.

A paper's terms are on any of its rows, and each row may also hold one event of its schedule.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from msgspec.structs import asdict

from apreco.schemas.events import Event
from apreco.schemas.terms.credit import ANBIMA_PRODUCTS, OVERNIGHT, Scheduled
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.sheets.cells import value_in
from apreco.streams.feeds.sheets.drafts import Draft, Item
from apreco.streams.feeds.sheets.forms import Column, form_of
from apreco.streams.feeds.sheets.reading import Papers
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.typed import credit_words as words
from apreco.streams.feeds.typed import holdings, plausible
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.values import folded

_FORM = form_of("credit")
_DERIVED = [each for each in _FORM.columns if each.name not in ("id", "isin")]
_IN_WORDS = ("indexer", "rate", "purchase_rate")
_EVENT = form_of("schedule").column("event")
_LABELS: Mapping[str, tuple[str, ...]] = {
    "proxy": ("proxy_instrument",),
    "indexer": ("indexador", "índice", "index", "correção"),
    "face": (
        *("valor nominal", "VNE", "valor nominal unitário", "valor nominal de emissão"),
        *("pu de emissão", "pu emissão", "valor de emissão", "valor de face", "face value"),
    ),
    "start": (
        *("início", "início da rentabilidade", "data de início", "data início", "start date"),
        *("data de emissão", "data emissão", "emissão", "issue date"),
    ),
    "maturity": (*holdings.MATURITY, *holdings.COLUMNS["maturity"]),
    "rate": ("spread", "CDI +", "DI +", "sobretaxa"),
    "percent": (
        *("percentual", "% CDI", "% do CDI", "% DI", "% indexador", "% do indexador"),
        *("percentual do CDI", "percentual do indexador", "taxa % CDI"),
    ),
    "remuneration": (
        *("taxa", "remuneração", "taxa de emissão", "taxa emissão", "taxa de juros"),
        *("taxa contratada", "coupon rate", "interest rate"),
    ),
    "interest": (
        *("pagamento de juros", "periodicidade de juros", "periodicidade dos juros"),
        *("frequência de juros", "frequência do cupom", "periodicidade do cupom"),
        *("coupon frequency", "interest frequency", "payment frequency"),
        *("periodicidade", "frequência", "frequency"),
    ),
    "coupon": ("juros", "cupom"),
    "amortisation": (
        *("amortização", "amortization", "periodicidade de amortização"),
        *("periodicidade da amortização", "frequência de amortização"),
        *("amortisation frequency", "amortization frequency"),
    ),
    "amortisation_months": ("amortization_months",),
    "first_interest": (
        *("primeiro juros", "primeiro pagamento de juros", "primeiro cupom", "first coupon"),
    ),
    "first_amortisation": ("primeira amortização", "início da amortização", "first amortization"),
    "day_count": ("base", "base de cálculo", "convenção", "contagem de dias", "basis"),
    "kind": ("tipo", "type", "tipo de ativo"),
    **holdings.PURCHASE,
    "currency": holdings.COLUMNS["currency"],
}
COLUMNS = {
    **_LABELS,
    **{x.name: (*_LABELS.get(x.name, ()), *filter(None, [x.portuguese])) for x in _DERIVED},
}
"""Every column of a paper's terms, with its other labels."""
NUMERIC = (
    *("remuneration", "coupon"),
    *(each.name for each in _DERIVED if each.type in ("number", "percent")),
)
DOUBTS = Doubts(
    rf"{SCALING}|juros|cupo|coupon|interest|amort|carenc|grace|periodic|frequ|pagamento|pgto|payment"
    "|tax|rate|spread|remuner|index|indice|percent|cdi|base|basis|day|capitaliz|incorpor|repact"
    "|call|resgate|conver|compra|aquisi|purchase|defasag|lag|anivers|inicio|start|fluxo",
    {"frequency": words.FREQUENCIES, "currency": FOREIGN_CURRENCIES},
)
_FORMULAS = ("indexer", "rate", "remuneration")
_FREQUENCIES = {"interest": "interest", "coupon": "interest", "amortisation": "amortisation"}


def is_plausible(_row: Row, column: str, value: float) -> bool:
    if column == "face":  # Of 1.000 nothing can be said: some papers are issued at R$ 1.
        return value == round(value, 2) or value > 1000
    is_in_percent = column in ("value", "remuneration", "coupon") or column.endswith(
        ("rate", "percent", "spread", "premium")
    )
    return not is_in_percent or plausible.is_percentage(value)


LAYOUT = Layout(
    required={
        "id": ("código", "ativo", "instrument"),
        "indexer": ("indexador",),
        "face": ("valor nominal", "VNE"),
        "start": ("início", "início da rentabilidade"),
        "maturity": ("vencimento",),
    },
    optional={
        **{x.name: () for x in _DERIVED if not x.is_required},
        "rate": ("spread",),
        "percent": ("percentual",),
        "remuneration": ("taxa",),
        "isin": ("código ISIN",),
        "event_date": ("date", "data", "data do evento"),
        "event": ("evento",),
        "value": ("valor",),
    },
    numeric=("value", *NUMERIC),
    other_labels={**COLUMNS, "id": ("ticker", "papel", "código do ativo", "instrumento", "título")},
    doubts=replace(DOUBTS, label=rf"{DOUBTS.label}|quantidade$|qtde?$|qty$|quantity$"),
    is_plausible=is_plausible,
)


class Terms(Draft):
    _may_be_percent = False
    """Its spread of 1.1 may be 110% of the index, typed as a fraction."""

    def take(self, row: Row, columns: Sequence[Column]) -> None:
        holdings.check_in_reais(row, "paper")
        is_bought = not holdings.is_lot(row)  # A lot's purchase is not that of the paper.
        for column in (x for x in columns if is_bought or "purchase" not in x.path):
            if column.path and column.name not in _IN_WORDS and row.has(column.name):
                self.set(column.path, value_in(row, column), row, column.name)
        product = _FORM.column("product").meanings.get(folded(row.get("kind")))
        if product and not row.has("product"):
            self._set("product", product, row, "kind")
        formulas = list(filter(row.has, _FORMULAS))
        for name in filter(row.has, _FREQUENCIES):
            if name != "amortisation" and "%" in row.get(name):  # It is the coupon itself.
                formulas.append(name)
            else:
                self._set(f"{_FREQUENCIES[name]}_months", words.months_in(row, name), row, name)
        self._take_remuneration(row, {name: words.formula_in(row, name) for name in formulas})
        if is_bought:
            self._take_purchase(row)
        if any(map(row.get, ("event_date", "event", "value"))):
            value = row.percentage("value") if row.get("value") else None
            event: Any = row.date("event_date"), value_in(row, _EVENT), value
            item = Item(self.sink, row.line, asdict(Scheduled(*event)))
            self.lists["terms", "schedule"].append(item)

    def _set(self, name: str, value: object, row: Row, column: str) -> None:
        self.set(("terms", *name.split(".")), value, row, column)

    def _has(self, *names: str) -> bool:
        return any(("terms", name) in self.fields for name in names)

    @property
    def _indexer(self) -> str:
        return str(self.fields.get(("terms", "indexer"), ""))

    def _take_remuneration(self, row: Row, formulas: dict[str, dict[str, Any]]) -> None:
        for column, formula in formulas.items():
            for name in filter(formula.__contains__, ("indexer", "percent", "rate")):
                self._set(name, formula[name], row, column)
        indexer, said = self._indexer, formulas.get("indexer", {})
        for column, formula in formulas.items():
            if (figure := formula.get("figure")) is None:
                continue
            name = "rate"
            if column == "indexer":
                raise BadInput(f"indexer {quoted(row.get(column))} names no index")
            if column != "rate" and "is_spread" not in said:
                name = "percent" if "is_percent" in said else words.field_for(figure, indexer)
            if name == "rate" and not formula["has_sign"]:
                words.check_not_fraction(figure, indexer, "rate")
                is_bare = column != "rate" and "is_spread" not in said and not row.has("percent")
                self._may_be_percent |= is_bare and indexer in OVERNIGHT and 0.8 <= figure <= 1.5
            self._set(name, figure, row, column)

    def _take_purchase(self, row: Row) -> None:
        if row.has("purchase_rate"):
            name, figure = words.purchase_in(row, self._indexer)
            self._set(f"purchase.{name}", figure, row, "purchase_rate")
        elif row.has("purchase_price") and not any(
            map(row.has, ("purchase_percent", "purchase_spread"))
        ):
            mend = "give purchase_rate or purchase_percent, or ignore it with --ignore-column"
            raise BadInput("a purchase price does not give the paper's market terms", mend)

    def event(self) -> Event:
        self.fields.setdefault(("terms", "maturity"), None)  # An LFSC has none.
        self.check_filled()
        wanted = ("rate", "percent") if self._indexer in OVERNIGHT else ("rate",)
        if not self._has(*wanted):  # A forgotten cell must not pass as a default.
            cause = f"{self.name} has no {' or '.join(wanted)}"
            raise BadInput(cause, "fill it in, even if it is 0")
        if [path[-1] for path in self.fields if "purchase" in path] == ["date"]:
            del self.fields["terms", "purchase", "date"]  # It was bought at its own terms.
        return super().event()

    def remarks(self) -> Iterator[str]:
        is_told = self.lists or self._has("interest_months")
        if self.fields.get(("terms", "product")) in ANBIMA_PRODUCTS and not is_told:
            cause = "no coupon dates are given for {}, so all is paid at maturity"
            yield f"{cause}; add a column interest"
        if self._may_be_percent:
            yield "the rate of {} is read as a spread; if 1.1 stands for 110% of CDI, write 110%"


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, LAYOUT)
    sink.may_be_empty = source.cells is not None  # As a blank sheet of a workbook is.
    Papers("credit", table.columns, sink, Terms).read(table.rows(sink))


READER = LAYOUT.users_reader(
    "credit terms (id,indexer,face,start,maturity)", _read, has_typed_terms=True
)

"""Private credit's terms and schedules, as an analyst keeps them in a spreadsheet.

A paper's terms are on any of its rows, and each row may also hold one event of its schedule.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, get_args

import msgspec

from apreco.schemas.base import at
from apreco.schemas.events import Instrument
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import (
    ANBIMA_PRODUCTS,
    OVERNIGHT,
    DayCount,
    EventKind,
    Product,
    Scheduled,
)
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.reader import Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Layout, Row, Table
from apreco.streams.feeds.typed import credit_words as words
from apreco.streams.feeds.typed import holdings, plausible
from apreco.streams.feeds.typed.columns import FOREIGN_CURRENCIES, SCALING, Doubts
from apreco.streams.feeds.values import folded

_Cell = Callable[[Row, str], Any]


def _one_of(*choices: str, **aliases: str) -> _Cell:
    """In any case, and with or without accents and punctuation."""
    meanings = {folded(each): each for each in choices} | aliases

    def read(row: Row, name: str) -> str:
        if (meaning := meanings.get(folded(row.text(name)))) is None:
            raise BadInput(f"{name} {quoted(row.get(name))} is not one of {', '.join(choices)}")
        return meaning

    return read


def _whole(row: Row, name: str) -> int:
    if (number := row.number(name)) % 1:
        raise BadInput(f"{name} {quoted(row.get(name))} is not a whole number")
    return int(number)


def _months(row: Row, name: str) -> int | None:
    return _whole(row, name) if row.is_number(name) else words.months_in(row, name)


_PRODUCTS = {
    **dict.fromkeys(("debentures", "deb"), "DEBENTURE"),
    "letrafinanceira": "LF",
    "notacomercial": "NC",
    "notapromissoria": "NP",
    "compromissada": "REPO",
}
_KNOWN_PRODUCTS = {folded(each): each for each in get_args(Product)} | _PRODUCTS
_DAY_COUNTS = {
    **dict.fromkeys(("252", "du252", "bus252", "uteis252", "diasuteis"), "business/252"),
    **dict.fromkeys(("dc360", "act360", "corridos360"), "actual/360"),
    **dict.fromkeys(("365", "dc365", "act365", "corridos365"), "actual/365"),
}
_EVENT = _one_of(
    *get_args(EventKind),
    juros="interest",
    incorporacao="capitalisation",
    capitalization="capitalisation",
    amortizacao="amortisation",
    amortization="amortisation",
    recompra="call",
    repactuacao="reset",
)

# Each column's reader, and its other labels. A dot leads into a part of the terms.
_TERMS: Mapping[str, tuple[_Cell, *tuple[str, ...]]] = {
    "face": (Row.number, "valor nominal", "VNE"),
    "start": (Row.date, "início", "início da rentabilidade"),
    "maturity": (Row.date, "vencimento"),
    "percent": (Row.percentage, "percentual"),
    "product": (_one_of(*get_args(Product), **_PRODUCTS), "produto"),
    "day_count": (_one_of(*get_args(DayCount), **_DAY_COUNTS),),
    "decimals": (_whole,),
    "interest_factor": (_one_of("direct", "by_period"),),
    "interest_months": (_months,),
    "first_interest": (Row.date,),
    "amortisation_months": (_months,),
    "first_amortisation": (Row.date,),
    "amortisation_of": (_one_of("face", "balance", saldo="balance"),),
    "anniversary": (_whole, "aniversário"),
    "lag": (_whole, "defasagem"),
    "pro_rata": (_one_of("business", "calendar", "none"),),
    "unpublished": (_one_of("projection", "last_change", "no_change"),),
    "issuer": (Row.text, "emissor"),
    "rating": (Row.text,),
    "early_redemption": (Row.answer, "cláusula S"),
    "units": (Row.number,),
    "purchase.date": (Row.date,),
    "purchase.percent": (Row.percentage,),
    "purchase.spread": (Row.percentage,),
    "proxy.instrument": (Row.text, "proxy"),
    "proxy.premium": (Row.percentage,),
    "conversion.underlying": (Row.text,),
    "conversion.shares": (Row.number,),
    "conversion.price": (Row.number,),
    "conversion.date": (Row.date,),
    "as_of": (Row.date,),
}
_COLUMN_OF = {name: name.replace(".", "_") for name in _TERMS}
_NEEDED = ("indexer", "face", "start")
COLUMNS: Mapping[str, tuple[str, ...]] = {
    **{_COLUMN_OF[name]: each[1:] for name, each in _TERMS.items()},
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
"""Every column of a paper's terms, with its other labels."""
NUMERIC = (
    *("rate", "remuneration", "coupon", "purchase_rate"),
    *(_COLUMN_OF[k] for k, x in _TERMS.items() if x[0] in (Row.number, Row.percentage)),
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


_LAYOUT = Layout(
    required={
        "id": ("código", "ativo", "instrument"),
        "indexer": ("indexador",),
        **{name: _TERMS[name][1:] for name in ("face", "start", "maturity")},
    },
    optional={
        **{_COLUMN_OF[k]: x[1:] for k, x in _TERMS.items() if k not in (*_NEEDED, "maturity")},
        "rate": ("spread",),
        "remuneration": ("taxa",),
        "purchase_rate": (),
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


@dataclass
class _Paper:
    line: int
    fields: dict[str, Any] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    """Where each field was first given."""
    schedule: list[tuple[int, Scheduled]] = field(default_factory=list)
    has_bad_row: bool = False
    may_be_percent: bool = False
    """Its spread of 1.1 may be 110% of the index, typed as a fraction."""

    def take(self, row: Row, plain: list[tuple[str, str]], is_bought: bool) -> None:
        """`plain` has each of `_TERMS` that the table gives, and its column."""
        holdings.check_in_reais(row, "paper")
        for name, column in plain:
            if row.has(column) and (is_bought or not name.startswith("purchase")):
                self._set(name, _TERMS[name][0](row, column), row, column)
        kind = row.get("kind")
        if kind and not row.has("product") and (product := _KNOWN_PRODUCTS.get(folded(kind))):
            self._set("product", product, row, "kind")
        formulas = list(filter(row.has, _FORMULAS))
        for column in filter(row.has, _FREQUENCIES):
            if column != "amortisation" and "%" in row.get(column):  # It is the coupon itself.
                formulas.append(column)
            else:
                months = words.months_in(row, column)
                self._set(f"{_FREQUENCIES[column]}_months", months, row, column)
        self._take_remuneration(row, {name: words.formula_in(row, name) for name in formulas})
        if is_bought:
            self._take_purchase(row)
        if any(map(row.get, ("event_date", "event", "value"))):
            value = row.percentage("value") if row.get("value") else None
            event = Scheduled(row.date("event_date"), _EVENT(row, "event"), value)
            self.schedule.append((row.line, event))

    def _set(self, name: str, value: object, row: Row, column: str) -> None:
        line = self.lines.setdefault(name, row.line)
        if self.fields.setdefault(name, value) != value:
            cause = f"{name} {quoted(row.get(column))} differs from that of line {line}"
            raise BadInput(cause, "give a paper's terms once, or alike on all its rows")

    def _take_remuneration(self, row: Row, formulas: dict[str, dict[str, Any]]) -> None:
        for column, formula in formulas.items():
            for name in filter(formula.__contains__, ("indexer", "percent", "rate")):
                self._set(name, formula[name], row, column)
        indexer, said = self.fields.get("indexer", ""), formulas.get("indexer", {})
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
                self.may_be_percent |= is_bare and indexer in OVERNIGHT and 0.8 <= figure <= 1.5
            self._set(name, figure, row, column)

    def _take_purchase(self, row: Row) -> None:
        if row.has("purchase_rate"):
            name, figure = words.purchase_in(row, self.fields.get("indexer", ""))
            self._set(f"purchase.{name}", figure, row, "purchase_rate")
        elif row.has("purchase_price") and not any(
            map(row.has, ("purchase_percent", "purchase_spread"))
        ):
            mend = "give purchase_rate or purchase_percent, or ignore it with --ignore-column"
            raise BadInput("a purchase price does not give the paper's market terms", mend)

    def instrument(self, name: str) -> Instrument:
        if lacking := [each for each in _NEEDED if each not in self.fields]:
            raise BadInput(f"{name} has no {' or '.join(lacking)}", "fill it in, or correct the id")
        wanted = ("rate", "percent") if self.fields["indexer"] in OVERNIGHT else ("rate",)
        if self.fields.keys().isdisjoint(wanted):  # A forgotten cell must not pass as a default.
            raise BadInput(f"{name} has no {' or '.join(wanted)}", "fill it in, even if it is 0")
        terms: dict[str, Any] = {"schedule": [event for _, event in self.schedule]}
        for column, value in self.fields.items():
            part, _, key = column.rpartition(".")
            (terms.setdefault(part, {}) if part else terms)[key] = value
        if terms.get("purchase", {}).keys() == {"date"}:  # Then it was bought at its own terms.
            del terms["purchase"]
        as_of: date | None = terms.pop("as_of", None)
        try:
            converted = msgspec.convert(msgspec.to_builtins(terms), Credit)
        except msgspec.ValidationError as error:
            raise BadInput(f"{name}: {error}", line=self._line_of(str(error))) from None
        return Instrument(name, converted, at(as_of) if as_of else None)

    def _line_of(self, message: str) -> int:
        """That of the field or the event which a message names."""
        if path := re.search(r"`\$\.(?:schedule\[(\d+)\]|([\w.]+))", message):
            return self.schedule[int(path[1])][0] if path[1] else self.lines.get(path[2], self.line)
        named = re.search(r"\d{4}-\d\d-\d\d", message)
        lines = [line for line, each in self.schedule if named and str(each.date) == named[0]]
        return lines[-1] if lines else self.line


class Papers:
    """Gathers the terms of a table that has these `columns`."""

    def __init__(self, columns: Collection[str]) -> None:
        self._plain = [(name, column) for name, column in _COLUMN_OF.items() if column in columns]
        self._papers: dict[str, _Paper] = {}

    def take(self, name: str, row: Row, is_bought: bool = True) -> None:
        """With `is_bought`, the row's purchase is the paper's, and not that of one lot."""
        paper = self._papers.setdefault(name, _Paper(row.line))
        try:
            paper.take(row, self._plain, is_bought)
        except ValueError:
            paper.has_bad_row = True  # What else looks wrong with it may only follow from this.
            raise

    def add_to(self, sink: Sink) -> None:
        bullets, spreads = {}, {}
        for name, paper in self._papers.items():
            if not paper.has_bad_row:
                with sink.line(paper.line):
                    sink.add(paper.instrument(name))
            is_told = paper.schedule or "interest_months" in paper.fields
            if paper.fields.get("product") in ANBIMA_PRODUCTS and not is_told:
                bullets[name] = paper.line
            if paper.may_be_percent:
                spreads[name] = paper.line
        sink.remark_on(
            bullets,
            "no coupon dates are given for {}, so all is paid at maturity; add a column interest",
        )
        sink.remark_on(
            spreads, "the rate of {} is read as a spread; if 1.1 stands for 110% of CDI, write 110%"
        )


def _read(source: Source, sink: Sink) -> None:
    table = Table(source, _LAYOUT)
    papers, isins = Papers(table.columns), dict[str, tuple[str, int]]()
    for row in table.rows(sink):
        with sink.line(row.line):
            name = row.text("id")
            sink.add_isin(stated := row.get("isin"), name)
            if stated and (isin := holdings.real_isin(stated)):
                first, line = isins.setdefault(name, (isin, row.line))
                if first != isin:
                    cause = f"the ISIN of {quoted(name)} is {isin} here and {first} on line {line}"
                    raise BadInput(cause, "give each paper a name of its own")
            papers.take(name, row)
    papers.add_to(sink)


READER = _LAYOUT.users_reader(
    "credit terms (id,indexer,face,start,maturity)", _read, has_typed_terms=True
)

"""CVM's monthly portfolios (CDA): what each fund held, at its administrator's values.

A month comes in several files: one for each block of assets, and one of net assets.

Net assets that no row accounts for are the unpriced holding `CNPJ/undisclosed`. With no number of
quotas, a quota of another fund in the files is unpriced unless one fund is singled out.
"""

import re
import unicodedata
from datetime import date
from decimal import Decimal
from functools import lru_cache

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import calendar_on
from apreco.pricers.conventions.rounding import decimal_of
from apreco.streams.feeds.administrators.instruments import SELIC_CODES, cnpj_of, future
from apreco.streams.feeds.administrators.portfolio import Item, Portfolio
from apreco.streams.feeds.errors import BadInput, printable, quoted
from apreco.streams.feeds.layout import Layout
from apreco.streams.feeds.reader import Reader, Sink
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.table import Row, Table
from apreco.streams.feeds.values import folded

_FUND, _QUANTITY, _VALUE = "CNPJ_FUNDO_CLASSE", "QT_POS_FINAL", "VL_MERC_POS_FINAL"
_NET_ASSETS = "VL_PATRIM_LIQ"
_DESCRIPTION = (
    *("CD_SELIC", "DS_SWAP", "DS_ATIVO", "EMISSOR", "CD_ATIVO", "CD_ATIVO_BV_MERC", "DT_VENC"),
    *("CD_INDEXADOR_POSFX", "PR_INDEXADOR_POSFX", "PR_CUPOM_POSFX", "PR_TAXA_PREFX"),
)
_KEY = {_FUND: ("CNPJ_FUNDO",), "DT_COMPTC": ()}
_HOLDINGS = Layout(
    required={**_KEY, "TP_APLIC": (), _VALUE: ()},
    optional={
        **dict.fromkeys((_QUANTITY, _NET_ASSETS, "TP_NEGOC", "ID_SUBCLASSE", *_DESCRIPTION), ()),
        "CNPJ_FUNDO_CLASSE_COTA": ("CNPJ_FUNDO_COTA",),
        "CPF_CNPJ_EMISSOR": (),
    },
    numeric=(_VALUE, _QUANTITY),
    official=True,
)
_TOTALS = Layout(
    {**_KEY, "DENOM_SOCIAL": (), _NET_ASSETS: ()}, numeric=(_NET_ASSETS,), official=True
)

_KINDS = {
    "Disponibilidades": ("BRL", 1),
    "Valores a receber": ("BRL:receivable", 1),
    "Valores a pagar": ("BRL:payable", -1),
    "Títulos Públicos": ("bond", 1),
    "Cotas de Fundos": ("quota", 1),
    "Ações": ("code", 1),
    "Ações e outros TVM cedidos em empréstimo": ("code", 1),
    "Obrigações por ações e outros TVM recebidos em empréstimo": ("code", -1),
    "Brazilian Depository Receipt - BDR": ("code", 1),
    "Certificado ou recibo de depósito de valores mobiliários": ("code", 1),
    "Outros valores mobiliários registrados na CVM objeto de oferta pública": ("code", 1),
    "Debêntures": ("code", 1),
    "Opções - Posições titulares": ("code", 1),
    "Opções - Posições lançadas": ("code", -1),
    "Mercado Futuro - Posições compradas": ("future", 1),
    "Mercado Futuro - Posições vendidas": ("future", -1),
    "Diferencial de swap a pagar": ("other", -1),
    "Obrigações por compra a termo a pagar": ("other", -1),
    "Outras operações passivas e exigibilidades": ("other", -1),
}
"""By `TP_APLIC`: what names the holding, and its sign. What is owed is published as positive."""
_FUTURE = re.compile(r"(?:FUT )?([A-Z][A-Z0-9]{2})(?:/|FUT)?([FGHJKMNQUVXZ]\d\d)")
_LONGEST_NAME = 150


def _without_accented(label: str) -> str:
    """Copies that passed through the wrong encoding have lost their accented letters."""
    return folded(unicodedata.normalize("NFC", label).encode("ascii", "ignore").decode())


_BY_SPELLING = {
    spelt(x): kind for x, kind in _KINDS.items() for spelt in (folded, _without_accented)
}


@lru_cache(maxsize=256)
def _kind(label: str) -> tuple[str, int]:
    return _BY_SPELLING.get(folded(label), ("other", 1))


@lru_cache(maxsize=64)
def _priced_on(month_end: date) -> date:
    calendar = calendar_on(month_end)
    return month_end if calendar.is_business_day(month_end) else calendar.before(month_end)


def _read(source: Source, sink: Sink) -> None:
    layout = _HOLDINGS if _HOLDINGS.matches(source) else _TOTALS
    found: dict[tuple[str, date], Portfolio] = {}
    table = Table(source, layout)

    def portfolio(fund: str, day: date, line: int) -> Portfolio:
        if (fund, day) not in found:
            found[fund, day] = Portfolio(fund, day, (source.name, line), is_part=True)
        return found[fund, day]

    faults: list[tuple[int, ValueError]] = []
    sink.set_aside, whole = faults, 0
    for row in table.rows(sink, usual_mark="."):
        with sink.line(row.line):
            if not (fund := cnpj_of(row.text(_FUND))):
                raise BadInput(f"{quoted(row.get(_FUND))} is not a fund's CNPJ")
            own = portfolio(fund, _priced_on(row.date("DT_COMPTC")), row.line)
            if row.get(_NET_ASSETS):
                own.net_assets = decimal_of(row.number(_NET_ASSETS))
            if layout is _HOLDINGS and (item := _item(row, fund, _QUANTITY in table.columns)):
                own.items.append(item._replace(line=row.line))
            whole += 1
    sink.set_aside = None

    # An odd row is held under a name that has no price, so that it costs only its own fund. The
    # file is refused if the fund or the day is in doubt, or if most rows are odd.
    days = {day for _, day in found}
    owners = _funds_at({line for line, _ in faults}, table) if 0 < len(faults) <= whole else {}
    for line, fault in faults:
        if (fund := owners.get(line)) and len(days) == 1:
            item = Item(f"{fund}/unreadable", Decimal(1), line=line)
            portfolio(fund, min(days), line).items.append(item)
            sink.remark(line, f"{fault}; the row is held as {item.instrument}, which has no price")
        else:
            sink.line(line).refuse(fault)
    sink.portfolios += found.values()


def _funds_at(lines: set[int], table: Table) -> dict[int, str | None]:
    """The CNPJ comes before any name, so a stray delimiter in one does not shift it."""
    place = table.columns[_FUND]
    return {
        line: cnpj_of(cells[place].strip())
        for line, cells in table.records()
        if line in lines and place < len(cells)
    }


def _item(row: Row, fund: str, is_disclosed: bool) -> Item | None:
    """None for what was sold during the month. The confidential block has only totals."""
    kind, sign = _kind(row.get("TP_APLIC"))
    units, value = (decimal_of(row.number(x)) if row.get(x) else None for x in (_QUANTITY, _VALUE))
    if not (units or value):
        return None
    if value and kind != "future":  # A future's value is its adjustment, which has a sign.
        value = -abs(value) if sign < 0 else value
    if is_disclosed and kind.startswith("BRL") and value:
        return Item(kind, value)
    if units and (name := _name(row, kind)):
        if kind == "future":
            return future(name, abs(units), sign, value, "comprada" if sign > 0 else "vendida")
        return Item(name, -abs(units) if sign < 0 else units, value=value)
    words = [row.get("TP_APLIC"), *map(row.get, _DESCRIPTION), "" if is_disclosed else "(sigilo)"]
    if _is_at_cost(row):
        words.insert(1, row.get("TP_NEGOC"))
    text = printable(" ".join(" ".join(words).split()))
    return Item(f"{fund}/{text[:_LONGEST_NAME]}", sign * abs(units or Decimal(1)), value=value)


def _is_at_cost(row: Row) -> bool:
    return "vencimento" in row.get("TP_NEGOC").lower()


def _name(row: Row, kind: str) -> str | None:
    """None where the row does not identify something that has a market price."""
    if _is_at_cost(row):
        return None
    # A spreadsheet takes the Selic code for a number, and may save it as 210.100 or 210100,0.
    if kind == "bond" and (bond := SELIC_CODES.get(folded(row.get("CD_SELIC"))[:6])):
        return f"{bond}-{row.date('DT_VENC')}"
    if kind == "quota" and (
        cnpj := cnpj_of(row.get("CNPJ_FUNDO_CLASSE_COTA") or row.get("CPF_CNPJ_EMISSOR"))
    ):
        return "/".join(filter(None, [cnpj, row.get("ID_SUBCLASSE").upper()]))
    if kind == "future":
        match = _FUTURE.fullmatch(row.get("CD_ATIVO") or row.get("DS_ATIVO"))
        return match[1] + match[2] if match and registry.terms_of(match[1] + match[2]) else None
    return row.text("CD_ATIVO") if kind == "code" and row.get("CD_ATIVO") else None


READER = Reader(
    "CVM monthly portfolios (cda)",
    lambda source: _HOLDINGS.matches(source) or _TOTALS.matches(source),
    _read,
    is_users_own=True,
)

"""How a book or a table of quotes names an instrument, and what else it says of it."""

import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache

from apreco.schemas.series import fund_code
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.names import BOND_TYPES
from apreco.streams.feeds.reader import Particulars
from apreco.streams.feeds.row import Row
from apreco.streams.feeds.values import folded

IN_MONEY = ("price", "previous", "bid", "ask", "average", "reference", "low", "high")
MATURITY = ("vencimento", "data de vencimento", "data vencimento")
MULTIPLIER = (
    *("multiplicador", "mult", "tamanho do contrato", "contract size", "tamanho do lote"),
    "lot size",
)
COLUMNS: Mapping[str, tuple[str, ...]] = {
    "maturity": ("venc", "vcto", "vencto", "dt vencimento", "maturity date", "expiry"),
    "isin": ("código ISIN",),
    "series": ("série",),
    "subclass": ("subclasse", "id subclasse"),
    "currency": ("moeda", "ccy"),
    "quote_factor": ("fator de cotação", "fator cotação", "fatcot", "lote de cotação"),
}
PURCHASE: Mapping[str, tuple[str, ...]] = {
    f"purchase_{name}": (
        *(
            f"{word} {of}{event}"
            for word in words
            for event in ("compra", "aquisição", "aplicação")
            for of in ("de ", "da ", "")
        ),
        *english,
    )
    for name, words, english in (
        ("date", ("data",), ("acquisition date", "trade date")),
        ("rate", ("taxa",), ("acquisition rate", "purchase yield")),
        ("percent", ("percentual", "%", "% CDI"), ()),
        ("price", ("pu", "preço"), ("acquisition price",)),
    )
}
IN_ITS_OWN_SHEET = "give its terms in a sheet of its kind, which `apreco sheet` lists"
CATEGORIES = {
    **dict.fromkeys(("htm", "heldtomaturity", "mantidoateovencimento", "ateovencimento"), True),
    **dict.fromkeys(("vencimento", "curva", "nacurva"), True),
    **dict.fromkeys(("negociacao", "paranegociacao", "trading", "mercado", "amercado"), False),
}
"""Whether each means held to maturity."""

_ISIN = re.compile(r"[A-Z]{2}(?!0{9})[A-Z0-9]{9}\d", re.ASCII)
_CURRENCIES = {"r": "BRL", "real": "BRL", "reais": "BRL", "us": "USD", "u": "USD"}
_CURRENCIES |= {"dolar": "USD", "dollar": "USD", "euro": "EUR", "": "EUR"}


def instrument_in(row: Row) -> str:
    """A bond's type may have its maturity in a column of its own, and a CNPJ its subclass."""
    name = row.text("instrument")
    if row.get("maturity") and folded(name) in BOND_TYPES:
        return f"{name} {row.date('maturity')}"
    return name


def is_lot(row: Row) -> bool:
    if not row.has("held_to_maturity"):
        return False
    answer = CATEGORIES.get(folded(row.get("held_to_maturity")))
    return row.answer("held_to_maturity") if answer is None else answer


def with_subclass(name: str, row: Row) -> str:
    code = fund_code(name) if row.has("subclass") else None
    return f"{code}/{folded(row.get('subclass')).upper()}" if code and "/" not in code else name


def real_isin(text: str) -> str | None:
    """Files fill a missing one with stars, X's or zeros."""
    return text.upper() if _ISIN.fullmatch(text.upper()) else None


def particulars_in(row: Row) -> Particulars:
    maturity = None
    if row.has("maturity"):
        with suppress(BadInput):  # It may be a future's F27, or "à vista".
            maturity = row.date("maturity")
    series = folded(row.get("series") + row.get("subclass")).upper()
    isin, currency = real_isin(row.get("isin")), currency_in(row)
    factor = positive_in(row, "quote_factor") if row.has("quote_factor") else None
    return Particulars(isin, series or None, maturity, currency, quote_factor=factor)


def per_unit(price: float, factor: float | None) -> float:
    """Divided in decimals, since a value is cut at the cent.

    >>> per_unit(0.36, 1000), 0.36 / 1000
    (0.00036, 0.00035999999999999997)
    """
    return float(Decimal(repr(price)) / Decimal(repr(factor))) if factor else price


def currency_in(row: Row) -> str | None:
    return currency_code(row.get("currency")) if row.has("currency") else None


def check_in_reais(row: Row, what: str) -> None:
    if (currency := currency_in(row)) not in (None, "BRL"):
        raise BadInput(f"this table is for {what} in reais, not {currency}", IN_ITS_OWN_SHEET)


def positive_in(row: Row, name: str) -> float:
    """A multiplier or a factor, which is 1 where there is none."""
    if (number := row.number(name, "") if row.has(name) else 1.0) <= 0:
        raise BadInput(f"{name} {quoted(row.get(name))} is not above zero")
    return number


@lru_cache(maxsize=256)
def currency_code(text: str) -> str:
    word = folded(text)
    code = _CURRENCIES.get(word, word.upper()) if word or text == "€" else ""
    if len(code) != 3 or not code.isalpha():
        raise BadInput(f"currency {quoted(text)} is not understood", "write a code, such as BRL")
    return code

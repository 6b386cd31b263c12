"""The names and terms that administrators' files give to what a fund holds."""

import re
from datetime import date
from decimal import Decimal

from apreco.schemas.series import fund_code
from apreco.schemas.terms import Credit
from apreco.schemas.terms.credit import OVERNIGHT, Indexer, Product
from apreco.streams.feeds.administrators.portfolio import Item
from apreco.streams.feeds.typed.sides import is_traded_in_rate

SELIC_CODES = {
    "100000": "LTN",
    "210100": "LFT",
    "760100": "NTN-B",
    "760199": "NTN-B",
    "770100": "NTN-C",
    "950199": "NTN-F",
}
INDEXERS: dict[str, Indexer] = {
    "PRE": "PRE",
    "DI1": "CDI",
    "CDI": "CDI",
    "SEL": "SELIC",
    "SELIC": "SELIC",
    "IAP": "IPCA",
    "IPCA": "IPCA",
    "IGM": "IGPM",
    "IGPM": "IGPM",
    "TR": "TR",
}
"""By B3's code, or the usual name."""

_BANK_PAPER: tuple[Product, ...] = ("CDB", "RDB", "LCA", "LCI", "LC", "LF", "LFS", "LFSN")


def cnpj_of(text: str) -> str | None:
    """Files drop its leading zeros, and write only zeros for none."""
    return fund_code(text.upper().zfill(14)) if text.strip("0") else None


def bank_product(code: str) -> Product | None:
    """B3's code of a bank paper begins with its type.

    >>> [bank_product(x) for x in ("CDB7254XK2A", "LF0024000A1", "LFSC24000XU", "CRA0190066O")]
    ['CDB', 'LF', None, None]
    """
    letters = re.split("[^A-Z]", code.upper())[0]
    return "CDB" if letters.startswith("CDB") else next(filter(letters.__eq__, _BANK_PAPER), None)


def percent_of(indexer: str, percent: Decimal) -> float:
    """Files leave the percentage at zero where the indexer takes none."""
    return float(percent if indexer in OVERNIGHT else percent or 100)


def paid_at_maturity(
    product: Product,
    indexer: Indexer,
    face: Decimal,
    life: tuple[date, date],
    rate: Decimal,
    percent: Decimal,
) -> Credit:
    if indexer == "PRE" and not rate:
        raise ValueError("its fixed rate is zero")
    share = percent_of(indexer, percent)
    return Credit(indexer, float(face), *life, float(rate), share, product=product)


def future(name: str, units: Decimal, side: int, adjustment: Decimal | None, label: str) -> Item:
    """Buying a rate is selling its PU, so such a contract is named by the file's own `label`."""
    if is_traded_in_rate(name):
        return Item(f"{name} ({label})", units, value=adjustment, rate_future=(name, side))
    return Item(name, side * units, value=adjustment)

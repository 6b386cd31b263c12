"""The terms of bank paper, repos, swaps and forwards in ANBIMA's position XML 4.01.

Each function raises `ValueError`, with the cause, where a section does not establish them.
"""

from decimal import Decimal

from apreco.pricers.conventions.calendars import DAYS_PER_YEAR, calendar_on
from apreco.schemas.terms import Credit, swaps
from apreco.schemas.terms.credit import OVERNIGHT, Product
from apreco.schemas.terms.forwards import CurrencyForward, EquityForward, EquityForwardSale
from apreco.streams.feeds.administrators.instruments import INDEXERS, paid_at_maturity, percent_of
from apreco.streams.feeds.administrators.portfolio import Item
from apreco.streams.feeds.values import plain_digits
from apreco.streams.feeds.xml_tree import Element

_SIDES = {"C": 1, "V": -1}
_CURRENCIES = {"BRL": "BRL", "USD": "USD", "DOL": "USD", "EUR": "EUR", "REU": "EUR"}
_LEGS: dict[str, type[swaps.Leg]] = {
    "PRE": swaps.FixedLeg,
    "IPCA": swaps.IpcaLeg,
    "IGPM": swaps.IgpmLeg,
    "TR": swaps.TrLeg,
    "USD": swaps.DollarLeg,
    "EUR": swaps.EuroLeg,
}
_REPO_TOLERANCE = 2e-6
"""Of the PU: a rate printed with two decimals is that far off after ten days."""


def bank_paper(section: Element, product: Product) -> Credit:
    indexer, face = section.code("indexador", INDEXERS), section.number("puemissao")
    # The layout has fixed-rate paper state its purchase's price and rate in place of its issue's.
    is_as_bought = indexer == "PRE" and face == section.figure("pucompra")
    life = section.date("dtoperacao" if is_as_bought else "dtemissao"), section.date("dtvencimento")
    rate, percent = section.number("coupom", 0), section.number("percindex", 0)
    return paid_at_maturity(product, indexer, face, life, rate, percent)


def repo(section: Element, commitment: Element) -> Credit:
    """Files name an index on fixed repos too, so a rate that gives `puretorno` comes first."""
    life = start, end = section.date("dtoperacao"), commitment.date("dtretorno")
    face, rate = section.number("pucompra"), commitment.number("txoperacao")
    if face > 0 and 0 < rate < 1000 and start < end:
        years = calendar_on(start).business_days(start, end) / DAYS_PER_YEAR
        growth = float(commitment.number("puretorno", 0) / face)
        if abs(growth / (1 + float(rate) / 100) ** min(years, 100) - 1) < _REPO_TOLERANCE:
            return paid_at_maturity("REPO", "PRE", face, life, rate, Decimal())
    indexer = INDEXERS.get(commitment.get("indexadorcomp").upper())
    if rate or not indexer or indexer not in OVERNIGHT:
        raise ValueError("txoperacao does not take pucompra to puretorno")
    return paid_at_maturity("REPO", indexer, face, life, rate, commitment.number("perindexcomp"))


def swap(section: Element) -> Item:
    legs = _leg(section, "ativo"), _leg(section, "passivo")
    start, end = section.date("dtoperacao"), section.date("dtvencimento")
    notional = section.number("vlnotional")
    terms = swaps.Swap(start, end, float(notional), *legs)
    words = (
        f"{plain_digits(x.percent) + '%' if isinstance(x, swaps.OvernightLeg) else ''}"
        f"{x.indexer}{f'{x.rate:+}' if x.rate else ''}"
        for x in legs
    )
    return Item(
        f"SWAP-{start}-{end}-{'x'.join(words)}-{plain_digits(notional)}", Decimal(1), terms=terms
    )


def _leg(section: Element, side: str) -> swaps.Leg:
    indexer = section.code(f"indexador{side}", {**INDEXERS, **_CURRENCIES})
    rate = float(section.number(f"taxa{side}", 0))
    percent = percent_of(indexer, section.number(f"percindex{side}", 0))
    if indexer in OVERNIGHT and percent >= 10:
        return (swaps.CdiLeg if indexer == "CDI" else swaps.SelicLeg)(rate, percent)
    if indexer not in _LEGS or percent != 100:
        raise ValueError(f"a leg cannot be {percent:g}% of {indexer}")
    return _LEGS[indexer](rate=rate)  # type: ignore[call-arg]


def currency_forward(section: Element) -> Item:
    pair = [section.code(tag, _CURRENCIES) for tag in ("moedaativa", "moedapassiva")]
    side = section.code("classeoperacao", _SIDES)
    if pair.count("BRL") != 1 or (pair[0] == "BRL" and side > 0):
        raise ValueError("it does not say that a currency is bought or sold for reais")
    currency, price = pair[pair[0] == "BRL"], section.number("taxa")
    terms = CurrencyForward(currency, float(price), section.date("dtvencimento"))
    name = f"NDF-{currency}-{terms.maturity}-{plain_digits(price)}"
    return Item(name, side * abs(section.number("notional")), terms=terms)


def equity_forward(section: Element) -> Item:
    """A file values a termo net, or values one of its legs. Only the size of the value tells."""
    share, price = section.text("ativo"), section.number("puvenc")
    start, end = section.date("dtoperacao"), section.date("dtvencimento")
    side, units = section.code("classeoperacao", _SIDES), abs(section.number("quantidade"))
    name = f"TERMO-{share}-{start}-{end}-{plain_digits(price)}"
    if abs(value := section.number("valorfinanceiro")) < units * price / 2:
        return Item(name, side * units, terms=EquityForward(share, float(price), start, end))
    if side > 0 or value < 0:
        raise ValueError("valorfinanceiro is of one leg, and the other may be in a provisao")
    # The shares have been paid for, and at what price the file does not say.
    sale = EquityForwardSale(share, float(price), float(price), start, end, start, spread=0.0)
    return Item(f"SOLD-{name}", units, terms=sale)


DEALS = {"swap": swap, "forwardsmoedas": currency_forward, "termorv": equity_forward}

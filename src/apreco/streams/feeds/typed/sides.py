"""A position's sign, where a column gives its side.

A negative long is refused. So is a bare C or V on a future traded in rate, which may be of the rate
or of the PU. A row with no side keeps its sign.
"""

from functools import lru_cache

from apreco.pricers import registry
from apreco.schemas.terms import Future
from apreco.streams.feeds.errors import BadInput, quoted
from apreco.streams.feeds.names import DERIVATIVE
from apreco.streams.feeds.values import folded


def _signs(long: str, short: str) -> dict[str, int]:
    return dict.fromkeys(long.split(), 1) | dict.fromkeys(short.split(), -1)


_OF_A_TRADE = _signs(
    "c compra comprado comprada b buy bought l long titular ativo",
    "v venda vendido vendida s sell sold short lancador lancadora lancado lancada passivo",
)
_OF_A_LOAN = _signs("d doador doadora doado lender lent", "t tomador tomadora borrower borrowed")
_OF_A_RATE = _signs(
    "dado aplicado receiver compradoempu compradopu vendidoemtaxa vendidotaxa",
    "tomado payer vendidoempu vendidopu compradoemtaxa compradotaxa",
)
SIDES = _OF_A_TRADE | _OF_A_LOAN | _OF_A_RATE
"""By folded word."""


def signed(quantity: float, side: str, instrument: str) -> float:
    """A short may have its sign as well.

    >>> signed(5, "V", "PETR4"), signed(-5, "Vendido", "PETR4"), signed(5, "tomado", "DI1F27")
    (-5, -5, -5)
    """
    sign = _sign(side, instrument)
    if sign > 0 > quantity:
        cause = f"side {quoted(side)} is long, and the quantity is negative"
        raise BadInput(cause, "correct one of them")
    return sign * abs(quantity) if quantity else quantity


def is_traded_in_rate(instrument: str) -> bool:
    match = DERIVATIVE.fullmatch(instrument)  # Any maturity shows how its contract trades.
    terms = registry.terms_of(f"{match['root']}F30") if match and not match["right"] else None
    return isinstance(terms, Future) and registry.family_of(terms).quoted(terms).traded_in == "rate"


@lru_cache(maxsize=100_000)
def _sign(side: str, instrument: str) -> int:
    word = folded(side)
    if side in ("+", "1", "+1", "-", "-1"):
        return -1 if "-" in side else 1
    if word not in SIDES or (word == "d" and instrument.upper().startswith("BRL")):
        raise BadInput(f"side {quoted(side)} is not understood", "write C or V, or long or short")
    if word in _OF_A_TRADE and is_traded_in_rate(instrument.upper()):
        cause = f"side {quoted(side)} of {quoted(instrument)} could be of its rate or of its PU"
        mend = 'write "comprado em PU", "vendido em PU", "comprado em taxa" or "vendido em taxa"'
        raise BadInput(cause, mend)
    return SIDES[word]

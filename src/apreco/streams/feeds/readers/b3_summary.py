"""A symbol's day as B3 sums it up. The price reports and TradeInformation share these fields."""

import re
from collections.abc import Mapping
from datetime import date

from apreco.schemas.events import Quote, QuoteField
from apreco.streams.feeds.reader import closing_time

FIGURES = ("AdjstdQt", "AdjstdQtTax", "LastPric", "TradAvrgPric", "RefPric", "TradQty")

_MATURITY = r"[FGHJKMNQUVXZ]\d\d"
# Ways to deal in an instrument, under tickers of their own, that are not instruments to hold.
_NOT_AN_INSTRUMENT = re.compile(
    rf"""
    \w{{4}}\d\d?B?[FTQMR]               # odd lot, termo and block trade
    | .+\dE                             # exercise of an option, at its strike
    | \w{{3}}{_MATURITY}{_MATURITY}     # roll or spread between two maturities
    | (FRP|CSD)\d                       # forward points
    | UD:.*                             # user-defined strategy
    """,
    re.VERBOSE,
)
# These are known to trade in rate even on a day when the record has no settlement rate.
_TRADED_IN_RATE = re.compile(rf"(DI1|DAP|DCO|DDI|DDM|DIT|EST|FRC|FRO|OC1|SFR|TIE){_MATURITY}")


def summary_quotes(
    day: date, symbol: str, figures: Mapping[str, float], closing: bool = True
) -> list[Quote]:
    """The quotes of one record, whose `figures` are keyed by B3's field names."""
    if _NOT_AN_INSTRUMENT.fullmatch(symbol):
        return []
    in_price = "AdjstdQtTax" not in figures and not _TRADED_IN_RATE.fullmatch(symbol)
    values: dict[QuoteField, float | None] = {
        "price": figures.get("AdjstdQt", figures.get("LastPric") if in_price else None),
        "rate": figures.get("AdjstdQtTax"),
        "reference": figures.get("RefPric"),
    }
    if all(value is None for value in values.values()):
        return []
    values["average"] = figures.get("TradAvrgPric") if in_price else None
    values["trades"] = figures.get("TradQty")
    time = closing_time(day)
    return [
        Quote(time, symbol, field, value, "B3", closing)
        for field, value in values.items()
        if value is not None
    ]

"""A symbol's day as B3 sums it up. The price reports and TradeInformation share these fields.

`price` is the settlement, or else the last price. A contract traded in rate has rates as its last
and average figures, so neither is used.
"""

import math
import re
from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from apreco.pricers.conventions import tickers
from apreco.schemas.events import Quote, QuoteField
from apreco.streams.feeds.reader import closing_time
from apreco.streams.feeds.source import Source
from apreco.streams.feeds.values import folded

FIGURES = (
    "AdjstdQt",
    "AdjstdQtTax",
    "LastPric",
    "TradAvrgPric",
    "RefPric",
    "TradQty",
    "FinInstrmQty",
    "NtlFinVol",
)
RANGE_FIGURES = ("MinPric", "MaxPric")
SETTLEMENT_FIGURES = ("PrvsAdjstdQt", "AdjstdValCtrct")
"""The previous settlement, corrected to the day, and the adjustment of one contract."""

_STATUS = "statusdoarquivo"
_MATURITY = r"[FGHJKMNQUVXZ]\d\d"
# These are known to trade in rate even on a day when the record has no settlement rate.
_TRADED_IN_RATE = re.compile(rf"(DI1|DAP|DCO|DDI|DDM|DIT|EST|FRC|FRO|OC1|SFR|TIE){_MATURITY}")


def why_partial(source: Source) -> str | None:
    """B3's tables state it above their header, and are served from the start of the day."""
    status = next((x for x in map(folded, source.head[:3]) if x.startswith(_STATUS)), None)
    return "B3 marks this file as partial" if status not in (None, f"{_STATUS}final") else None


def summary_quotes(
    day: date, symbol: str, figures: Mapping[str, float], closing: bool = True
) -> list[Quote]:
    """The quotes of one record, whose `figures` are keyed by B3's field names."""
    if tickers.deal_named(symbol) or tickers.OTHER_LOT.fullmatch(symbol):
        return []
    in_price = "AdjstdQtTax" not in figures and not _TRADED_IN_RATE.fullmatch(symbol)
    last, average, low, high = _per_unit(symbol, figures) if in_price else [None] * 4
    values: dict[QuoteField, float | None] = {
        "price": figures.get("AdjstdQt", last),
        "rate": figures.get("AdjstdQtTax"),
        "reference": figures.get("RefPric"),
    }
    if all(value is None for value in values.values()):
        return []
    if "AdjstdQt" in figures and figures.get("PrvsAdjstdQt"):
        values["previous"] = figures["PrvsAdjstdQt"]
        values["adjustment"] = figures.get("AdjstdValCtrct")
    values["average"] = average
    if "AdjstdQt" in figures or tickers.SPOT.fullmatch(symbol):  # What a barrier may be set on.
        values["low"], values["high"] = low or None, high or None
    values["trades"] = figures.get("TradQty")
    time = closing_time(day)
    return [
        Quote(time, symbol, field, value, "B3", closing)
        for field, value in values.items()
        if value is not None
    ]


def _per_unit(symbol: str, figures: Mapping[str, float]) -> list[float | None]:
    """The last, average, lowest and highest prices of one unit.

    A few shares are quoted per thousand. The record does not say so, but its volume shows it.
    """
    prices = [figures.get(name) for name in ("LastPric", "TradAvrgPric", *RANGE_FIGURES)]
    last, average, volume = prices[0], prices[1], figures.get("NtlFinVol")
    if not (last and average and volume and tickers.SPOT.fullmatch(symbol)):
        return prices
    lot = average * figures.get("FinInstrmQty", 0) / volume
    if not 50 < lot < 2e6 or "AdjstdQt" in figures:
        return prices
    shift = -round(math.log10(lot))
    return [price and float(Decimal(repr(price)).scaleb(shift)) for price in prices]

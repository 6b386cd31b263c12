"""What the two QuantLib scripts share: the events of a file, and the DI curve of its DI1 quotes."""

import json
from pathlib import Path

import QuantLib as ql  # noqa: N813

CALENDAR = ql.Brazil(ql.Brazil.Settlement)
BUSINESS_252 = ql.Business252(CALENDAR)


def read(path):
    """The day, the terms by instrument and the quotes by symbol."""
    terms, quotes = {}, {}
    with Path(path).open() as file:
        for event in map(json.loads, file):
            if event["type"] == "instrument":
                terms[event["id"]] = event["terms"]
            else:
                quotes[event["symbol"]], time = event["value"], event["time"]
    today = ql.Settings.instance().evaluationDate = ql.DateParser.parseISO(time[:10])
    return today, terms, quotes


def di_curve(today, quotes):
    discounts = {today: 1.0}
    for symbol, rate in quotes.items():
        if symbol.startswith("DI1"):
            month, year = "FGHJKMNQUVXZ".index(symbol[3]) + 1, 2000 + int(symbol[4:])
            expiry = CALENDAR.adjust(ql.Date(1, month, year))
            discounts[expiry] = (1 + rate / 100) ** -BUSINESS_252.yearFraction(today, expiry)
    dates = sorted(discounts)
    return ql.DiscountCurve(dates, [discounts[each] for each in dates], BUSINESS_252)

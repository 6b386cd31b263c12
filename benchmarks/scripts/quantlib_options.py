"""European options with five Greeks, from a file of events to JSON Lines, in plain QuantLib."""

import json
import math
import sys
from functools import cache

import QuantLib as ql  # noqa: N813
from quantlib_market import BUSINESS_252, di_curve, read

today, options, quotes = read(sys.argv[1])
curve = di_curve(today, quotes)


@cache
def years_and_discount(expiry):
    date = ql.DateParser.parseISO(expiry)
    return BUSINESS_252.yearFraction(today, date), curve.discount(date)


for name, terms in options.items():
    years, discount = years_and_discount(terms["expiry"])
    spot, deviation = quotes[terms["underlying"]], quotes[name] / 100 * math.sqrt(years)
    right = ql.Option.Call if terms["right"] == "call" else ql.Option.Put
    payoff = ql.PlainVanillaPayoff(right, terms["strike"])
    black = ql.BlackCalculator(payoff, spot / discount, deviation, discount)
    row = {
        "instrument": name,
        "pu": black.value(),
        "delta": black.delta(spot),
        "gamma": black.gamma(spot),
        "vega": black.vega(years) / 100,
        "theta": black.theta(spot, years) / 252,
        "rho": black.rho(years) / 100,
    }
    print(json.dumps(row))

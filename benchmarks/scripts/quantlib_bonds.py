"""Coupon bonds on the DI curve, from a file of events to JSON Lines, in plain QuantLib."""

import json
import sys

import QuantLib as ql  # noqa: N813
from quantlib_market import CALENDAR, di_curve, read

today, bonds, quotes = read(sys.argv[1])
engine = ql.DiscountingBondEngine(ql.YieldTermStructureHandle(di_curve(today, quotes)))
start, half_year = today - ql.Period(1, ql.Years), ql.Period(ql.Semiannual)
thirty_360 = ql.Thirty360(ql.Thirty360.BondBasis)
rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False

for name, terms in bonds.items():
    maturity = ql.DateParser.parseISO(terms["maturity"])
    schedule = ql.Schedule(start, maturity, half_year, CALENDAR, *rules)
    coupon = round(1000 * ((1 + terms["coupon"] / 100) ** 0.5 - 1), 5)
    bond = ql.FixedRateBond(0, 1000.0, schedule, [2 * coupon / 1000], thirty_360)
    bond.setPricingEngine(engine)
    print(json.dumps({"instrument": name, "pu": bond.NPV()}))

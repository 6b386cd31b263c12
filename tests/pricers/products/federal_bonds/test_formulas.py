"""Worked examples of the Treasury's pricing guide (2008) and ANBIMA's prices of 2026-02-06."""

import random
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal, localcontext

import numpy as np
import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.conventions.federal_bond_flows import coupon_units
from apreco.schemas.terms import FederalBond
from benchmarks import synthetic
from benchmarks.quantlib_dates import QuantLibDates
from tests.support import (
    closing,
    day,
    fixing,
    instrument,
    ledger_of,
    marks_of,
    moment,
    quote,
    republished,
)

GUIDE, TODAY = "2008-05-21", "2026-02-06"
BRAZIL = ql.Brazil(ql.Brazil.Settlement)


def mark_of(date, bond, field, value, vna=None):
    series = {"LFT": "VNA_LFT", "NTN-C": "VNA_NTNC"}.get(bond[:-11], "VNA_NTNB")
    published = [fixing(series, date, vna)] if vna else []
    return marks_of([quote(date, bond, field, value), *published])[bond]


@pytest.mark.parametrize(
    ("date", "bond", "rate", "vna", "pu"),
    [
        (GUIDE, "LTN-2010-07-01", 14.36, None, 753.315323),
        (GUIDE, "NTN-F-2014-01-01", 13.66, None, 903.075616),
        (GUIDE, "LFT-2014-03-07", -0.02, 3451.215345, 3455.211852),
        (GUIDE, "NTN-B-2010-08-15", 8.29, 1728.461136, 1678.012540),
        (GUIDE, "NTN-C-2011-03-01", 6.90, 2126.473734, 2107.295067),
        (TODAY, "LTN-2032-01-01", 13.4954, None, 476.413959),
        (TODAY, "NTN-F-2037-01-01", 13.7418, None, 813.918283),
        (TODAY, "LFT-2032-03-01", 0.1042, 18346.789005, 18232.268348),
        (TODAY, "LFT-2026-09-01", -0.0306, 18346.789005, 18349.926305),
        (TODAY, "NTN-B-2035-05-15", 7.5841, 4596.158793, 4209.369049),
        (TODAY, "NTN-B-2060-08-15", 7.2148, 4596.158793, 4056.794962),
        (TODAY, "NTN-C-2031-01-01", 7.9787, 6476.969280, 7567.677952),
    ],
)
def test_pu_and_rate_give_each_other_as_published(date, bond, rate, vna, pu):
    assert mark_of(date, bond, "rate", rate, vna).pu == pu
    assert mark_of(date, bond, "price", pu, vna).rate == rate


@pytest.mark.parametrize("bond", ["LFT-2032-03-01", "NTN-B-P-2035-05-15"])
def test_the_vna_multiplies_the_cotacao_in_integers(bond):
    days = ql.Business252(BRAZIL).dayCount(ql.Date(6, 2, 2026), ql.DateParser.parseISO(bond[-10:]))
    rate = round(100 * ((100 / 87.00005) ** (252 / days) - 1), 6)
    assert mark_of(TODAY, bond, "rate", rate, 12796.2071).pu == 11132.700177


def test_half_yearly_coupons_are_the_treasurys():
    issues = [("NTN-F", "2037-01-01"), ("NTN-B", "2035-05-15"), ("NTN-C", "2031-01-01")]
    units = [coupon_units(FederalBond(bond, day(maturity))) for bond, maturity in issues]
    assert units == [48_808_850_000, 29_563_010_000, 58_300_520_000]


def test_an_lft_b_accrues_selic_from_its_own_base_date():
    name, tick = "LFT-B-2030-03-01", quote(TODAY, "LFT-B-2030-03-01", "rate", 0)
    assert "base_date" in marks_of([tick])[name].reason

    terms = instrument(name, FederalBond("LFT-B", day("2030-03-01"), base_date=day("2026-02-04")))
    selic = [fixing("SELIC", "2026-02-04", 14.90), fixing("SELIC", "2026-02-05", 14.65)]
    mark = marks_of([tick, terms, *selic, fixing("VNA_LFT", TODAY, 18346.789005)])[name]
    assert mark.pu == mark.vna == 1001.094269  # 1000 x 1.00055131 x 1.00054266


def decimal_pu(bond, rate, days):
    """The Treasury's steps, in 40 digits."""
    with localcontext(prec=40):
        coupon = Decimal("48.80885") if bond == "NTN-F" else 0
        total = 0
        for count in days:
            years = (Decimal(count) / 252).quantize(Decimal("1e-14"), ROUND_DOWN)
            present = (coupon + 1000 * (count == days[-1])) / (1 + Decimal(rate) / 100) ** years
            total += present.quantize(Decimal("1e-9"), ROUND_HALF_UP) if coupon else present
        return float(total.quantize(Decimal("1e-6"), ROUND_DOWN))


def test_random_bonds_match_decimal_arithmetic_and_quantlibs_risk():
    rng, today, counter = random.Random(1), ql.Date(6, 2, 2026), ql.Business252(BRAZIL)
    for _ in range(120):
        bond, year = rng.choice(("LTN", "NTN-F")), rng.randint(2027, 2045)
        rate, maturity = f"{rng.uniform(2, 25):.4f}", ql.Date(1, 1, year)
        steps = 2 * (year - 2026) - 1 if bond == "NTN-F" else 0
        dates = [maturity - ql.Period(6 * n, ql.Months) for n in range(steps, -1, -1)]
        days = [counter.dayCount(today, date) for date in dates]
        mark = mark_of(TODAY, f"{bond}-{year}-01-01", "rate", float(rate))
        assert mark.pu == decimal_pu(bond, rate, days)

        coupon = 48.80885 if bond == "NTN-F" else 0
        leg = [ql.SimpleCashFlow(coupon + 1000 * (date == maturity), date) for date in dates]
        at, above = (
            ql.InterestRate(float(rate) / 100 + bump, counter, ql.Compounded, ql.Annual)
            for bump in (0, 1e-4)
        )
        values = [ql.CashFlows.npv(leg, each, False, today, today) for each in (at, above)]
        duration = ql.CashFlows.duration(leg, at, ql.Duration.Macaulay, False, today)
        assert mark.duration == pytest.approx(duration, abs=1e-6)
        assert mark.dv01 == pytest.approx(-np.diff(values)[0], abs=1e-6)


def test_bonds_at_a_spread_over_the_curve_agree_with_quantlib():
    book, yesterday, ticked = synthetic.bonds(50), "2026-02-05", synthetic.TICKED
    events = [
        *(instrument(bond.id, bond.terms) for bond in book),
        *(closing(yesterday, bond.id, "rate", bond.closing_rate) for bond in book),
        *synthetic.curve_quotes(moment(f"{yesterday} 18:00"), closing=True),
    ]
    ledger = ledger_of([*events, *synthetic.curve_quotes(synthetic.OPENING)])
    closes = ledger.close(day(yesterday)).carry.closes
    ledger.cycle()
    marks = republished(ledger, [quote(f"{TODAY} 10:01", ticked, "rate", 14.2)])

    dates = QuantLibDates(precomputed=False)
    pillars = synthetic.PILLARS | {ticked: (synthetic.PILLARS[ticked][0], 14.2)}
    discounts = {dates.today: 1.0} | {
        dates.paid_on(expiry): (1 + rate / 100) ** (-dates.business_days(expiry) / 252)
        for expiry, rate in pillars.values()
    }
    curve = ql.DiscountCurve(list(discounts), list(discounts.values()), dates.counter)
    for bond in book:
        spread = ql.makeQuoteHandle(np.log1p(closes[bond.id].figures["spread"] / 100))
        shifted = ql.ZeroSpreadedTermStructure(ql.YieldTermStructureHandle(curve), spread)
        theirs = sum(f.amount() * shifted.discount(f.date()) for f in dates.flows(bond.terms))
        assert marks[bond.id].pu == pytest.approx(theirs, abs=synthetic.PU_TOLERANCE)

"""Sensitivities and scenarios against QuantLib, and against a close of the moved input."""

import random
from collections import defaultdict

import pytest
import QuantLib as ql  # noqa: N813

from apreco import api
from apreco.schemas.shocks import TENORS
from apreco.schemas.terms import (
    CurrencyForward,
    Di1Option,
    EquityForward,
    EquityOption,
    FederalBond,
    FxOption,
    IdiOption,
)
from tests.support import closing, curve, day, fixing, instrument, position

TODAY = "2026-02-06"
CLOSE = f"{TODAY} 18:00"
TENOR_DAYS = dict(
    zip(TENORS, (21, 63, 126, 252, 504, 756, 1260, 1764, 2520, 3780, 5040, 7560), strict=True)
)
CALENDAR = ql.Brazil(ql.Brazil.Settlement)
BUSINESS_252 = ql.Business252(CALENDAR)


def sensitivities(*events):
    found = defaultdict(float)
    for row in api.risk(*events).sensitivities():
        assert isinstance(row, api.Sensitivity), row
        found[row.fund, row.factor, row.tenor] = row.change
    return found


def ntn_f_in_quantlib(maturity_year, rate_pct, shifts_bp):
    """Each payment is discounted at the bond's own rate, plus the shift at its tenor."""
    today = ql.Settings.instance().evaluationDate = ql.Date(6, 2, 2026)
    flat = ql.FlatForward(today, rate_pct / 100, BUSINESS_252, ql.Compounded)
    shifted = ql.SpreadedLinearZeroInterpolatedTermStructure(
        ql.YieldTermStructureHandle(flat),
        [ql.QuoteHandle(ql.SimpleQuote(shifts_bp.get(x, 0) / 10_000)) for x in TENORS],
        [CALENDAR.advance(today, days, ql.Days) for days in TENOR_DAYS.values()],
        *(ql.Compounded, ql.Annual),
    )
    days = [ql.Date(1, month, year) for year in range(2026, maturity_year + 1) for month in (1, 7)]
    discounts = [shifted.discount(CALENDAR.adjust(each)) for each in days[1:-1]]
    return 48.80885 * sum(discounts) + 1000 * discounts[-1]


NTN_F = [
    closing(TODAY, "NTN-F-2035-01-01", "rate", 13.6),
    position(None, "F", "NTN-F-2035-01-01", 1e5),
]


def test_a_quoted_coupon_bonds_key_rates_match_quantlibs():
    ours = sensitivities(*NTN_F)
    for tenor in TENORS:
        up, down = (ntn_f_in_quantlib(2035, 13.6, {tenor: bp}) for bp in (1, -1))
        assert ours["F", "PRE", tenor] == pytest.approx(1e5 * (up - down) / 2, rel=1e-4, abs=0.3)
    assert ours["F", "PRE", "10Y"] < -5000


def test_large_twists_of_the_curve_reprice_a_quoted_bond_as_quantlib_does():
    risk, draw = api.risk(*NTN_F), random.Random(1)
    for _ in range(3):
        shifts = {tenor: draw.randint(-300, 500) for tenor in TENORS}
        gain = ntn_f_in_quantlib(2035, 13.6, shifts) - ntn_f_in_quantlib(2035, 13.6, {})
        ours = risk.shock(*(f"PRE@{tenor}={bp}bp" for tenor, bp in shifts.items()))["F"]
        assert ours.change == pytest.approx(1e5 * gain, abs=5)


def test_a_parallel_shock_is_a_bonds_own_rate_moved_by_as_much():
    """ANBIMA's PU at 13.4954%, and the Treasury's formula at 14.4954%."""
    book = (
        closing(TODAY, "LTN-2032-01-01", "rate", 13.4954),
        position(None, "F", "LTN-2032-01-01", 1e3),
    )
    assert api.risk(*book).shock("PRE=+100bp")["F"].change == round(
        1e3 * (452.553636 - 476.413959), 2
    )


TERMS = {
    "BOND": FederalBond("NTN-F", day("2031-01-01")),
    "CALL": EquityOption("ABCD3", "call", 31, day("2026-09-18")),
    "AMERICAN": EquityOption("ABCD3", "put", 31, day("2026-09-18"), style="american"),
    "TERMO": EquityForward("ABCD3", 33, day(TODAY), day("2027-01-04")),
    "NDF": CurrencyForward("USD", 5.6, day("2027-06-01")),
    "IDI": IdiOption(series="IDI2009", right="call", strike=562_000, expiry=day("2027-01-04")),
    "D12": Di1Option(months=6, right="call", strike=14, expiry=day("2026-07-01")),
    "DOLLAR": FxOption(right="put", strike=5500, per=1000, expiry=day("2026-07-01")),
}
VOLS = {"CALL": 30, "AMERICAN": 30, "IDI": 0.5, "D12": 10, "DOLLAR": 13}


def modelled_book(pre=lambda days: 0.0, coupon=0.0, share=1.0, dollar=1.0, vol=0.0):
    """One fund for each product. PRE has a point on every day, so a key rate can be typed in."""
    points = {days: 14 - days / 2000 + pre(days) for days in range(1, 1300)}
    return [
        curve(CLOSE, "PRE", points, closing=True),
        curve(CLOSE, "DOC", {30: 5 + coupon, 900: 4.5 + coupon}, basis="linear_360", closing=True),
        closing(TODAY, "ABCD3", "price", 30 * share),
        closing(TODAY, "USDBRL", "price", 5.25 * dollar),
        fixing("IDI2009", TODAY, 500_000),
        *(closing(TODAY, name, "vol", own + vol) for name, own in VOLS.items()),
        *(instrument(name, terms) for name, terms in TERMS.items()),
        *(position(None, name, name, 1e6) for name in TERMS),
    ]


def values(**moves):
    funds = api.close(*modelled_book(**moves)).valuations
    assert not any(each.unpriced for each in funds.values())
    return {name: each.value for name, each in funds.items()}


def tent(tenor, height):
    before, after = (TENOR_DAYS[TENORS[TENORS.index(tenor) + step]] for step in (-1, 1))
    peak = TENOR_DAYS[tenor]
    return lambda x: (
        height * max(min((x - before) / (peak - before), (after - x) / (after - peak)), 0)
    )


@pytest.mark.parametrize("tenor", ["6M", "1Y", "5Y"])
def test_key_rates_match_a_close_with_that_part_of_the_curve_moved(tenor):
    ours = sensitivities(*modelled_book())
    up, down = values(pre=tent(tenor, 0.01)), values(pre=tent(tenor, -0.01))
    assert up != down
    for fund in TERMS:
        expected = (up[fund] - down[fund]) / 2
        assert ours[fund, "PRE", tenor] == pytest.approx(expected, rel=0.005, abs=1), fund


def test_a_scenario_matches_a_close_of_the_moved_input():
    shocks = "PRE=+150bp", "COUPON_USD=-80bp", "ABCD3=-12%", "USDBRL=+9%", "VOL=+3pt"
    ours = api.risk(*modelled_book()).shock(*shocks)
    before = values()
    after = values(pre=lambda days: 1.5, coupon=-0.8, share=0.88, dollar=1.09, vol=3)
    for fund in TERMS:
        assert ours[fund].change == pytest.approx(after[fund] - before[fund], abs=0.02), fund


def test_spots_and_volatilities_match_a_close_of_the_moved_input():
    ours, before = sensitivities(*modelled_book()), values()
    moved = {"ABCD3": values(share=1.01), "USDBRL": values(dollar=1.01), "VOL": values(vol=1)}
    for fund in TERMS:
        for name, after in moved.items():
            total = sum(
                x for (own, factor, _), x in ours.items() if own == fund and factor.startswith(name)
            )
            assert total == pytest.approx(after[fund] - before[fund], abs=0.02), (fund, name)


def test_live_dv01_is_what_a_basis_point_on_the_curves_takes_off():
    funds = api.close(*modelled_book()).valuations
    up, down = (values(pre=lambda days, x=x: x, coupon=x) for x in (0.01, -0.01))
    for fund in TERMS:
        assert funds[fund].dv01 == pytest.approx((down[fund] - up[fund]) / 2, rel=0.01), fund

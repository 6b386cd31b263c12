"""Exchange rates and coupons. Figures of 2014-12-12 are B3's, and of 2026-01-12 its settlements."""

import numpy as np
import pytest

from apreco.pricers.market import ALL_DAY, EARLIER_DAY, Missing, fx
from apreco.pricers.models.flat_forward import DayIndex
from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from tests.support import closing, curve, fixing, ledger_of, quote

DAY, NEXT_DAY = "2026-01-12", "2026-01-13"
PTAX = fixing("PTAX_USD", "2026-01-09", 5.3707)
DI = [closing(DAY, "DI1G26", "rate", 14.897), closing(DAY, "DI1F27", "rate", 13.741)]
SETTLED = [PTAX, *DI, closing(DAY, "DDIG26", "rate", 5.668), closing(DAY, "FRCF27", "rate", 4.74)]
OVERNIGHT = [fixing("PTAX_USD", DAY, 5.376), fixing("CDI", DAY, 14.9)]


def get(need, events):
    ledger = ledger_of(events)
    ledger.cycle()
    today = ledger.day(ledger.open_days()[-1])
    today.reprice()
    return today.market.get(need)


def days(*counts):
    return np.array(counts)


def linear(when, name, points):
    return curve(when, name, points, basis="linear_360", closing=True)


def test_a_currency_is_crossed_through_the_dollar_either_way_round():
    pairs = {"USDBRL": 5.0, "EURUSD": 1.2, "USDJPY": 125.0}
    events = [quote(DAY, pair, "price", value) for pair, value in pairs.items()]
    assert get(fx.FxSpot("EUR"), events).value == pytest.approx(6.0)
    assert get(fx.ConversionRate("JPY"), events).value == pytest.approx(0.04)
    with pytest.raises(Missing, match=r"no GBPBRL rate .* no GBPUSD"):
        get(fx.ConversionRate("GBP"), events)


@pytest.mark.parametrize(("choice", "rate"), [("b3_d2", 5.2), ("b3_d1", 5.1), ("ptax", 5.3)])
def test_the_policy_chooses_the_rate_that_converts(choice, rate):
    events = [
        PolicyChange(Policy(PricePolicy(fx_conversion=choice))),
        quote(DAY, "USDBRL", "price", 5.0),
        quote(DAY, "EURUSD", "price", 1.2),
    ]
    assert get(fx.ConversionRate("USD"), [*events, PTAX]).value == 5.0
    official = {"USD_D1": 5.1, "USD_D2": 5.2, "PTAX_USD": 5.3}
    events += [fixing(series, DAY, value) for series, value in official.items()]
    assert get(fx.ConversionRate("USD"), events)[:2] == (rate, ALL_DAY)
    assert get(fx.ConversionRate("EUR"), events).value == pytest.approx(1.2 * rate)


def test_an_earlier_rate_is_stale_and_an_old_one_is_none():
    assert get(fx.FxSpot("USD"), [PTAX, *DI])[:2] == (5.3707, EARLIER_DAY)
    with pytest.raises(Missing, match="no USDBRL rate"):
        get(fx.FxSpot("USD"), [fixing("PTAX_USD", "2025-01-09", 6.1), *DI])


def test_the_short_leg_and_an_frc_give_the_ddi_rate_and_the_dollar_future():
    assert get(fx.DirtyCoupon(), SETTLED).rate_pct(days(21, 357)).round(3).tolist() == [
        5.668,
        4.809,
    ]
    forward = get(fx.FxForward(), SETTLED).price(days(243), days(357))
    assert 1000 * forward[0] == pytest.approx(5803.880, abs=0.03)  # B3 rounds the DDI rate first.


def test_a_dollar_future_that_ticks_moves_every_forward_price_in_proportion():
    def forwards(price):
        events = [*SETTLED, *OVERNIGHT, quote(NEXT_DAY, "DOLG26", "price", price)]
        return get(fx.FxForward(), events).price(days(14, 242), days(20, 356))

    assert forwards(5400)[0] == pytest.approx(5.4)
    assert forwards(5454) / forwards(5400) == pytest.approx([1.01, 1.01])


def test_with_no_ddi_the_last_close_of_the_dollar_future_is_the_short_leg():
    events = [PTAX, *DI, closing(DAY, "DOLG26", "price", 5397.43), SETTLED[-1], *OVERNIGHT]
    forward = get(fx.FxForward(), [*events, quote(NEXT_DAY, "A", "price", 1)])
    assert forward.price(days(14), days(20))[0] == pytest.approx(5.39743)
    assert forward.fresh_until(days(14), days(20))[0] == EARLIER_DAY


def test_dirty_and_clean_coupons_of_b3_follow_from_each_other():
    day = "2014-12-12"
    rates = [fixing("PTAX_USD", "2014-12-11", 2.6271), closing(day, "USDBRL", "price", 2.6645)]
    dirty, clean = {21: -21.92, 90: -4.24}, {21: 2.17, 90: 1.39}
    ours = get(fx.CleanCoupon(), [*rates, linear(day, "DOL", dirty)]).rate_pct(days(21, 90))
    assert ours == pytest.approx(list(clean.values()), abs=0.01)
    ours = get(fx.DirtyCoupon(), [*rates, linear(day, "DOC", clean)]).rate_pct(days(21, 90))
    assert ours == pytest.approx(list(dirty.values()), abs=0.01)


def test_the_euro_forward_is_b3s():
    day = "2014-12-12"
    events = [
        closing(day, "USDBRL", "price", 2.6645),
        closing(day, "EURUSD", "price", 1.2456),
        curve(day, "PRE", {13: 11.59, 60: 11.898}),
        linear(day, "EUC", {21: 2.0198, 90: 1.2094}),
    ]
    forwards = get(fx.FxForward("EUR"), events).price(days(13, 60), days(21, 90))
    assert forwards == pytest.approx([3.3338019, 3.3986589], abs=2e-6)


@pytest.mark.parametrize("source", [SETTLED, [PTAX, *DI, linear(DAY, "DOL", {357: 4.809})]])
def test_with_no_news_the_next_days_coupon_is_the_opening_one_and_stale(source):
    """BNY eq. 216."""
    expected = (1 + 4.809 * 357 / 36000) * 5.376 / 5.3707 / 1.149 ** (1 / 252)
    carried = get(fx.DirtyCoupon(), [*source, *OVERNIGHT, quote(NEXT_DAY, "A", "price", 1)])
    assert carried.at(356) == (pytest.approx(expected, rel=1e-5), EARLIER_DAY)


def test_an_frc_touches_only_the_flows_in_its_segments():
    rates = {"FRCN26": 4.8, "FRCF28": 4.9, "FRCF29": 5.0}
    events = [*SETTLED, *(quote(DAY, ticker, "rate", rate) for ticker, rate in rates.items())]
    old = get(fx.DirtyCoupon(), events)
    new = get(fx.DirtyCoupon(), [*events, quote(f"{DAY} 11:00", "FRCF29", "rate", 5.1)])
    index = DayIndex(days(100, 357, 700, 800, 2000), np.arange(5))
    assert index.touched(old, new).tolist() == [3, 4]


def test_a_missing_or_misstated_coupon_is_named():
    with pytest.raises(Missing, match="no dollar coupon"):
        get(fx.FxForward(), [PTAX, *DI, quote(DAY, "DOLG26", "price", 5400)])
    with pytest.raises(Missing, match='basis must be "linear_360"'):
        get(fx.CleanCoupon("EUR"), [curve(DAY, "EUC", {21: 2.0})])
    with pytest.raises(Missing, match="no COUPON_JPY curve"):
        get(fx.CleanCoupon("JPY"), DI)

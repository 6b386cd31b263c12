import datetime as dt
import math

import pytest

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import CorporateAction, Override
from apreco.schemas.policy import AlertPolicy, DayPolicy, LimitChanges, LimitPolicy
from apreco.schemas.terms import EquityOption
from tests.streams.engine.control.desk import (
    TODAY,
    YESTERDAY,
    Desk,
    alerts_of,
    clock,
    policy,
    said,
)
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    instrument,
    moment,
    position,
    quote,
    trade,
)

LTN = "LTN-2032-01-01"
LTN_PU = 476.413959  # ANBIMA's, at 13.4954% on TODAY.
SHARE_CLOSED = closing(YESTERDAY, "PETR4", "price", 30)
LTN_CLOSED = closing(YESTERDAY, LTN, "rate", 13.4954)


def tick(minute, value, symbol="PETR4", field="price", **more):
    return quote(f"{TODAY} 10:{minute:02}", symbol, field, value, **more)


def call_on_petr4(date):
    return [
        instrument("C30", EquityOption("PETR4", "call", 30.0, day("2026-03-20"))),
        curve(f"{date} 09:30", "PRE", {21: 14.9, 252: 14.9}),
    ]


def history(prices):
    """Closes of PETR4 on the business days up to YESTERDAY."""
    days = calendar_on(day(TODAY)).days_between(day("2025-09-01"), day(TODAY))[-len(prices) :]
    return [closing(str(d), "PETR4", "price", p) for d, p in zip(days, prices, strict=True)]


def test_a_band_opens_beyond_its_limit_and_resolves_only_well_inside_it():
    desk = Desk(SHARE_CLOSED)
    assert desk.send(tick(0, 33)) == []  # Exactly the default band of 10%.
    [alert] = desk.send(tick(1, 26.7))
    assert (alert.id, alert.observed, alert.limit) == (f"{TODAY}/price_band/PETR4", -11, 10)
    for minute, price in enumerate([27.3, 26, 27.5, 34], start=2):
        assert desk.send(tick(minute, price)) == []
    [resolved] = desk.send(tick(9, 27.7))
    assert (resolved.id, resolved.state) == (alert.id, "resolved")
    assert desk.send(tick(10, 27.3)) == []


@pytest.mark.parametrize(
    ("closes", "step", "band"),
    [(21, 0.02, 4.0), (20, 0.02, 10.0), (21, 0.001, 1.0)],
    ids=["two sigmas", "too little history", "the floor"],
)
def test_the_band_comes_from_past_moves(closes, step, band):
    prices = [30 * math.exp(step * (number % 2)) for number in range(closes)]
    [alert] = Desk(*history(prices)).send(tick(0, 40))
    assert alert.limit == pytest.approx(band)


def test_the_band_widens_with_the_root_of_a_gap():
    desk = Desk(closing("2026-02-02", "PETR4", "price", 30))
    assert desk.send(tick(0, 35)) == []
    assert [alert.limit for alert in desk.send(tick(1, 37))] == [20]


def test_an_instrument_can_have_its_own_band():
    limits = LimitPolicy(instruments={"PETR4": LimitChanges(default_band=1.0)})
    desk = Desk(policy(limits=limits), SHARE_CLOSED, closing(YESTERDAY, "VALE3", "price", 30))
    assert said(desk.send(tick(0, 31), tick(0, 31, "VALE3"))) == [("open", "price_band", "PETR4")]


def test_a_coupon_is_not_a_break():
    bond = "NTN-F-2029-01-01"
    events = [closing(date, bond, "rate", 13) for date in ("2026-06-30", "2026-07-01")]
    before, after = close_of(events[:1]), close_of(events)
    assert after.prices[bond].pu < 0.96 * before.prices[bond].pu
    assert alerts_of(after) == []


def test_a_dividend_that_is_learnt_late_explains_the_drop():
    desk = Desk(SHARE_CLOSED)
    assert said(desk.send(tick(0, 25))) == [("open", "price_band", "PETR4")]
    dividend = CorporateAction("1", "PETR4", day(TODAY), dividend=5.0, time=moment(TODAY))
    assert said(desk.send(dividend)) == [("resolved", "price_band", "PETR4")]


@pytest.mark.parametrize(
    ("value", "rule"),
    [(0, "zero_price"), (-30, "absurd_tick"), (3000, "absurd_tick"), (0.3, "absurd_tick")],
)
def test_an_absurd_tick_alerts_until_a_later_good_one(value, rule):
    desk = Desk(SHARE_CLOSED, tick(0, 30.5))
    [alert] = desk.send(tick(5, value))
    assert (alert.rule, alert.observed, alert.limit, alert.severity) == (
        rule,
        value,
        30,
        "critical",
    )
    assert desk.ledger.latest["PETR4"].pu == 30.5
    assert desk.send(tick(3, 30.6)) == []
    assert said(desk.send(tick(6, 30.7))) == [("resolved", rule, "PETR4")]


def test_a_cancelled_absurd_trade_resolves_its_alert():
    desk = Desk(SHARE_CLOSED, trade(TODAY, "PETR4", 1, 30))
    assert said(desk.send(trade(TODAY, "PETR4", 2, 3000))) == [("open", "absurd_tick", "PETR4")]
    desk.send(trade(TODAY, "PETR4", 2, 3000, cancelled=True))
    assert desk.open == set()


def test_an_override_at_zero_is_flagged():
    override = Override(moment(TODAY), "PETR4", "price", 0.0, "committee", "default", day(TODAY))
    assert ("open", "zero_price", "PETR4") in said(Desk(SHARE_CLOSED, tick(0, 30)).send(override))


def test_a_bond_quoted_at_its_last_pu_is_a_repeat():
    desk = Desk(LTN_CLOSED)
    last_pu = desk.ledger.latest[LTN].pu
    [alert] = desk.send(tick(0, last_pu, LTN))
    assert (alert.rule, alert.observed, alert.limit) == ("repeated_price", last_pu, LTN_PU)


def test_an_unchanged_share_price_or_bond_rate_is_no_repeat():
    today = closing(TODAY, "PETR4", "price", 30), closing(TODAY, LTN, "rate", 13.4954)
    assert alerts_of(close_of([SHARE_CLOSED, LTN_CLOSED, *today])) == []


def test_a_quote_that_stops_goes_stale_and_recovers():
    desk = Desk(tick(0, 30))
    assert desk.send(clock(f"{TODAY} 11:00")) == []
    [alert] = desk.send(clock(f"{TODAY} 11:01"))
    assert (alert.rule, alert.observed, alert.limit) == ("stale_quote", 61, 60)
    desk.send(quote(f"{TODAY} 11:02", "PETR4", "price", 30))
    assert desk.open == set()


def test_a_carried_mark_has_a_quotes_grace_from_the_open():
    desk = Desk(LTN_CLOSED)
    assert desk.send(clock(f"{TODAY} 09:00")) == []
    assert desk.ledger.latest[LTN].stale
    assert desk.send(clock(f"{TODAY} 13:00")) == []
    [alert] = desk.send(clock(f"{TODAY} 13:01"))
    assert (alert.rule, alert.observed, alert.limit) == ("stale_quote", 241, 240)


def test_shares_are_awaited_past_their_opening_auction_unless_a_quote_has_stopped():
    desk = Desk(SHARE_CLOSED, quote(f"{TODAY} 09:00", "VALE3", "price", 60))
    assert said(desk.send(clock(f"{TODAY} 10:20"))) == [("open", "stale_quote", "VALE3")]
    assert said(desk.send(clock(f"{TODAY} 10:21"))) == [("open", "stale_quote", "PETR4")]


def test_a_close_gives_no_grace():
    closed = close_of([LTN_CLOSED, clock(f"{TODAY} 09:00")])
    assert said(alerts_of(closed)) == [("open", "stale_quote", LTN)]


@pytest.mark.parametrize("field", ["price", "applied"])
def test_our_pu_is_held_to_the_official_and_the_applied_one(field):
    rate = closing(TODAY, LTN, "rate", 13.4954)
    assert alerts_of(close_of([rate, closing(TODAY, LTN, field, LTN_PU)])) == []
    [alert] = alerts_of(close_of([rate, closing(TODAY, LTN, field, LTN_PU / 1.0005)]))
    assert (alert.rule, alert.limit) == ("official_difference", 0.01)
    assert alert.observed == pytest.approx(0.05)


def test_a_price_tick_is_not_official():
    assert Desk(tick(0, 13.4954, LTN, "rate"), tick(0, 470, LTN)).open == set()


def test_two_sources_that_disagree_are_named():
    desk = Desk(tick(0, 30, source="A"))
    assert desk.send(tick(1, 30.3, source="B")) == []
    [alert] = desk.send(tick(2, 30.6, source="B"))
    assert (alert.rule, alert.observed, alert.limit) == ("source_disagreement", 2, 1)
    assert "A gives a price of 30 and B gives 30.6" in alert.message
    desk.send(tick(3, 30.6, source="A"))
    assert desk.open == set()


def test_sources_are_compared_only_at_about_the_same_time():
    assert Desk(tick(0, 30, source="A"), tick(16, 32, source="B")).open == set()
    assert Desk(tick(0, 30, source="A"), tick(1, 32, source="B", closing=True)).open == set()


def test_a_gap_in_rates_is_weighed_by_duration():
    def alerts(bond):
        rates = tick(0, 13.4, bond, "rate", source="A"), tick(1, 13.5, bond, "rate", source="B")
        return Desk().send(*rates)

    assert alerts("LTN-2026-07-01") == []
    assert alerts(LTN)[0].observed == pytest.approx(0.1 * 1476 / 252 / 1.135, rel=1e-3)


def test_an_option_is_limited_in_volatility_and_not_in_premium():
    desk = Desk(*call_on_petr4(YESTERDAY), SHARE_CLOSED, closing(YESTERDAY, "C30", "vol", 30))
    desk.send(*call_on_petr4(TODAY), tick(0, 32), tick(0, 40, "C30", "vol"))
    assert desk.open == set()
    [alert] = desk.send(tick(1, 41, "C30", "vol"))
    assert (alert.rule, alert.subject, alert.observed, alert.limit) == ("vol_jump", "C30", 11, 10)


def test_a_familys_own_check_opens_and_resolves():
    desk = Desk(*call_on_petr4(TODAY), tick(0, 40), tick(0, 30, "C30", "vol"))
    below_floor = TODAY, "C30", 1, 10.2
    assert said(desk.send(trade(*below_floor))) == [("open", "no_implied_vol", "C30")]
    desk.send(trade(*below_floor, cancelled=True))
    assert desk.open == set()


@pytest.mark.parametrize(
    ("series", "before", "wrong", "fine"),
    [
        ("CDI", 14.9, 0.055131, 14.4),
        ("CDI", 14.9, 0.149, 15.9),
        ("SELIC", 1.9, 0.019, 2.65),
        ("PTAX_USD", 5.2, 52, 5.5),
        ("PTAX_USD", 5.2, 0, 5.0),
    ],
)
def test_a_fixing_in_the_wrong_unit_alerts_until_corrected(series, before, wrong, fine):
    desk = Desk(fixing(series, "2026-02-04", before), tick(0, 30))
    assert said(desk.send(fixing(series, YESTERDAY, wrong))) == [("open", "fixing_jump", series)]
    desk.send(fixing(series, YESTERDAY, fine, time=moment(TODAY)))
    assert desk.open == set()


def test_an_old_jump_alerts_only_if_it_has_just_been_sent():
    desk = Desk(fixing("CDI", "2025-03-10", 19), fixing("CDI", "2025-03-11", 14), tick(0, 30))
    assert desk.open == set()
    desk.send(fixing("CDI", "2025-03-11", 0.14, time=moment(TODAY) + dt.timedelta(minutes=1)))
    assert desk.open == {("fixing_jump", "CDI")}


def test_a_held_instrument_is_alerted_until_it_has_a_price():
    desk = Desk(tick(0, 30))
    [alert] = desk.send(position(TODAY, "F1", "{odd}", 1))
    assert (alert.rule, alert.subject, alert.severity) == ("unpriced", "{odd}", "critical")
    assert desk.ledger.latest["{odd}"].reason in alert.message
    assert said(desk.send(tick(1, 5, "{odd}"))) == [("resolved", "unpriced", "{odd}")]


def test_limits_follow_holdings_and_their_underlyings():
    desk = Desk(SHARE_CLOSED, position(YESTERDAY, "F1", LTN, 1), LTN_CLOSED)
    assert desk.send(*call_on_petr4(TODAY), tick(0, 40), tick(0, 30, "C30", "vol")) == []
    bought = desk.send(position(f"{TODAY} 10:01", "F1", "C30", 100))
    assert said(bought) == [("open", "price_band", "PETR4")]
    sold = desk.send(position(f"{TODAY} 10:02", "F1", "C30", 0))
    assert said(sold) == [("resolved", "price_band", "PETR4")]


def test_an_absurd_tick_that_nobody_holds_alerts_once_a_holding_may_depend_on_it():
    desk = Desk(position(TODAY, "F1", "PETR4", 1), tick(0, 30), tick(0, 13, "DI1F33", "rate"))
    assert desk.send(tick(1, 0, "DI1F27", "rate")) == []
    [alert] = desk.send(position(TODAY, "F1", LTN, 1))
    assert (alert.rule, alert.subject, alert.severity) == ("zero_price", "DI1F27", "warning")


def test_the_policy_can_show_what_nobody_holds():
    everything = policy(alerts=AlertPolicy(scope="all"))
    desk = Desk(everything, SHARE_CLOSED, position(TODAY, "F1", "VALE3", 1), tick(0, 60, "VALE3"))
    assert said(desk.send(tick(1, 40))) == [("open", "price_band", "PETR4")]


def test_a_premium_that_hovers_at_its_floor_alerts_once():
    floor = 40 - 30 / 1.149 ** (28 / 252)  # 28 business days to the expiry.
    desk = Desk(*call_on_petr4(TODAY), tick(0, 40), tick(0, 30, "C30", "vol"))
    assert desk.send(tick(1, floor + 0.01, "C30")) == []
    assert said(desk.send(tick(2, floor - 0.01, "C30"))) == [("open", "no_implied_vol", "C30")]
    assert desk.send(tick(3, floor + 0.01, "C30")) == []
    assert said(desk.send(tick(4, floor + 0.1, "C30"))) == [("resolved", "no_implied_vol", "C30")]


def test_a_close_names_the_required_source_that_it_went_without():
    required = policy(day=DayPolicy(required_sources=("ANBIMA", "B3")))
    desk = Desk(required, closing(TODAY, "PETR4", "price", 30, source="B3"))
    assert desk.open == set()
    assert said(desk.close(TODAY)) == [("open", "late_source", "ANBIMA")]

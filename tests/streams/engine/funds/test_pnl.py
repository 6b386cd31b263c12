"""Receivables, trades and the causes of P&L, worked out by hand from synthetic prices."""

import pytest
from msgspec import msgpack

from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.events import CorporateAction, Fund, PolicyChange, Provision
from apreco.schemas.policy import FundPolicy, Policy, PricePolicy
from apreco.schemas.rows import Alert, Holding, Payment, Valuation
from apreco.schemas.terms import (
    Credit,
    EquityForward,
    EquityOption,
    ForeignCash,
    OffshoreEquity,
    Quota,
)
from apreco.streams.engine.pricing.carry import Carry
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    feed,
    fixing,
    instrument,
    ledger_of,
    moment,
    position,
    rows_in,
)

MON, TUE, WED, THU = "2026-03-30", "2026-03-31", "2026-04-01", "2026-04-02"
LTN, LONG_LTN = "LTN-2026-04-01", "LTN-2032-01-01"
MATURING = [
    closing(TUE, LTN, "price", 999.45),
    *(closing(date, "PETR4", "price", 30) for date in (WED, THU)),
    position(TUE, "F", LTN, 100),
    position(TUE, "F", "BRL", 50),
]


def fund_of(events, date=None, name="F"):
    return next(x for x in rows_in(close_of(events, date), Valuation) if x.fund == name)


def holdings_of(events, date=None):
    return {x.instrument: x for x in rows_in(close_of(events, date), Holding) if x.fund == "F"}


def traded(when, name, change, number=1, **terms):
    return position(when, "F", name, change=change, id=str(number), **terms)


def flat(date, rate):
    return curve(f"{date} 18:00", "PRE", {1: rate, 2520: rate}, closing=True)


def test_a_redemption_stays_in_the_fund_as_a_holding():
    due = holdings_of(MATURING)["BRL:due"]
    assert (due.value, due.due, due.asset_class) == (100_000, 100_000, "receivable")
    assert (fund_of(MATURING).value, fund_of(MATURING).pnl) == (100_050, 0)


@pytest.mark.parametrize("date", [WED, THU])
@pytest.mark.parametrize(
    "booking",
    [
        lambda when: [position(when, "F", "BRL", 100_050)],
        lambda when: [traded(when, "BRL", 100_000)],
        lambda when: [position(when, "F", "BRL:redemptions", 100_000)],
        lambda when: [Fund("F", None, True, moment(when)), position(when, "F", "BRL:a", 100_050)],
    ],
)
def test_a_feed_that_books_the_cash_itself_does_not_count_it_twice(date, booking):
    events = [*MATURING, *booking(date)]
    assert [fund_of(events, each).value for each in (WED, THU)] == [100_050, 100_050]


def test_cash_that_is_booked_after_its_day_has_closed_still_ends_the_receivable():
    ledger = ledger_of(MATURING)
    ledger.close(day(WED))
    feed(ledger, [position(f"{WED} 19:00", "F", "BRL", 100_050)])
    assert [x.value for x in rows_in(ledger.close(day(THU)), Valuation)] == [100_050]


def test_fees_that_accrue_and_another_funds_cash_do_not_end_a_receivable():
    events = [*MATURING, position(WED, "F", "BRL:fees", -3), position(WED, "G", "BRL", 1)]
    assert fund_of(events).value == 100_047


def test_a_dividend_abroad_that_is_booked_in_its_currency_counts_once():
    events = [
        instrument("ACME", OffshoreEquity(currency="USD", exchange="XNYS")),
        instrument("DOLLARS", ForeignCash(currency="USD")),
        *(closing(date, "USDBRL", "price", 5) for date in (TUE, WED)),
        closing(TUE, "ACME", "price", 100),
        closing(WED, "ACME", "price", 98),
        CorporateAction("1", "ACME", day(WED), dividend=2),
        position(TUE, "F", "ACME", 10),
    ]
    assert fund_of(events).value == 5000
    assert fund_of([*events, position(WED, "F", "DOLLARS", 20)]).value == 5000


def test_a_payment_of_unknown_amount_is_named_and_leaves_no_quota():
    bond = "NTN-B-2026-08-15"
    events = [closing("2026-08-14", bond, "price", 4600), closing("2026-08-17", "X", "price", 1)]
    events += [position("2026-08-14", "F", bond, 10), Fund("F", 1000)]
    fund = fund_of(events)
    assert (fund.quota, fund.unpriced_instruments) == (None, (f"BRL:due:{bond}",))
    assert fund_of([*events, position("2026-08-17", "F", "BRL", 47_000)]).quota == 47


def test_a_default_that_is_known_late_takes_the_receivable_back():
    paper = Credit("PRE", 1000, day(MON), day(WED), rate=0.0)
    events = [instrument("CDB", paper), closing(TUE, "CDB", "price", 1000), *MATURING[1:3]]
    events += [position(TUE, "F", "CDB", 10)]
    events += [Provision(moment(THU), 40, "committee", "unpaid", "CDB", unpaid_since=day(WED))]
    assert [fund_of(events, each).value for each in (WED, THU)] == [10_000, 6000]


TERMO = [
    instrument("T", EquityForward("ABCD3", 29, day("2026-03-02"), day(WED))),
    *(flat(date, 0.0001) for date in (TUE, WED)),
    *(closing(date, "ABCD3", "price", x) for date, x in ((TUE, 30), (WED, 30), (THU, 31))),
    position(TUE, "F", "T", 1000),
]


def test_a_termo_leaves_its_shares_and_its_price_due_until_each_is_booked():
    held = holdings_of(TERMO)
    assert (held["ABCD3"].value, held["ABCD3"].due, held["BRL:due"].value) == (31e3, 1000, -29e3)
    assert fund_of(TERMO).pnl == 1000
    assert [x.kind for x in rows_in(close_of(TERMO, WED), Payment)] == ["purchase"]


@pytest.mark.parametrize("terms", [{}, {"price": 29.0}])
def test_the_shares_of_a_termo_count_once_when_a_change_books_them(terms):
    fund = fund_of([*TERMO, traded(WED, "ABCD3", 1000, **terms), traded(WED, "BRL", -29e3)], WED)
    assert (fund.value, fund.pnl) == (1000, 0)


@pytest.mark.parametrize(("cash", "value"), [(-29_000, 2000), (1000, 1000)])
def test_cash_alone_shows_whether_a_termo_was_paid_for_or_settled_by_difference(cash, value):
    assert fund_of([*TERMO, position(WED, "F", "BRL", cash)]).value == value


def test_a_checkpoint_keeps_what_is_due():
    ledger = ledger_of([*TERMO, CorporateAction("1", "ABCD3", day(TUE), 1, time=moment(TUE))])
    carry = ledger.close(day(WED)).carry
    assert set(carry.receivables) == {"ABCD3", "BRL:due"}
    assert msgpack.decode(msgpack.encode(carry), type=Carry) == carry


def test_old_receivables_are_summed_so_that_they_do_not_grow_with_the_days():
    days = [str(each) for each in calendar_on(day(MON)).days_between(day(MON), day("2026-06-10"))]
    events = [closing(date, "WINQ26", "price", 180_000 + 5 * n) for n, date in enumerate(days)]
    closed = close_of([*events, position(MON, "F", "WINQ26", 1)])
    assert rows_in(closed, Valuation)[0].value == len(days) - 1
    assert len(closed.carry.receivables["BRL:due"]) < 25


SHARE = [closing(TUE, "PETR4", "price", 30), closing(WED, "PETR4", "price", 31)]
SHARE.append(position(TUE, "F", "PETR4", 100))


def test_pnl_runs_from_the_price_of_a_purchase_and_up_to_that_of_a_sale():
    trades = [traded(WED, "PETR4", 50, price=30.4), traded(WED, "PETR4", -150, 2, price=31.2)]
    fund = fund_of([*SHARE, *trades])  # 150 × 31.20 − 50 × 30.40 − 100 × 30.
    assert (fund.value, fund.pnl, fund.pnl_by) == (0, 160, {"spot": 100, "trading": 60})


def test_a_trade_counts_though_a_later_statement_includes_it():
    book = [
        Fund("F", None, True, moment(f"{WED} 18:00")),
        position(f"{WED} 18:00", "F", "PETR4", 150),
    ]
    fund = fund_of([*SHARE, traded(WED, "PETR4", 50, price=30.4), *book])
    assert (fund.value, fund.pnl) == (4650, 130)


def test_a_futures_first_adjustment_runs_from_its_price_and_is_due_the_next_day():
    events = [closing(date, "WINM26", "price", x) for date, x in ((WED, 181e3), (THU, 180.5e3))]
    events += [traded(WED, "WINM26", 5, price=180e3), traded(WED, "WINM26", -2, 2, price=182e3)]
    # A point is R$ 0.20: 5 × 1,000 + 2 × 1,000 points, and then 3 × −500.
    assert fund_of(events, WED).value == 1400
    assert (fund_of(events).value, fund_of(events).pnl) == (1100, -300)
    assert [x.amount for x in rows_in(close_of(events), Payment)] == [1400]


def test_a_future_that_is_bought_and_sold_in_a_day_leaves_its_result():
    events = [closing(date, "WINM26", "price", 181e3) for date in (TUE, WED, THU)]
    events += [traded(WED, "WINM26", 1, price=180e3), traded(WED, "WINM26", -1, 2, price=180.1e3)]
    assert [fund_of(events, each).value for each in (WED, THU)] == [20, 20]


def test_a_di1_is_traded_at_its_rate_and_a_rate_given_as_its_price_is_named():
    events = [closing(WED, "DI1F27", "rate", 14)]
    pus = [round(100_000 / (1 + rate) ** (188 / 252), 2) for rate in (0.14, 0.141)]
    value = fund_of([*events, traded(WED, "DI1F27", 10, rate=14.1)]).value
    assert value == pytest.approx(10 * (pus[0] - pus[1]))
    closed = close_of([*events, traded(WED, "DI1F27", 10, price=14.1)])
    assert rows_in(closed, Valuation)[0].unpriced_instruments == ("DI1F27",)
    assert "trade_price" in {each.rule for each in rows_in(closed, Alert)}


def test_a_share_abroad_is_traded_in_its_currency_and_that_in_reais():
    events = [instrument("A", OffshoreEquity(currency="USD", exchange="XNYS")), *SHARE[::2]]
    events += [instrument("DOLLARS", ForeignCash(currency="USD")), closing(WED, "A", "price", 102)]
    events += [traded(WED, "A", 10, price=100.0), traded(WED, "DOLLARS", 1000, price=4.99)]
    assert fund_of([*events, closing(WED, "USDBRL", "price", 5)]).pnl_by == {"trading": 110}


def test_only_a_change_has_a_price():
    with pytest.raises(ValueError, match="only a change"):
        position(WED, "F", "PETR4", 10, price=30.0)
    with pytest.raises(ValueError, match="either a price or a rate"):
        traded(WED, "DI1F27", 10, price=90e3, rate=14.0)


def test_a_bonds_result_is_carry_at_its_old_rate_and_the_rest_is_rates():
    events = [closing(TUE, LONG_LTN, "rate", 13), closing(WED, LONG_LTN, "rate", 13.1)]
    events += [position(TUE, "F", LONG_LTN, 1000), Fund("F", 1000), position(TUE, "G", "F", 250)]
    before, carried, now = (
        1e6 / x ** (n / 252) for x, n in ((1.13, 1441), (1.13, 1440), (1.131, 1440))
    )
    causes = {"carry": carried - before, "rates": now - carried}
    assert fund_of(events).pnl_by == pytest.approx(causes, abs=0.02)
    quarter = {cause: amount / 4 for cause, amount in causes.items()}
    assert fund_of(events, name="G").pnl_by == pytest.approx(quarter, abs=0.02)


def test_credit_parts_the_curves_move_from_its_spreads():
    paper = Credit("PRE", 1000, day(MON), day("2028-04-03"), rate=15.0)
    events = [
        instrument("CDB", paper),
        position(TUE, "F", "CDB", 1000),
        flat(TUE, 13),
        flat(WED, 13.1),
    ]
    events += [closing(TUE, "CDB", "rate", 15), closing(WED, "CDB", "rate", 15.3)]
    causes = fund_of(events).pnl_by
    assert causes["rates"] < 0
    assert causes["spread"] == pytest.approx(2 * causes["rates"], rel=0.01)  # 20 points and 10.


def test_an_options_volatility_is_parted_from_its_spot():
    def result(spot, vol):
        events = [instrument("C", EquityOption("PETR4", "call", 30, day("2026-09-18")))]
        events += [position(TUE, "F", "C", 10_000), flat(TUE, 14), flat(WED, 14), SHARE[0]]
        events += [closing(TUE, "C", "vol", 30), closing(WED, "C", "vol", vol)]
        return fund_of([*events, closing(WED, "PETR4", "price", spot)])

    steps = [result(*each).pnl for each in ((30, 30), (31, 30), (31, 31))]
    causes = {"carry": steps[0], "spot": steps[1] - steps[0], "volatility": steps[2] - steps[1]}
    assert result(31, 31).pnl_by == pytest.approx(causes, rel=0.01)


def test_a_share_abroad_parts_the_currency_from_its_price():
    events = [instrument("A", OffshoreEquity(currency="USD", exchange="XNYS"))]
    events += [closing(TUE, "USDBRL", "price", 5), closing(WED, "USDBRL", "price", 5.1)]
    events += [closing(TUE, "A", "price", 100), closing(WED, "A", "price", 102)]
    assert fund_of([*events, position(TUE, "F", "A", 10)]).pnl_by == {"spot": 102, "fx": 100}


def test_a_provision_is_a_loss_by_spread():
    provision = Provision(moment(WED), 10, "committee", "fraud", instrument="PETR4")
    assert fund_of([*SHARE, provision]).pnl_by == {"spread": -310, "spot": 100}


def test_quotas_of_an_outside_fund_are_not_equity():
    events = [instrument("Q", Quota()), fixing("QUOTA:Q", WED, 2), position(TUE, "F", "Q", 10)]
    fund = fund_of([*SHARE, *events])
    assert (fund.by_class, fund.delta) == ({"equity": 3100, "fund": 20}, 3100)


def test_the_opening_quota_has_a_day_more_of_carry_and_what_falls_due():
    policy = PolicyChange(Policy(prices=PricePolicy(opening_funds=("F",))))
    events = [policy, *MATURING, *SHARE[::2], Fund("F", 1000), closing(TUE, LONG_LTN, "rate", 13)]
    events += [position(TUE, "F", LONG_LTN, 10), CorporateAction("1", "PETR4", day(WED), 1, 100)]
    worth = 100_000 + 50 + 3000 + 10_000 / 1.13 ** (1440 / 252)
    assert fund_of(events, TUE).opening_quota == pytest.approx(worth / 1000, abs=2e-5)
    assert fund_of(events[1:], TUE).opening_quota is None


def test_a_policy_rounds_each_holding_and_the_quota_to_the_nearest():
    events = [closing(WED, "PETR4", "price", 30.157), position(None, "F", "PETR4", 7), Fund("F", 3)]
    nearest = PolicyChange(Policy(funds=FundPolicy(rounding="nearest")))
    assert (fund_of(events).value, fund_of(events).quota) == (211.09, 70.36333333)
    assert (fund_of([*events, nearest]).value, fund_of([*events, nearest]).quota) == (
        211.1,
        70.36666667,
    )

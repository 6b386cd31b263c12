import pytest

from apreco.schemas.events import CorporateAction, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Alert, Opening, Payment, Valuation
from tests.pricers.products.offshore.abroad import DOLLAR, TODAY, closed, define, dollar
from tests.support import close_of, closing, day, fixing, marks_of, position, quote

SHARE = define("ACME", "offshore_equity", exchange="XNYS")
FUTURE = {"exchange": "XCME", "multiplier": 50, "expiry": "2026-11-20"}


def rows(events, kind, date=None):
    return [row for row in close_of(events, date).rows if isinstance(row, kind)]


def session(date, symbol, price, rate=DOLLAR):
    return [dollar(date, rate), closing(date, symbol, "price", price)]


def test_another_currency_goes_through_the_dollar_at_the_policys_rate():
    share = define("PLC", "offshore_equity", currency="GBP", exchange="XLON", multiplier=0.01)
    events = [share, *session(TODAY, "PLC", 2500), closing(TODAY, "GBPUSD", "price", 1.36)]
    mark = closed(events)["PLC"]
    assert (mark.currency, mark.foreign_price, mark.pu) == ("GBP", 2500, 178.5)
    events += [
        fixing("PTAX_GBP", TODAY, 7.2),
        PolicyChange(Policy(PricePolicy(fx_conversion="ptax"))),
    ]
    assert closed(events)["PLC"].pu == 180


def test_a_missing_exchange_rate_names_the_pair():
    assert "no USDBRL rate" in closed([SHARE, closing(TODAY, "ACME", "price", 200)])["ACME"].reason
    share = define("KK", "offshore_equity", currency="JPY", exchange="XJPX")
    reason = closed([share, *session(TODAY, "KK", 3000)])["KK"].reason
    assert "no JPYBRL rate" in reason
    assert "no JPYUSD" in reason


def test_crypto_keeps_its_digits_and_cash_is_the_exchange_rate():
    events = [define("TINY", "crypto"), define("USD:cash", "foreign_cash")]
    marks = closed([*events, *session(TODAY, "TINY", 0.00000612)])
    assert (marks["TINY"].pu, marks["USD:cash"].pu) == (0.00003213, DOLLAR)


def test_on_its_own_holiday_a_share_repeats_its_price_at_the_days_dollar():
    events = [SHARE, *session("2026-01-16", "ACME", 200), *session("2026-01-19", "X", 1, 5.3)]
    mark = closed(events)["ACME"]
    assert (mark.source, mark.pu, mark.stale) == ("holiday_repeat", 1060, False)
    assert (
        closed([*events, closing("2026-01-19", "ACME", "price", 201)])["ACME"].foreign_price == 201
    )
    mark = closed([*events, *session("2026-01-20", "X", 1, 5.4)])["ACME"]
    assert (mark.source, mark.pu, mark.stale) == ("last_close", 1080, True)


def test_a_session_that_fell_on_a_brazilian_holiday_comes_as_a_fixing():
    share = define("ACME", "offshore_equity", exchange="XLON")  # London rests after 1 May 2026.
    events = [share, *session("2026-04-30", "ACME", 200), *session("2026-05-04", "X", 1)]
    assert closed(events)["ACME"].stale
    mark = closed([*events, fixing("ACME", "2026-05-01", 204)])["ACME"]
    assert (mark.source, mark.foreign_price, mark.stale) == ("holiday_repeat", 204, False)


def test_a_day_with_no_session_at_b3_is_computed():
    events = [SHARE, *session("2025-12-23", "ACME", 200), *session("2025-12-24", "ACME", 202)]
    assert closed(events)["ACME"].pu == 202 * DOLLAR


def test_ticks_are_screened_and_checked_in_their_own_currency():
    share = define("KK", "offshore_equity", currency="JPY", exchange="XJPX")
    events = [share, position(None, "F", "KK", 1)]
    for date in ("2026-02-05", TODAY):
        events += [*session(date, "KK", 3000), closing(date, "USDJPY", "price", 175)]
    assert closed(events)["KK"].pu == 90
    assert rows(events, Alert) == []
    slipped = marks_of([*events[:5], dollar(), quote(TODAY, "KK", "price", 90)])["KK"]
    assert (slipped.source, slipped.foreign_price) == ("last_close", 3000)


def test_the_price_band_is_on_the_assets_own_move():
    events = [SHARE, position(None, "F", "ACME", 1), *session("2026-02-05", "ACME", 200)]

    def banded(price, rate):
        alerts = rows([*events, *session(TODAY, "ACME", price, rate)], Alert)
        return "price_band" in {each.rule for each in alerts}

    assert (banded(201, 6.0), banded(230, 4.6)) == (False, True)


def test_a_dividend_is_paid_in_reais():
    events = [SHARE, position(None, "F", "ACME", 100), *session("2026-02-05", "ACME", 200)]
    events += [CorporateAction("1", "ACME", day(TODAY), dividend=2.0), *session(TODAY, "X", 1)]
    assert closed(events)["ACME"].foreign_price == 198
    assert [each.amount for each in rows(events, Payment)] == [200 * DOLLAR]


def test_margined_contracts_count_their_adjustment_which_is_paid_the_next_day():
    for kind, delta in (("offshore_future", 2 * 50 * 6010 * 5.3), ("offshore_margined_option", 0)):
        events = [define("ES", kind, **FUTURE), position(None, "F", "ES", 2)]
        events += session("2026-02-13", "ES", 6000)
        assert rows(events, Valuation)[0].unpriced == 1
        events += session("2026-02-18", "ES", 6010, 5.3)  # After Carnival.
        [fund] = rows(events, Valuation)
        assert (fund.value, fund.pnl, fund.delta) == (5300, 5300, pytest.approx(delta))
        events += session("2026-02-19", "ES", 6010, 5.4)
        assert [(each.kind, each.amount) for each in rows(events, Payment)] == [
            ("adjustment", 5300)
        ]


def test_a_future_takes_a_quoted_previous_settlement_and_a_final_fixing():
    events = [define("ES", "offshore_future", **FUTURE), position(None, "F", "ES", 1)]
    events += [*session("2026-11-19", "ES", 6000), closing("2026-11-19", "ES", "previous", 6000.5)]
    assert closed(events)["ES"].adjustment == -25 * DOLLAR
    events += session("2026-11-23", "X", 1)
    assert rows(events, Payment)[1].reason == "no ES fixing for 2026-11-20"
    assert rows([*events, fixing("ES", "2026-11-20", 6002)], Payment)[1].amount == 100 * DOLLAR


def test_dollars_earn_no_cdi_at_the_opening():
    policy = PolicyChange(Policy(PricePolicy(opening="one_day_of_cdi", opening_funds=("F",))))
    events = [policy, define("USD:cash", "foreign_cash"), position(None, "F", "USD:cash", 1)]
    [opening] = rows([*events, fixing("CDI", TODAY, 14.9), *session(TODAY, "X", 1)], Opening)
    assert opening.pu == DOLLAR

from decimal import Decimal

import pytest

from apreco.schemas.rows import Holding, Liquidity, Payment
from apreco.schemas.terms import Bdr, OffshoreEquity, StockLoan, SubscriptionReceipt
from tests.pricers.products.equities.stakes import EVE, TODAY, alerts, ex, on, outcome, policy, rows
from tests.support import closing, day, fixing, instrument, ledger_of, position, quote, republished

BDR = instrument("AAPL34", Bdr("AAPL", 0.1), EVE)
ABROAD = closing(EVE, "AAPL", "price", 200), fixing("USD_D2", EVE, 5.25)
AT_B3 = closing(EVE, "AAPL34", "price", 104)


def test_an_unsponsored_bdr_is_its_share_times_the_ratio_and_the_dollar():
    assert outcome("AAPL34", BDR, *ABROAD, AT_B3) == (105, "foreign_share", 2, False)
    assert alerts(BDR, *ABROAD, AT_B3) == {}
    reference = closing(EVE, "AAPL34", "reference", 104.5)
    assert outcome("AAPL34", BDR, AT_B3, reference)[:2] == (104.5, "reference_price")
    assert "no USDBRL rate" in outcome("AAPL34", BDR, ABROAD[0])


def test_a_sponsored_bdr_goes_abroad_only_without_a_trade():
    sponsored = instrument("AAPL34", Bdr("AAPL", 0.1, "EUR", sponsored=True))
    cross = closing(EVE, "EURUSD", "price", 1.2)
    assert outcome("AAPL34", sponsored, *ABROAD, cross, AT_B3)[:2] == (104, "closing_price")
    assert outcome("AAPL34", sponsored, *ABROAD, cross)[:2] == (126, "foreign_share")


def test_on_a_holiday_abroad_a_bdr_still_follows_the_dollar():
    today = fixing("USD_D2", TODAY, 5.5), on(TODAY)
    assert outcome("AAPL34", BDR, *ABROAD, *today) == (110, "last_foreign_share", 2, True)


def test_a_bdr_reads_an_offshore_share_in_its_own_currency_and_unit():
    in_cents = instrument("AAPL", OffshoreEquity(exchange="XNYS", currency="USD", multiplier=0.01))
    events = BDR, in_cents, closing(EVE, "AAPL", "price", 20_000), ABROAD[1]
    assert outcome("AAPL34", *events)[0] == 105
    assert outcome("AAPL34", *events, on(TODAY))[:2] == (105, "last_foreign_share")
    in_euros = instrument("AAPL", OffshoreEquity(exchange="XNYS", currency="EUR"))
    assert "AAPL is quoted in EUR, not in USD" in outcome("AAPL34", BDR, in_euros, *ABROAD)


def test_a_split_abroad_moves_a_bdr_only_if_it_splits_too():
    events = [BDR, *ABROAD, ex("AAPL", TODAY, bonus=300.0), closing(TODAY, "AAPL", "price", 50)]
    assert outcome("AAPL34", *events)[0] == 105
    assert outcome("AAPL34", *events, ex("AAPL34", TODAY, bonus=300.0))[0] == 26.25


def test_a_dollar_tick_reprices_the_bdr_and_no_share():
    ledger = ledger_of([BDR, ABROAD[0], quote(EVE, "USDBRL", "price", 5)])
    ledger.cycle()
    sent = republished(ledger, [quote(f"{EVE} 10:01", "USDBRL", "price", 5.1)])
    assert {name: row.pu for name, row in sent.items()} == {"USDBRL": 5.1, "AAPL34": 102}


def test_a_receipt_has_its_own_price_only_while_it_is_liquid_by_the_options_rule():
    events = [instrument("ABCD9", SubscriptionReceipt("ABCD3")), position(None, "F", "ABCD9", 1)]
    found = []
    for date, trades in zip(("02", "03", "04", "05", "06"), (90, 91, 25, 19, 19), strict=True):
        date = f"2026-02-{date}"
        events += [closing(date, "ABCD3", "price", 10), closing(date, "ABCD9", "price", 9.8)]
        events += [closing(date, "ABCD9", "trades", trades)]
        found += [(rows(Holding, *events)[0].unit_value, rows(Liquidity, *events)[0].state)]
    assert found == [(10, "illiquid"), *[(9.8, "liquid")] * 3, (10, "illiquid")]


# From 2026-01-07, there are 22 business days to TODAY and 23 to the 9th.
LOAN = instrument("L", StockLoan("PETR4", 30.0, 4.0, day("2026-01-07"), day("2026-02-09")))
BOTH_SIDES = position(EVE, "LENDER", "L", 100_000), position(EVE, "BORROWER", "L", -100_000)
SHARE = closing(EVE, "PETR4", "price", 32), closing(TODAY, "PETR4", "price", 33)


def fee(days):
    """BNY's equation 51 for the whole contract, in decimals and cut to cents."""
    return int(100 * 100_000 * 30 * (Decimal("1.04") ** (Decimal(days) / 252) - 1)) / 100


@pytest.mark.parametrize(
    ("choice", "shares", "delta"),
    [("accrued_fee", 0, 0), ("shares_plus_fee", 3e6, 0), ("market_plus_fee", 3.3e6, 3.3e6)],
)
def test_a_loan_is_owed_to_the_lender_and_by_the_borrower(choice, shares, delta):
    borrower, lender = rows(Holding, LOAN, *BOTH_SIDES, *SHARE, policy(stock_loan=choice))
    assert lender.value == -borrower.value == round(shares + fee(22), 2)
    assert (lender.source, lender.delta) == (choice, delta)


@pytest.mark.parametrize("choice", ["accrued_fee", "shares_plus_fee", "market_plus_fee"])
def test_a_loan_ends_with_a_result_of_one_days_fee(choice):
    last = closing("2026-02-09", "PETR4", "price", 33)
    events = LOAN, BOTH_SIDES[0], *SHARE, last, policy(stock_loan=choice)
    due, holding, *shares = rows(Holding, *events)
    assert (due.value, len(shares)) == (fee(23), choice != "accrued_fee")
    to_market = 300_000 * (choice == "shares_plus_fee")  # They were lent at 30.
    assert (holding.value, holding.pnl) == (0, round(fee(23) - fee(22) + to_market, 2))
    assert [row.amount for row in rows(Payment, *events) if row.kind == "fee"] == [fee(23)]


def test_a_split_doubles_the_shares_on_loan_and_leaves_the_fee():
    [holding] = rows(Holding, LOAN, BOTH_SIDES[0], ex("PETR4", TODAY, bonus=100.0), on(TODAY))
    assert (holding.quantity, holding.value) == (200_000, fee(22))


def test_only_a_loan_that_stands_for_the_shares_gets_their_dividend():
    events = LOAN, *BOTH_SIDES, *SHARE, ex("PETR4", TODAY, dividend=0.5)
    assert rows(Payment, *events) == []
    paid = rows(Payment, *events, policy(stock_loan="market_plus_fee"))
    assert {row.fund: row.amount for row in paid} == {"LENDER": 50_000, "BORROWER": -50_000}


def test_a_loan_is_worth_nothing_on_its_first_day_and_has_no_price_before():
    assert outcome("L", LOAN, on("2026-01-07"))[0] == 0
    assert alerts(LOAN, on("2026-01-07")) == {}
    assert outcome("L", LOAN, on("2026-01-06")) == "L starts only on 2026-01-07"
    with pytest.raises(ValueError, match="must be after its start"):
        StockLoan("PETR4", 30.0, 4.0, day(TODAY), day(TODAY))

"""With no trades and no flows, a fund's value changes by its P&L. The market is synthetic."""

import json
import random
import re

import pytest

from apreco.pricers import registry
from apreco.pricers.conventions.calendars import calendar_on
from apreco.schemas.codec import validated
from apreco.schemas.events import CorporateAction, Fund, Instrument, Lot, Provision, SpinOff
from apreco.schemas.rows import Payment, Valuation
from apreco.schemas.terms import FederalBond
from tests.streams.engine import every_product as book
from tests.support import closing, day, feed, fixing, ledger_of, moment, position, rows_in

CALENDAR = calendar_on(day(book.TODAY))
DAYS = [str(each) for each in CALENDAR.days_between(day(book.YESTERDAY), day("2026-02-21"))]
BY_ID = ("DI1F27", "DDIF27", "DAPG26", "DOLH26", "WING26", "NTN-B-2030-08-15", "PETR4", "VALE3")


def ending_soon(rng, stated):
    """The same product with its life cut short, where its terms allow that."""
    end, text = rng.choice(DAYS[3:-2]), json.dumps(stated)
    short = re.sub(r'"(maturity|expiry)": "[-\d]+"', rf'"\1": "{end}"', text)
    short = re.sub(r'"fixing_date": "[-\d]+"', f'"fixing_date": "{DAYS[2]}"', short)
    try:
        return validated(json.loads(short))
    except ValueError:
        return validated(stated)


def market(rng, date):
    move = rng.uniform(0.99, 1.01)
    levels = {"VNA_NTNB": 4500, "VNA_LFT": 18_000, "VNA_NTNC": 6500, "IDI2009": 500_000}
    levels = {name: round(x * 1.0005 ** DAYS.index(date), 2) for name, x in levels.items()}
    levels |= {"CDI": 14.9, "SELIC": 14.9, "QUOTA:FUND-DI": round(2.41 * move, 6)}
    levels |= {"PTAX_USD": round(5.25 * move, 4), "PTAX_EUR": 6.2, "SOFR": 3.6, "TR": 0.17}
    levels["PETR4"] = round(30 * move, 4)
    quotes = [closing(date, "SPUN3", "price", round(4 * move, 2))]
    if date <= "2026-02-18":
        quotes.append(closing(date, "WING26", "price", round(181_500 * move)))
        quotes.append(closing(date, "DAPG26", "rate", 8))
    # A fall in debt with no terms may be a coupon, and has no known result.
    quotes.append(closing(date, "NO-DEED", "price", 1010 + DAYS.index(date)))
    quotes += [x for x in book.market(date, move) if getattr(x, "symbol", None) != "NO-DEED"]
    return [*quotes, *(fixing(x, date, y) for x, y in levels.items())]


@pytest.mark.parametrize("seed", range(2))
def test_a_funds_value_changes_by_its_pnl_through_every_payment_and_maturity(seed):
    rng = random.Random(seed)
    products = [ending_soon(rng, each) for each in book.INSTRUMENTS]
    products.append(Instrument("LTN", FederalBond("LTN", day(rng.choice(DAYS[3:-2])))))
    names = [*dict.fromkeys([*(each.id for each in products), *BY_ID])]
    sizes = {name: rng.choice([-1, 1, 1]) * rng.randint(1, 999) for name in names}
    ex_dates = [day(each) for each in rng.sample(DAYS[1:], 4)]
    default = {"instrument": "CRI1", "author": "committee", "reason": "a test"}
    ledger = ledger_of(
        [
            *products,
            *(each for each in book.fixings() if str(each.date) < DAYS[0] or "_P" in each.series),
            *(position(DAYS[0], f"in {name}", name, size) for name, size in sizes.items()),
            position(DAYS[0], "in LTN", "LTN", 7, lot=Lot("A", day("2026-01-05"), 13.0)),
            position(DAYS[0], "in LTN", "BRL", 1000),
            position(DAYS[0], "feeder", "in LTN", 333),
            fixing("IPCA", "2026-01-01", 7100, published="2026-02-10"),
            fixing("IPCA_PROJECTION", "2026-02-01", 0.4, published="2026-02-10"),
            Fund("in LTN", 1000),
            CorporateAction("1", "PETR4", ex_dates[0], dividend=0.7312),
            CorporateAction("2", "PETR4", ex_dates[1], bonus=10),
            CorporateAction("3", "PETR4", ex_dates[2], spin_off=SpinOff("SPUN3", 0.5, 4)),
            CorporateAction("1", "VALE3", ex_dates[3], 0.3, 0, 5, 60, 72),
            CorporateAction("1", "ACME", ex_dates[0], dividend=1.1),
            Provision(moment(DAYS[1]), 40, unpaid_since=day(DAYS[1]), **default),
            Provision(moment(DAYS[5]), 0, **default),
        ]
    )
    before, kinds = {}, set()
    for date in DAYS:
        expired = {each.id for each in products if has_ended(each, date)}
        quoted = [x for x in market(rng, date) if getattr(x, "symbol", None) not in expired]
        feed(ledger, quoted)
        closed = ledger.close(day(date))
        funds = {row.fund: row for row in rows_in(closed, Valuation)}
        kinds |= {row.kind for row in rows_in(closed, Payment) if row.amount}
        for name, last in before.items():
            fund = funds[name]
            assert cents(*fund.pnl_by.values()) == cents(fund.pnl), (date, name)
            assert (fund.unpriced, fund.pnl_unknown) == (0, ()), (date, name)
            assert cents(fund.value, -last.value) == cents(fund.pnl), (date, name)
        before = funds
    assert len(expired) > 50
    assert kinds >= {"coupon", "redemption", "dividend", "adjustment", "payoff", "settlement"}


def has_ended(product, date):
    last_day = registry.family_of(product.terms).last_day(product.terms, CALENDAR)
    return last_day is not None and last_day < day(date)


def cents(*amounts):
    return sum(round(100 * each) for each in amounts)

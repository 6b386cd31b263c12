import datetime as dt
import random

import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.conventions import foreign_calendars
from apreco.pricers.conventions.calendars import add_months
from apreco.pricers.conventions.day_counts import month_end, year_fraction
from apreco.schemas.events import Lot, Override, PolicyChange
from apreco.schemas.policy import OffshorePolicy, Policy
from tests.pricers.products.offshore.abroad import (
    DOLLAR,
    TODAY,
    closed,
    define,
    dollar,
    plus,
    ql_date,
)
from tests.support import close_of, closing, day, marks_of, moment, position, quote

BONDS = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
GLOBAL = {
    "type": "global",
    "face": 1000,
    "coupon": 6,
    "start": "2023-04-20",
    "maturity": "2033-10-20",
}
BILL = {"type": "t_bill", "face": 100, "start": "2025-11-06", "maturity": "2026-05-07"}


def bond(name="B", **more):
    return define(name, "offshore_bond", **GLOBAL | more)


def random_bond(rng):
    day_count = rng.choice(["30U/360", "30E/360", "actual/actual", "actual/360", "actual/365"])
    maturity = dt.date(rng.randint(2029, 2056), rng.randint(1, 12), rng.randint(1, 27))
    if day_count == "actual/actual" and rng.random() < 0.5:
        maturity = month_end(maturity)
    months, start = rng.choice([3, 6, 12]), plus(TODAY, -rng.randint(1, 500))
    cycle = foreign_calendars.grid(start, maturity, months, keeps_month_end=True)
    return {
        "type": "corporate",
        "coupon": rng.randint(0, 80) / 8,
        "start": start,
        "maturity": maturity,
        "months": months,
        "day_count": day_count,
        "settlement_days": rng.randint(0, 3),
        "first_coupon": cycle[2] if rng.random() < 0.3 else None,
        "amortisations": [(cycle[-2], 30.0)] if rng.random() < 0.3 else [],
    }


def in_quantlib(terms):
    at_month_end = terms["maturity"] == month_end(terms["maturity"])
    schedule = ql.Schedule(
        *(
            ql_date(terms["start"]),
            ql_date(terms["maturity"]),
            ql.Period(terms["months"], ql.Months),
        ),
        *(
            ql.NullCalendar(),
            ql.Unadjusted,
            ql.Unadjusted,
            ql.DateGeneration.Backward,
            at_month_end,
        ),
        ql_date(terms["first_coupon"]) if terms["first_coupon"] else ql.Date(),
    )
    day_count = {
        "30U/360": ql.Thirty360(ql.Thirty360.USA),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
        "actual/actual": ql.ActualActual(ql.ActualActual.ISMA, schedule),
        "actual/360": ql.Actual360(),
        "actual/365": ql.Actual365Fixed(),
    }[terms["day_count"]]
    notionals = [1000.0] * (len(schedule) - 2) + [700.0 if terms["amortisations"] else 1000.0]
    leg = ql.FixedRateLeg(schedule, day_count, notionals, [terms["coupon"] / 100], ql.Unadjusted)
    return ql.Bond(terms["settlement_days"], BONDS, ql_date(terms["start"]), leg), day_count


def test_bonds_match_quantlib_from_a_yield_and_from_a_price():
    rng = random.Random(1)
    ql.Settings.instance().evaluationDate = ql_date(TODAY)
    book = {f"B{n}": (random_bond(rng), rng.uniform(-0.5, 14)) for n in range(200)}
    defined = [dollar(), *(bond(name, **terms) for name, (terms, _) in book.items())]
    marks = closed(defined + [closing(TODAY, name, "rate", y) for name, (_, y) in book.items()])
    prices = []
    for name, (terms, rate) in book.items():
        (theirs, day_count), ours = in_quantlib(terms), marks[name]
        quoting = day_count, ql.Compounded, 12 // terms["months"]
        clean, bumped = (theirs.cleanPrice(y / 100, *quoting) for y in (rate, rate + 0.01))
        assert ours.foreign_price == pytest.approx(clean, abs=1e-8), terms
        assert ours.accrued == pytest.approx(theirs.accruedAmount(), abs=1e-8)
        assert ours.pu == pytest.approx(10 * DOLLAR * (clean + theirs.accruedAmount()), abs=1e-7)
        assert ours.dv01 == pytest.approx(10 * DOLLAR * (clean - bumped), abs=1e-7)
        prices.append(closing(TODAY, name, "price", clean))
    for name, mark in closed(defined + prices).items():
        assert mark.rate == pytest.approx(book[name][1], abs=1e-8)


def test_a_global_is_its_clean_mid_plus_interest_to_settlement():
    sides = [quote(TODAY, "B", "bid", 98.4), quote(TODAY, "B", "ask", 98.6)]
    mark = marks_of([dollar(), bond(settlement_days=3), *sides])["B"]
    # It settles on 11 February: 111 days of 30/360 after 20 October.
    assert (mark.foreign_price, mark.accrued, mark.dirty_price) == (98.5, 1.85, 100.35)
    assert (mark.pu, mark.currency, mark.fx_rate, mark.source) == (5268.375, "USD", 5.25, "mid")


def test_a_treasury_note_accrues_actual_days_and_skips_an_american_holiday():
    note = bond(type="t_note", coupon=4.25, start="2025-11-15", maturity="2035-11-15")
    mark = closed([dollar("2026-01-16"), note, closing("2026-01-16", "B", "price", 100)])["B"]
    # Friday's purchase settles on Tuesday 20 January, 66 days into a period of 181.
    assert mark.accrued == pytest.approx(2.125 * 66 / 181, abs=1e-12)


def test_a_bill_takes_a_yield_or_a_discount_rate_by_name():
    def mark(*quotes, **more):
        return closed([dollar(), define("T", "offshore_bond", **BILL, **more), *quotes])["T"]

    by_yield = mark(closing(TODAY, "T", "rate", 3.6))  # 87 days from Monday 9 February.
    assert by_yield.dirty_price == pytest.approx(100 / (1 + 0.036 * 87 / 360), abs=1e-8)
    by_discount = mark(closing(TODAY, "T", "discount_rate", 3.6))
    assert (by_discount.dirty_price, by_discount.discount_rate) == (99.13, pytest.approx(3.6))
    assert by_discount.rate == pytest.approx(3.6 / 0.9913)
    sides = closing(TODAY, "T", "bid", 3.61), closing(TODAY, "T", "ask", 3.59)
    assert mark(*sides, quoted_in="discount_rate").pu == by_discount.pu


def test_a_mid_is_of_one_source_and_follows_the_policys_order():
    events = [dollar(), bond()]
    for when, source, bid, ask in (("10:00", "BGN", 98, 99), ("10:05", "BVAL", 97, 98)):
        events += [quote(f"{TODAY} {when}", "B", "bid", bid, source=source)]
        events += [quote(f"{TODAY} {when}", "B", "ask", ask, source=source)]
    assert marks_of(events)["B"].foreign_price == 97.5
    policy = PolicyChange(Policy(offshore=OffshorePolicy(preferred_sources=("BGN",))))
    assert marks_of([*events, policy])["B"].foreign_price == 98.5
    assert "no bid and ask of one source" in marks_of([*events[:3], events[-1]])["B"].reason
    crossed = quote(f"{TODAY} 11:00", "B", "ask", 97, source="BGN")
    assert "a bid above the ask" in marks_of([*events[:4], crossed])["B"].reason


def test_a_coupon_is_booked_when_it_leaves_the_dirty_price():
    events = [bond(), position(None, "F", "B", 10)]
    for date in ("2026-04-15", "2026-04-16"):  # Thursday's purchase settles on the 20th.
        events += [dollar(date), closing(date, "B", "price", 100)]
    close = close_of(events)
    [payment] = [row for row in close.rows if type(row).__name__ == "Payment"]
    assert (payment.kind, payment.amount, close.prices["B"].accrued) == ("coupon", 1575.0, 0.0)
    [fund] = [row for row in close.rows if type(row).__name__ == "Valuation"]
    assert fund.pnl == pytest.approx(10_000 * 0.06 * 3 / 360 * DOLLAR, abs=0.011)


def test_an_amortised_bond_is_quoted_on_what_is_still_owed():
    paper = bond(amortisations=[("2025-10-20", 25)])
    mark = closed([dollar(), paper, closing(TODAY, "B", "price", 98)])["B"]
    assert mark.pu == pytest.approx(750 * (0.98 + 0.06 * 110 / 360) * DOLLAR)


def test_an_unquoted_bond_goes_on_at_its_last_yield_and_is_stale():
    events = [bond(), dollar(), closing(TODAY, "B", "rate", 6.5)]
    later = [dollar("2026-02-09"), closing("2026-02-09", "X", "price", 1)]
    mark = closed(events + later)["B"]
    assert (mark.source, mark.rate, mark.stale) == ("last_close", 6.5, True)
    assert mark.pu / closed(events)["B"].pu == pytest.approx(1.0325 ** (1 / 180))


def test_a_deposit_keeps_its_spread_over_the_reference_bond():
    terms = {"face": 1000, "rate": 5.5, "start": "2025-08-06", "maturity": "2027-08-06"}
    deposit = define("D", "offshore_deposit", reference="B", reference_yield=4.5, **terms)
    market = [dollar(), deposit, closing(TODAY, "B", "rate", 4.2)]
    mark = closed([*market, bond(maturity="2028-01-13")])["D"]
    assert mark.pu == pytest.approx(1000 * (1 + 0.055 * 2) / (1 + 0.052 * 1.5) * DOLLAR, abs=1e-8)
    assert "matures over a year from D" in closed([*market, bond()])["D"].reason
    assert "B is not an offshore bond" in closed(market)["D"].reason


def test_a_lot_held_to_maturity_accrues_at_its_yield_and_todays_dollar():
    lot = Lot("1", day("2025-06-02"), price=97.0)
    events = [bond(), dollar("2025-06-02", 5.6), dollar(), position(None, "F", "B", 1, lot=lot)]
    then = closed([*events[:2], closing("2025-06-02", "B", "price", 97)])["B"].rate
    rows = close_of([*events, closing(TODAY, "B", "price", 90)]).rows
    [held] = [row for row in rows if type(row).__name__ == "Holding"]
    assert held.unit_value == closed([bond(), dollar(), closing(TODAY, "B", "rate", then)])["B"].pu


def test_a_write_off_takes_the_accrued_interest_with_it():
    lost = Override(moment(TODAY), "B", "price", 0.0, "committee", "default", day(TODAY))
    assert closed([dollar(), bond(), lost, closing(TODAY, "B", "price", 20)])["B"].pu == 0


@pytest.mark.parametrize(
    ("terms", "reason"),
    [
        ({"calendar": "NOPE"}, "no calendar is named NOPE"),
        ({"first_coupon": "2023-11-01"}, "off the maturity's cycle"),
        ({"amortisations": [("2030-01-01", 10)]}, "2030-01-01 is not on a coupon date"),
        ({"maturity": "2026-02-10"}, "its last day was 2026-02-05"),
    ],
)
def test_terms_that_give_no_schedule_cost_only_their_own_price(terms, reason):
    quotes = [closing(TODAY, name, "price", 99) for name in "AB"]
    rows = closed([dollar(), bond("A"), bond(**terms), *quotes])
    assert reason in rows["B"].reason
    assert rows["A"].foreign_price == 99


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"coupon": None}, "needs its coupon"),
        ({"type": "t_bill"}, "a t_bill has no coupon"),
        ({"quoted_in": "discount_rate"}, "only a t_bill"),
        ({"maturity": "2020-01-01"}, "is not after the start"),
        ({"currency": "KRW"}, "KRW has no usual calendar"),
        ({"amortisations": [("2030-04-20", 100)]}, "leave nothing"),
    ],
)
def test_impossible_terms_are_refused(terms, message):
    with pytest.raises(ValueError, match=message):
        bond(**terms)


def test_day_counts_and_calendars_match_quantlib():
    rng = random.Random(2)
    counts = {"30U/360": ql.Thirty360.USA, "30E/360": ql.Thirty360.European}
    for _ in range(500):
        first = month_end(add_months(day(TODAY), rng.randrange(60)))
        start = first - dt.timedelta(rng.randrange(3))
        end = month_end(add_months(first, rng.randint(1, 24))) - dt.timedelta(rng.randrange(3))
        for name, rule in counts.items():
            theirs = ql.Thirty360(rule).yearFraction(ql_date(start), ql_date(end))
            assert year_fraction(start, end, name) == pytest.approx(theirs)
    calendars = {"USGS": BONDS, "XNYS": ql.UnitedStates(ql.UnitedStates.NYSE), "ECB": ql.TARGET()}
    for name, theirs in calendars.items():
        for date in (plus("2020-01-01", n) for n in range(3653)):
            assert foreign_calendars.is_open(date, name) == theirs.isBusinessDay(ql_date(date)), (
                name,
                date,
            )

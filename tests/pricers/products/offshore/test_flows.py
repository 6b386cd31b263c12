import datetime as dt
import random
from itertools import pairwise

import pytest
import QuantLib as ql  # noqa: N813

from apreco.pricers.conventions.calendars import add_months
from apreco.schemas.events import PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from apreco.schemas.rows import Payment
from tests.pricers.products.offshore import abroad
from tests.pricers.products.offshore.abroad import (
    DOLLAR,
    EUR_RATES,
    SPREADS,
    TODAY,
    USD_RATES,
    closed,
    define,
    dollar,
    forwards,
    growth,
    linear,
    plus,
    ql_curve,
    ql_date,
    usd_market,
)
from tests.support import close_of, closing, curve, day, fixing, moment, position

SOFR = ql.UnitedStates(ql.UnitedStates.SOFR)
BONDS = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
THIRTY = ql.Thirty360(ql.Thirty360.USA)
NOTIONAL = 10_000_000
SWAP = {"notional": NOTIONAL, "receive": "fixed", "rate": 3.6, "index": "SOFR"}
TOLERANCE = 1e-5
"""In dollars, on ten million."""


def schedule(start, end, months, calendar=SOFR, rule=ql.ModifiedFollowing, last=None):
    return ql.Schedule(
        *(ql_date(start), ql_date(end), ql.Period(months, ql.Months), calendar),
        *(rule, rule if last is None else last, ql.DateGeneration.Backward, False),
    )


def history(series, until=TODAY):
    """Synthetic fixings of every American business day, Brazil's holidays included."""
    days = SOFR.businessDayList(ql_date("2024-12-02"), ql_date(until) - 1)
    return [fixing(series, each.ISO(), 4.3 - each.serialNumber() % 37 / 50) for each in days]


def with_fixings(index, fixings):
    index.clearFixings()
    index.addFixings([ql_date(f.date) for f in fixings], [f.value / 100 for f in fixings])
    return index


def payments(events):
    return [row for row in close_of(events).rows if isinstance(row, Payment)]


@pytest.mark.parametrize("floating", ["overnight", "term"])
def test_swaps_match_quantlib(floating):
    rng, fixings = random.Random(3), history("SOFR")
    book = {}
    for n in range(25):
        start = plus(TODAY, rng.randint(-400, 200))
        book[f"S{n}"] = SWAP | {
            "start": start,
            "maturity": add_months(start, rng.choice([18, 24, 60, 108])),
            "receive": rng.choice(["fixed", "floating"]),
            "spread": rng.choice([0, 0.25]),
            "fixed_months": rng.choice([6, 12]),
            "floating_months": 3 if floating == "term" else rng.choice([3, 12]),
            "payment_days": rng.choice([0, 2]),
            "floating": floating,
        }
    defined = [define(name, "offshore_swap", **terms) for name, terms in book.items()]
    marks = closed([*usd_market(), *fixings, *defined])
    curves = ql_curve(USD_RATES), ql_curve(USD_RATES, bump=1e-4)
    for name, terms in book.items():
        value, bumped = (swap_in_quantlib(terms, each, fixings) for each in curves)
        assert marks[name].foreign_price == pytest.approx(value, abs=TOLERANCE), terms
        assert marks[name].dv01 == pytest.approx(DOLLAR * (value - bumped), abs=DOLLAR * TOLERANCE)
        assert marks[name].pu == pytest.approx(
            marks[name].receive_leg - marks[name].pay_leg, abs=1e-6
        )


def swap_in_quantlib(terms, rates, fixings):
    fixed, floating = (
        schedule(terms["start"], terms["maturity"], terms[months])
        for months in ("fixed_months", "floating_months")
    )
    paying = {"paymentCalendar": SOFR, "paymentLag": terms["payment_days"]}
    spreads = [terms["spread"] / 100]
    if terms["floating"] == "overnight":
        index = with_fixings(ql.Sofr(rates), fixings)
        leg = ql.OvernightLeg([NOTIONAL], floating, index, spreads=spreads, **paying)
    else:
        index = ql.IborIndex(
            *("Term", ql.Period("3M"), 2, ql.USDCurrency(), SOFR),
            *(ql.ModifiedFollowing, False, ql.Actual360(), rates),
        )
        leg = ql.IborLeg(
            [NOTIONAL], floating, with_fixings(index, fixings), spreads=spreads, **paying
        )
    swap = ql.Swap(leg, ql.FixedRateLeg(fixed, THIRTY, [NOTIONAL], [terms["rate"] / 100], **paying))
    swap.setPricingEngine(ql.DiscountingSwapEngine(rates))
    return swap.NPV() * (1 if terms["receive"] == "fixed" else -1)


def running_swap(**more):
    return define(
        "S", "offshore_swap", **SWAP | {"start": "2025-10-06", "maturity": "2028-10-06"} | more
    )


def test_a_fixing_of_a_brazilian_holiday_counts_and_is_named_when_missing():
    fixings = [each for each in history("SOFR") if each.date != day("2025-11-20")]
    events = [*usd_market(), *fixings, running_swap()]
    assert closed(events)["S"].reason == "no SOFR fixing for 2025-11-20"
    repeat = PolicyChange(Policy(prices=PricePolicy(missing_fixing="repeat_last")))
    assert "2025-11-20 repeats that of 2025-11-19" in closed([*events, repeat])["S"].estimated


def test_on_an_american_holiday_the_last_curve_is_fresh_and_the_last_rate_is_awaited():
    friday, monday = "2026-01-16", "2026-01-19"
    events = [*usd_market(friday), *history("SOFR", friday), running_swap()]
    mark = closed([*events, dollar(monday), closing(monday, "X", "price", 1)])["S"]
    assert (mark.stale, mark.estimated) == (False, "SOFR of 2026-01-16 repeats that of 2026-01-15")
    tuesday = [
        fixing("SOFR", friday, 4),
        dollar("2026-01-20"),
        closing("2026-01-20", "X", "price", 1),
    ]
    assert closed(events + tuesday)["S"].stale


def test_a_swap_pays_the_difference_and_its_value_falls_by_as_much():
    terms = {"start": "2025-08-06", "fixed_months": 6, "floating_months": 6, "floating": "term"}
    events = [running_swap(maturity="2028-08-06", **terms), position(None, "F", "S", 1)]
    events += [fixing("SOFR", "2025-08-04", 4.2), fixing("SOFR", "2026-02-04", 3.6)]
    events += [*usd_market("2026-02-05"), *usd_market()]
    [paid] = payments(events)
    due = NOTIONAL * (0.036 / 2 - 0.042 * 184 / 360) * DOLLAR
    assert paid.amount == pytest.approx(due, abs=0.01)
    move = closed(events)["S"].pu - closed(events, "2026-02-05")["S"].pu
    assert move == pytest.approx(-due, rel=0.01)


def cds(name, start, maturity, spread, protection="bought", **more):
    terms = {"notional": NOTIONAL, "reference": "BRAZIL", "protection": protection} | more
    return define(name, "cds", start=start, maturity=maturity, spread=spread, **terms)


def cds_in_quantlib(start, maturity, spread, survival, rates):
    """The manual's half premium at a default is the mean of QuantLib's all and nothing."""
    dates = schedule(start, maturity, 3, BONDS, ql.Following, ql.Unadjusted)
    values = []
    for pays_accrued in (True, False):
        swap = ql.CreditDefaultSwap(
            *(ql.Protection.Buyer, NOTIONAL, spread / 100, dates, ql.Following, ql.Actual360()),
            *(pays_accrued, False),
        )
        swap.setPricingEngine(ql.MidPointCdsEngine(survival, 0.4, rates))
        values.append(swap.couponLegNPV() + swap.defaultLegNPV())
    return sum(values) / 2


def survival_in_quantlib(rates):
    """Bootstrapped with QuantLib's own contracts and solver."""
    dates, hazards = [ql_date(TODAY)], [0.0]

    def handle(hazards):
        return ql.DefaultProbabilityTermStructureHandle(
            ql.HazardRateCurve(dates, hazards, ql.Actual360())
        )

    for days, spread in SPREADS.items():
        dates.append(ql_date(TODAY) + days)

        def value(hazard, days=days, spread=spread):
            return cds_in_quantlib(
                TODAY, plus(TODAY, days), spread, handle([*hazards, hazard]), rates
            )

        hazards.append(ql.Brent().solve(value, 1e-15, 0.02, 1e-6, 1.0))
    return handle(hazards)


def test_cds_match_quantlib():
    rng, rates = random.Random(4), ql_curve(USD_RATES)
    survival, book = survival_in_quantlib(rates), {}
    while len(book) < 25:
        start = plus(TODAY, -rng.randrange(300))
        maturity = dt.date(rng.randint(2026, 2035), rng.choice([3, 6, 9, 12]), 20)
        if all(BONDS.isBusinessDay(ql_date(each)) for each in (start, maturity)):
            book[f"C{len(book)}"] = start, maturity, rng.choice([1, 5])
    defined = [cds(name, *terms) for name, terms in book.items()]
    marks = closed([*usd_market(), linear("CDS_BRAZIL", SPREADS), *defined])
    for name, terms in book.items():
        theirs = cds_in_quantlib(*terms, survival, rates)
        assert marks[name].foreign_price == pytest.approx(theirs, abs=TOLERANCE), terms


def test_a_cds_at_each_pillars_spread_is_worth_nothing_and_a_seller_loses_when_it_widens():
    book = [cds(f"C{n}", TODAY, plus(TODAY, n), x, "sold", recovery=25) for n, x in SPREADS.items()]
    for mark in closed([*usd_market(), linear("CDS_BRAZIL", SPREADS), *book]).values():
        assert mark.foreign_price == pytest.approx(0, abs=TOLERANCE)
    wider = linear("CDS_BRAZIL", {days: spread + 0.1 for days, spread in SPREADS.items()})
    assert all(mark.pu < 0 for mark in closed([*usd_market(), wider, *book]).values())


def test_a_cds_names_its_missing_curve_or_the_spread_that_needs_a_negative_hazard():
    events = [*usd_market(), cds("C", TODAY, "2030-12-20", 1)]
    assert "no CDS_BRAZIL curve" in closed(events)["C"].reason
    inverted = linear("CDS_BRAZIL", {365: 9.0, 730: 1.0})
    assert "spread of 1% at 730 days" in closed([*events, inverted])["C"].reason
    compound = curve(TODAY, "CDS_BRAZIL", {252: 1.0})
    assert 'must be "linear_360"' in closed([*events, compound])["C"].reason


@pytest.mark.parametrize("days", range(15, 22))
def test_a_spread_too_small_to_solve_for_gives_a_price_or_is_named(days):
    events = [dollar(), linear("RATES_USD", {21: 3.6072, 2000: 3.6})]
    events += [cds("C", TODAY, "2030-12-20", 1), linear("CDS_BRAZIL", {days: 1e-300, 2000: 1.0})]
    row = closed(events)["C"]
    assert getattr(row, "source", None) == "curves" or "spread of 1e-300%" in row.reason


NDF = {"notional": 1e6, "maturity": "2026-08-05", "fixing_date": "2026-08-03"}  # 180 days.
EURO_NDF = define("N", "offshore_ndf", base="EUR", strike=1.17, fixing="ECB_USD", **NDF)


def test_an_ndf_is_the_discounted_gap_to_the_published_forward():
    def value(published):
        return closed([*usd_market(), EURO_NDF, published])["N"].foreign_price

    assert value(forwards("EURUSD", {90: 1.185, 180: 1.19})) == pytest.approx(20_000 / 1.018)
    assert value(forwards("USDEUR", {180: 1 / 1.19})) == pytest.approx(20_000 / 1.018)
    assert value(forwards("EURUSD", {90: 1.18, 270: 1.2})) == pytest.approx(
        1e6 * ((1.18 * 1.2) ** 0.5 - 1.17) / 1.018
    )


def test_with_no_published_forward_an_ndf_follows_interest_parity():
    events = [*usd_market(), EURO_NDF, closing(TODAY, "EURUSD", "price", 1.18)]
    reason = closed([*events, forwards("EURUSD", {90: 1.185})])["N"].reason
    assert "curve EURUSD ends before 2026-08-05, and no RATES_EUR curve" in reason
    mark = closed([*events, linear("RATES_EUR", EUR_RATES)])["N"]
    assert mark.foreign_price == pytest.approx(1e6 * (1.18 / 1.01 - 1.17 / 1.018))


def test_an_ndf_struck_in_reais_is_discounted_on_the_di_curve_and_settles_in_dollars():
    terms = {"base": "USD", "currency": "BRL", "strike": 5.4, "fixing": "PTAX_USD"}
    ndf = define("N", "offshore_ndf", settles_in_base=True, **terms, **NDF)
    market = [curve(TODAY, "PRE", {252: 14.0}), forwards("USDBRL", {180: 5.5})]
    days = ql.Brazil().businessDaysBetween(ql_date(TODAY), ql_date("2026-08-05"))
    assert closed([ndf, *market])["N"].pu == pytest.approx(100_000 / 1.14 ** (days / 252))
    end = [ndf, position(None, "F", "N", 1), dollar("2026-08-05", 5.7)]
    end += [closing(date, "X", "price", 1) for date in ("2026-08-04", "2026-08-05")]
    assert payments(end)[0].reason == "no PTAX_USD fixing for 2026-08-03"
    [paid] = payments([*end, fixing("PTAX_USD", "2026-08-03", 5.6)])
    assert paid.amount == pytest.approx(1e6 * 0.2 / 5.6 * 5.7, abs=0.01)


NOTE = {
    "face": 1000,
    "coupon": 7,
    "issuer_spread": 0,
    "start": "2025-08-07",
    "maturity": "2028-08-07",
}


def note(name="L", **more):
    return define(name, "credit_linked_note", **NOTE | more)


def test_a_credit_linked_note_is_a_risky_bond_on_quantlibs_survival_curve():
    rates = ql_curve(USD_RATES)
    survival, value = survival_in_quantlib(rates), 0.0
    ends = [add_months(day("2026-02-07"), 6 * n) for n in range(6)]
    for start, end in pairwise(map(ql_date, [TODAY, *ends])):
        before, after = survival.survivalProbability(start), survival.survivalProbability(end)
        paid = BONDS.adjust(end)
        discount = rates.discount(paid) / 1.01 ** ((paid - ql_date(TODAY)) / 360)
        value += discount * (3.5 * after + 40 * (before - after))
    value += discount * 100 * after
    paper = note(reference="BRAZIL", issuer_spread=1)
    mark = closed([*usd_market(), linear("CDS_BRAZIL", SPREADS), paper])["L"]
    assert (mark.foreign_price, mark.pu) == (
        pytest.approx(value, abs=1e-8),
        pytest.approx(value * 10 * DOLLAR),
    )


def test_a_notes_options_are_paid_at_its_maturity_and_its_barriers_are_remembered():
    call = {"underlying": "SPY", "exchange": "XNYS", "right": "call", "strike": 600, "quantity": 2}
    call |= {"expiry": "2027-02-05"}
    barrier = {"level": 700, "start": moment(f"{TODAY} 09:00"), "initial": 600}
    book = [note("NONE"), note("PLAIN", options=[call])]
    for kind in ("up_and_in", "up_and_out"):
        book.append(note(kind, options=[call | {"barrier": barrier | {"kind": kind}}]))
    listed = {key: call[key] for key in call.keys() - {"quantity"}}
    book.append(define("CALL", "offshore_option", multiplier=1, **listed))

    def options(*spots):
        events = list(book)
        for date, spot in zip((TODAY, "2026-02-09", "2026-02-10"), spots, strict=False):
            events += [*usd_market(date), closing(date, "SPY", "price", spot)]
            events.append(abroad.grid("SPY", "2027-02-05", {600: 20}, date))
        marks = closed(events)
        return {name: mark.pu - marks["NONE"].pu for name, mark in marks.items()}, marks["CALL"].pu

    parts, premium = options(610)
    assert parts["PLAIN"] == pytest.approx(
        2 * premium * growth(USD_RATES, 364) / growth(USD_RATES, 913)
    )
    assert parts["up_and_in"] + parts["up_and_out"] == pytest.approx(parts["PLAIN"])
    assert parts["up_and_out"] > 1
    parts, _ = options(610, 705, 650)
    assert (parts["up_and_in"], parts["up_and_out"]) == (
        pytest.approx(parts["PLAIN"]),
        pytest.approx(0),
    )

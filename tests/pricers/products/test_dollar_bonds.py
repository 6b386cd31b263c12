"""NTN-D and NTN-I, against QuantLib and BNP 7.2.2. The markets are synthetic."""

import random

import pytest
import QuantLib as ql  # noqa: N813
from msgspec import structs

from apreco.schemas.events import Lot
from apreco.schemas.rows import Holding, Payment
from apreco.schemas.terms import Credit, DollarBond
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    in_batches,
    instrument,
    live_marks,
    marks_of,
    position,
    quote,
    redelivered,
    timeless,
)

EVE, TODAY = "2026-02-05", "2026-02-06"
NTN_D = DollarBond("NTN-D", day("2024-08-06"), day("2029-08-06"), 12.0, base_ptax=5.0)
NTN_I = DollarBond("NTN-I", day("2025-07-15"), day("2027-01-15"), 12.0, face=1.0)
PTAX = [
    fixing("PTAX_USD", date, value)
    for date, value in {"2025-07-14": 5.6, "2026-02-04": 5.2, EVE: 5.25, TODAY: 9.0}.items()
]


def coupon_curve(when, rate):
    return curve(when, "DOL", {30: rate, 3600: rate}, basis="linear_360")


def mark_of(terms, *events):
    return close_of([instrument("X", terms), *PTAX, *events]).prices["X"]


def test_an_ntn_d_matches_quantlib_and_gives_its_rate_back():
    today = ql.Settings.instance().evaluationDate = ql.Date(5, 2, 2026)
    dates = ql.MakeSchedule(ql.Date(6, 8, 2024), ql.Date(6, 8, 2029), ql.Period(6, ql.Months))
    count = ql.Thirty360(ql.Thirty360.European)
    bond = ql.FixedRateBond(0, 100, dates, [0.12], count, ql.Unadjusted)
    expected = bond.dirtyPrice(0.075, count, ql.Compounded, ql.Semiannual, today) * 10 * 5.2 / 5
    mark = mark_of(NTN_D, closing(EVE, "X", "rate", 7.5))
    assert (mark.pu, mark.vna) == (pytest.approx(expected, abs=1e-6), 1040)
    assert mark_of(NTN_D, closing(EVE, "X", "price", mark.pu)).rate == 7.5


def test_an_ntn_d_is_at_par_on_a_coupon_date_and_drops_by_only_that_coupon():
    events = [instrument("X", NTN_D), *PTAX, position(None, "F", "X", 1)]
    events += [closing(date, "X", "rate", 12) for date in (EVE, TODAY)]
    closed = close_of(events)
    (coupon,) = (row for row in closed.rows if isinstance(row, Payment))
    assert (closed.prices["X"].pu, coupon.per_unit) == (pytest.approx(1050, abs=1e-6), 63)
    before = close_of(events, EVE).prices["X"].pu
    assert before * 1.06 ** (1 / 180) * 5.25 / 5.2 == pytest.approx(1050 + 63, abs=1e-5)


def test_an_ntn_i_is_discounted_at_the_dirty_coupon_plus_its_spread():
    mark = mark_of(structs.replace(NTN_I, spread=1.5), coupon_curve(TODAY, 5.0))
    expected = (1 + 0.12 * 549 / 360) / (1 + 0.065 * 343 / 360) * 5.25 / 5.6
    assert (mark.pu, mark.level) == (pytest.approx(expected, abs=1e-6), 3)
    assert mark.rate == pytest.approx(6.5, abs=2e-4)


def test_an_ntn_i_is_at_par_at_its_own_rate_on_its_first_day():
    terms = structs.replace(NTN_I, start=day(TODAY), face=1000.0)
    assert mark_of(terms, closing(TODAY, "X", "rate", 12)).pu == pytest.approx(1000, abs=1e-6)


def test_an_unquoted_bond_keeps_its_last_spread_and_never_takes_the_bare_curve():
    today = coupon_curve(TODAY, 6.0)
    mark = mark_of(NTN_I, coupon_curve(EVE, 5.0), closing(EVE, "X", "rate", 7.0), today)
    assert (mark.source, mark.rate) == ("curve_at_last_spread", pytest.approx(8.0, abs=5e-4))
    assert "no rate quote for X" in mark_of(NTN_I, today).reason


def test_a_missing_ptax_is_named():
    row = marks_of([instrument("X", NTN_I), PTAX[2], quote(TODAY, "X", "rate", 7)])["X"]
    assert "no PTAX_USD fixing for 2025-07-14" in row.reason


def test_a_lot_follows_the_dollar_at_its_purchase_rate():
    lot = position(None, "F", "X", 10, lot=Lot("1", day("2024-08-06"), rate=12.0))
    closed = close_of([instrument("X", NTN_D), *PTAX, closing(TODAY, "X", "rate", 7), lot])
    (holding,) = (row for row in closed.rows if isinstance(row, Holding))
    assert holding.value == pytest.approx(10_500, abs=0.011)


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    book = {
        "D": NTN_D,
        "D2": structs.replace(NTN_D, spread=1.0),
        "I": NTN_I,
        "I2": structs.replace(NTN_I, spread=0.5),
        "TDA": Credit("TR", 100, day("2026-02-01"), day("2029-02-01"), rate=3.0, product="TDA"),
        "REPO": Credit("PRE", 1000, day(EVE), day("2026-08-05"), rate=15.0, product="REPO"),
    }
    events = [*(instrument(*each) for each in book.items()), *PTAX, fixing("TR", "2026-02-01", 0.2)]
    for number in range(60):
        when, rate = f"{rng.choice([EVE, TODAY, TODAY])} 10:{number:02}", rng.uniform(5, 8)
        events.append(
            rng.choice(
                [
                    coupon_curve(when, rate),
                    curve(when, rng.choice(["PRE", "TR", "TDA_SPREAD"]), {21: 6.0, 700: rate}),
                    quote(when, "D", "rate", rate),
                    quote(f"{EVE} 11:{number:02}", "I", "rate", rate),
                ]
            )
        )
    full = marks_of(events)
    assert live_marks(in_batches(rng, redelivered(rng, events, 20), 6)) == timeless(full)
    assert all(full[name].pu > 0 for name in book)

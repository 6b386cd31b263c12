"""Repos and TDAs, against the manuals' formulas written out here. The markets are synthetic."""

import math

import pytest
from msgspec import structs

from apreco.pricers.conventions.calendars import add_months, calendar_on
from apreco.schemas.credit_policy import CreditPolicy
from apreco.schemas.events import Lot, PolicyChange, Provision
from apreco.schemas.policy import Policy
from apreco.schemas.rows import Alert, Holding, Payment
from apreco.schemas.terms import Credit
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    fixing,
    instrument,
    moment,
    position,
    rows_in,
)

EVE, TODAY = "2026-02-05", "2026-02-06"
CALENDAR = calendar_on(day(TODAY))
REPO = Credit("PRE", 1000, day(EVE), day("2026-08-05"), rate=15.0, product="REPO")
CURVES = [curve(EVE, "PRE", {252: 14.0}), curve(TODAY, "PRE", {252: 16.0})]
TDA = Credit("TR", 100, day("2025-04-01"), day("2028-04-01"), rate=6.0, product="TDA")
TR = [fixing("TR", str(add_months(TDA.start, month)), 0.17) for month in range(14)]


def days(start, end):
    return CALENDAR.business_days(day(start), day(end))


def mark_of(terms, *events, date=None):
    return close_of([instrument("X", terms), *events], date).prices["X"]


def test_a_fixed_repo_starts_at_par_and_then_follows_the_curve_at_its_first_spread():
    assert mark_of(REPO, *CURVES, date=EVE).pu == 1000
    mark, left = mark_of(REPO, *CURVES), days(TODAY, "2026-08-05")
    redemption = 1000 * 1.15 ** ((left + 1) / 252)
    assert mark.pu == pytest.approx(redemption / (1.16 * 1.15 / 1.14) ** (left / 252), abs=1e-6)
    assert (mark.source, mark.level) == ("trade_spread", 2)


def test_a_repo_that_can_be_ended_or_that_the_policy_accrues_ignores_the_curve():
    accrued = pytest.approx(1000 * 1.15 ** (1 / 252), abs=1e-6)
    assert mark_of(structs.replace(REPO, early_redemption=True), *CURVES).pu == accrued
    policy = PolicyChange(Policy(credit=CreditPolicy(repo="contract_rate")))
    assert mark_of(REPO, *CURVES, policy).pu == accrued


def test_a_repo_whose_first_spread_was_never_seen_says_so_by_its_level():
    mark = mark_of(REPO, CURVES[1])
    assert (mark.source, mark.level) == ("purchase_rate", 3)


def test_a_floating_repo_accrues_its_percentage_of_the_daily_rate():
    terms = structs.replace(REPO, indexer="SELIC", rate=0.0, percent=98.0)
    assert "SELIC fixing for 2026-02-05" in mark_of(terms, *CURVES).reason
    mark = mark_of(terms, *CURVES, fixing("SELIC", EVE, 14.90))
    assert (mark.pu, mark.source) == (1000.54028, "contract_rate")  # 0.98 × 0.00055131.


def test_an_overnight_repo_pays_one_day_of_interest():
    terms = structs.replace(REPO, maturity=day(TODAY))
    closed = close_of([instrument("X", terms), *CURVES, position(EVE, "F", "X", 1000)])
    assert sum(row.amount for row in rows_in(closed, Payment)) == pytest.approx(1_000_554.76)
    assert rows_in(closed, Holding)[-1].pnl == 554.76


def tda_flows():
    """On TODAY: ten whole months of TR, and 4 of February's 18 business days."""
    vna = 100 * 1.0017 ** (10 + 4 / 18)
    dues = {"2026-04-01": 0.06, "2027-04-01": 0.06, "2028-04-01": 1.06}
    return [(vna * share, days(TODAY, due)) for due, share in dues.items()]


def test_a_tda_discounts_yearly_coupons_on_its_corrected_face_by_business_days():
    mark = mark_of(TDA, *TR, closing(TODAY, "X", "rate", 11.5, source="ANBIMA"))
    expected = sum(amount / 1.115 ** (du / 252) for amount, du in tda_flows())
    assert (mark.pu, mark.source) == (pytest.approx(expected, abs=5e-6), "own_rate")


def test_an_unquoted_tda_takes_the_tr_curve_and_the_spread_of_its_duration():
    market = [*TR, curve(TODAY, "TR", {252: 11.0})]
    present = [(amount / 1.11 ** (du / 252), du) for amount, du in tda_flows()]
    total = sum(value for value, _ in present)
    bare = mark_of(TDA, *market)
    assert (bare.pu, bare.source) == (pytest.approx(total, abs=5e-6), "risk_free")
    duration = round(sum(value * du for value, du in present) / total)
    mark = mark_of(TDA, *market, curve(TODAY, "TDA_SPREAD", {21: 0.2, duration: 0.8, 2520: 3.0}))
    expected = sum(value / 1.008 ** (du / 252) for value, du in present)
    assert (mark.pu, mark.source) == (pytest.approx(expected, abs=5e-6), "liquidity_spread")


def test_a_tda_is_near_par_at_its_coupon_and_drops_by_exactly_that_coupon():
    events = [instrument("X", TDA), *TR, position(None, "F", "X", 1)]
    events += [
        closing(date, "X", "rate", 6.0, source="ANBIMA") for date in ("2026-03-31", "2026-04-01")
    ]
    before, after = close_of(events, "2026-03-31").prices["X"], close_of(events)
    (coupon,) = rows_in(after, Payment)
    mark = after.prices["X"]
    assert coupon.per_unit == pytest.approx(0.06 * 100 * 1.0017**12, abs=1e-6)
    one_day = 1.06 ** (1 / 252) * mark.vna / before.vna
    assert mark.pu + coupon.per_unit == pytest.approx(before.pu * one_day, abs=1e-6)
    # Par but for the days by which these two years differ from 252.
    assert abs(math.log(mark.pu / mark.vna)) < 5 / 252 * math.log(1.06)


def test_terms_that_are_no_repo_or_tda_are_refused():
    with pytest.raises(ValueError, match="a TDA follows TR"):
        Credit("IPCA", 100, TDA.start, TDA.maturity, product="TDA")
    with pytest.raises(ValueError, match="a repo is paid in full"):
        Credit("PRE", 1, REPO.start, REPO.maturity, product="REPO", interest_months=1)


def test_a_lot_of_private_credit_accrues_and_its_issuers_provision_reaches_it():
    terms = Credit("CDI", 1000, day(EVE), day("2027-02-05"), percent=110.0, issuer="BANK")
    events = [
        instrument("X", terms),
        *CURVES,
        fixing("CDI", EVE, 14.90),
        closing(TODAY, "X", "percent", 130, source="ANBIMA"),
        position(None, "F", "X", 100, lot=Lot("1", day(EVE), percent=110.0)),
    ]
    (lot,) = rows_in(close_of(events), Holding)
    assert lot.value == 100_060.64  # 1.10 × 0.00055131.
    assert lot.market_value < 98_000
    closed = close_of([*events, Provision(moment(TODAY), 25, "committee", "late", issuer="BANK")])
    assert rows_in(closed, Holding)[0].value == 75_045.48
    assert "F/BANK" in [row.subject for row in rows_in(closed, Alert)]

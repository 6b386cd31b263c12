"""Each curve's sources and fallbacks, on synthetic quotes, through the engine."""

import random

import numpy as np
import pytest

from apreco.pricers.market import Missing
from apreco.pricers.market.curves.rate_curves import DAP_CURVE, RateCurve
from apreco.schemas.events import Clock, Curve, PolicyChange
from apreco.schemas.policy import Policy, PricePolicy
from tests.pricers.products.credit import papers
from tests.support import (
    closing,
    curve,
    day,
    feed,
    fixing,
    in_batches,
    ledger_of,
    marks_of,
    moment,
    position,
    quote,
    redelivered,
    timeless,
)

DAY, NEXT = "2026-02-05", "2026-02-06"
IPCA = RateCurve("IPCA")
DAYS = np.array([50, 252, 1000, 6000])
NTN_BS = [f"NTN-B-{year}-08-15" for year in (2026, 2028, 2030, 2032, 2040, 2050, 2060)]


def ntn_bs(date, rates=(7.0,) * 7):
    return [closing(date, bond, "rate", rate) for bond, rate in zip(NTN_BS, rates, strict=True)]


def ltns(date, rate=13.3):
    return [closing(date, f"LTN-{year}-01-01", "rate", rate) for year in (2027, 2030)]


def di1s(date, rate=13.0):
    return [closing(date, f"DI1F{year}", "rate", rate) for year in (27, 29, 31)]


def daps(date, rate=6.5):
    return [closing(date, f"DAPQ{year}", "rate", rate) for year in (26, 28, 30)]


def vna(date):
    return fixing("VNA_NTNB", date, 4500)


def policy(method):
    return PolicyChange(Policy(PricePolicy(ipca_curve=method)))


def live(today, yesterday=()):
    ledger = ledger_of(yesterday)
    if yesterday:
        ledger.close(day(DAY))
    assert feed(ledger, today) == []
    return ledger, ledger.cycle().day.market


def built(need, today, yesterday=()):
    return live(today, yesterday)[1].get(need)


NET = 100 * (1.07 / (1.133 / 1.13) - 1)
ETTJ = Curve(moment(DAY), "TREASURY_IPCA", source="ANBIMA", svensson=(0.072, 0, 0, 0, 1, 1))
EVERYTHING = [*ntn_bs(DAY), *ltns(DAY), *di1s(DAY), *daps(DAY)]


@pytest.mark.parametrize(
    ("events", "rate", "source"),
    [
        ([*EVERYTHING, curve(DAY, "IPCA", {252: 5.0})], 5.0, "IPCA published"),
        ([*EVERYTHING, ETTJ], NET, "bootstrap of NTN-B, net of the Treasury's spread"),
        ([*EVERYTHING, policy("dap")], 6.5, "DAP settlements"),
        ([*EVERYTHING, policy("svensson")], 7.0, "Svensson fitted to NTN-B"),
        (
            [*EVERYTHING, ETTJ, policy("svensson")],
            7.2,
            "TREASURY_IPCA published as Svensson parameters by ANBIMA",
        ),
        ([*ltns(DAY), *di1s(DAY), *daps(DAY), ETTJ], 6.5, "DAP settlements"),
        ([curve(DAY, "DAP", {252: 6.0}, source="B3"), ETTJ], 6.0, "DAP published by B3"),
        (ntn_bs(DAY), 7.0, "bootstrap of NTN-B"),
        ([*ntn_bs(DAY)[:3], policy("svensson")], 7.0, "bootstrap of NTN-B"),
    ],
)
def test_the_ipca_curve_takes_its_best_source_and_names_it(events, rate, source):
    found = built(IPCA, events)
    assert found.rate_pct(DAYS) == pytest.approx(rate, abs=1e-6)
    assert IPCA.describe(found).endswith(f"({source})")


def test_with_no_source_each_one_tried_is_named():
    with pytest.raises(Missing, match=r"no IPCA curve \(no NTN-B rate, no DAP quote\)"):
        built(IPCA, di1s(DAY))


def test_the_bootstrap_gives_back_each_bonds_price():
    rng = random.Random(1)
    for _ in range(10):
        rates = [round(rng.uniform(6, 8), 4) for _ in NTN_BS]
        _, market = live(ntn_bs(DAY, rates))
        zero = market.get(RateCurve("TREASURY_IPCA"))
        for bond, rate in zip(NTN_BS, rates, strict=True):
            years = range(2026, int(bond[6:10]) + 1)
            due = [day(f"{year}-{month}-15") for year in years for month in ("02", "08")]
            days = market.calendar.business_days_to(day(DAY), due)
            flows = np.append(np.full(len(due) - 1, 2.956301), 102.956301)
            at_yield = sum(flows / (1 + rate / 100) ** (days / 252))
            assert sum(flows * zero.discount(days)) == pytest.approx(at_yield, abs=1e-9)


def test_a_bond_quoted_only_in_pu_is_a_pillar_too():
    # ANBIMA's rate and PU of that day.
    events = [closing(NEXT, "LTN-2032-01-01", "price", 476.413959)]
    [pillar] = built(RateCurve("TREASURY_PRE"), events).pillars.values()
    assert pillar.rate_pct == pytest.approx(13.4954, abs=1e-6)


def test_swaps_get_the_dap_curve_whatever_the_policy_and_it_may_be_negative():
    events = [*ntn_bs(NEXT), closing(NEXT, "DAPK26", "rate", -1.5)]
    # To 2026-05-15: 70 weekdays, less Carnival's two, Good Friday, 21 April and 1 May.
    assert {d: p.rate_pct for d, p in built(DAP_CURVE, events).pillars.items()} == {65: -1.5}


def test_a_dirty_coupon_is_worth_the_same_on_the_last_published_index():
    dirty = curve(NEXT, "IPCA", {252: 7.0}, dirty=True)
    index = [fixing("IPCA", "2025-12-01", 7403.29), fixing("IPCA_PROJECTION", "2026-01-01", 0.33)]
    clean = built(IPCA, [dirty, *index]).discount(np.array([252]))
    assert clean * 1.0033 ** (16 / 22) == pytest.approx(1 / 1.07)

    released = [fixing("IPCA", "2026-01-01", 7427.72, NEXT), fixing("PRTIPCA", NEXT, 7421.05)]
    clean = built(IPCA, [dirty, *index, *released]).discount(np.array([252]))
    assert clean * 7421.05 == pytest.approx(7427.72 / 1.07)
    with pytest.raises(Missing, match="cannot be cleaned: no IPCA index for 2025-12"):
        built(IPCA, [dirty])


def test_yesterdays_curve_serves_as_stale():
    found = built(IPCA, [Clock(moment(NEXT))], [*EVERYTHING, vna(DAY)])
    assert found.source.startswith(f"bootstrap of NTN-B at the close of {DAY}, net of")
    assert found.rate_pct(DAYS) == pytest.approx(NET, abs=1e-5)
    assert (found.fresh_until(DAYS) == -np.inf).all()


def test_dap_moves_the_bootstrap_by_its_change_and_does_not_replace_it():
    found = built(IPCA, daps(NEXT, 6.7), [*EVERYTHING, vna(DAY)])
    assert found.source.startswith(f"bootstrap of NTN-B moved from the close of {DAY}, net of")
    assert found.rate_pct(DAYS[:3]) == pytest.approx((100 + NET) * 107.2 / 107 - 100, abs=1e-5)


@pytest.mark.parametrize("name", ["IPCA", "DAP", "PRE"])
def test_yesterdays_published_curve_moves_by_the_change_in_its_futures(name):
    eve = [curve(DAY, name, {127: 8.0, 505: 8.0, 1261: 8.0}, closing=True)]
    eve += daps(DAY) if name == "IPCA" else []
    symbol, rate = "DI1F29" if name == "PRE" else "DAPQ28", 6.7 if name == "IPCA" else 8.2
    found = built(RateCurve(name), [quote(NEXT, symbol, "rate", rate)], eve)
    assert found.rate_pct(np.array([504, 1260])) == pytest.approx(8.2)
    assert 8.0 < found.rate_pct(np.array([126]))[0] < 8.15


def test_a_move_of_di_alone_is_not_taken_for_a_move_of_the_treasurys_spread():
    found = built(IPCA, [*ntn_bs(NEXT), *di1s(NEXT, 14.0)], EVERYTHING)
    assert found.rate_pct(DAYS) == pytest.approx(NET, abs=1e-5)


def test_a_published_curve_of_an_earlier_day_keeps_its_dates():
    found = built(RateCurve("TR"), di1s(NEXT), [curve(DAY, "TR", {1: 9.0, 253: 10.0})])
    assert {days: pillar.rate_pct for days, pillar in found.pillars.items()} == {252: 10.0}
    assert found.source == f"TR published on {DAY}"


def test_linear_rates_on_calendar_days_give_the_same_discount_factor():
    found = built(RateCurve("X"), [curve(NEXT, "X", {28: 36.0}, basis="linear_360")])
    assert found.discount(np.array([18])) == pytest.approx(1 / 1.028)


def test_the_selic_curve_refuses_a_fixing_in_the_wrong_unit():
    events = [*di1s(DAY), fixing("CDI", DAY, 14.9), fixing("SELIC", DAY, 0.055)]
    with pytest.raises(Missing, match="points apart"):
        built(RateCurve("SELIC"), events)


@pytest.mark.parametrize(
    ("bond", "source", "rate"),
    [("NTN-B-2065-05-15", "curve", 7.0), ("NTN-F-2029-01-01", "treasury_curve", 13.3)],
)
def test_an_unquoted_bond_is_on_the_treasurys_curve_not_one_net_of_its_spread(bond, source, rate):
    ledger, _ = live([*EVERYTHING, vna(DAY), position(DAY, "F", bond, 1)])
    assert ledger.latest[bond].source == source
    assert ledger.latest[bond].rate == pytest.approx(rate, abs=2e-5)


def test_a_funds_own_ipca_curve_gets_the_spread_back_before_it_prices_an_ntn_b():
    events = [curve(DAY, "IPCA", {252: NET}), *ltns(DAY), *di1s(DAY)]
    assert built(RateCurve("TREASURY_IPCA"), events).rate_pct(DAYS) == pytest.approx(7.0)


def test_with_no_quote_today_an_ntn_b_keeps_its_own_last_rate():
    ledger, _ = live([*di1s(NEXT), vna(NEXT)], [*EVERYTHING, vna(DAY)])
    assert {ledger.latest[bond].source for bond in NTN_BS} == {"last_close_rate"}


def test_a_bond_that_contradicts_the_shorter_ones_is_left_out():
    found = built(RateCurve("TREASURY_IPCA"), ntn_bs(DAY, (7.0,) * 6 + (14.0,)))
    assert len(found.pillars) == 6


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({}, "has no points"),
        ({"points": ((1, -100.0),)}, "loses everything"),
        ({"points": ((720, -50.0),), "basis": "linear_360"}, "loses everything"),
        ({"points": ((1, 5.0),), "dirty": True}, "only an IPCA or IGPM"),
    ],
)
def test_an_impossible_curve_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        Curve(moment(DAY), "PRE", **fields)


@pytest.mark.parametrize("method", ["bootstrap", "svensson", "dap"])
def test_order_repeats_and_batches_change_no_curve_and_no_mark(method):
    rng = random.Random(method)
    held = [position(DAY, "F", bond, 1) for bond in ("NTN-B-2065-05-15", "NTN-F-2029-01-01")]
    yesterday = [*EVERYTHING, *held, vna(DAY), policy(method)]
    today = [vna(NEXT), curve(f"{NEXT} 12:00", "TREASURY_IPCA", {252: 7.1, 9000: 7.0})]
    for minute, each in enumerate(rng.choices(EVERYTHING, k=40)):
        value = round(each.value + rng.uniform(-0.1, 0.1), 3)
        today.append(quote(f"{NEXT} 11:{minute:02}", each.symbol, "rate", value))
    needs = [RateCurve(name) for name in ("IPCA", "DAP", "TREASURY_IPCA", "TREASURY_PRE")]
    whole, whole_market = live(today, yesterday)

    ledger, market = live([Clock(moment(f"{NEXT} 09:00"))], yesterday)
    market.get(IPCA)
    for batch in in_batches(rng, redelivered(rng, today, 10), 5):
        assert feed(ledger, batch) == []
        market = ledger.cycle().day.market
    assert [market.get(need) for need in needs] == [whole_market.get(need) for need in needs]
    assert timeless(ledger.latest) == timeless(whole.latest)


@pytest.mark.parametrize(("choice", "rate"), [("bootstrap", NET), ("svensson", 7.2), ("dap", 6.5)])
def test_the_policys_ipca_curve_discounts_private_paper(choice, rate):
    bought = {"date": DAY, "spread": 0}
    note = papers.paper(indexer="IPCA", rate=6, start=DAY, maturity="2027-02-12", purchase=bought)
    events = [*EVERYTHING, ETTJ, *papers.HISTORY, note, policy(choice)]
    years = papers.du(DAY, "2027-02-12") / 252
    expected = 1000 * (1.06 / (1 + rate / 100)) ** years
    assert marks_of(events)["P"].pu == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("choice", ["last_forward", "flat"])
def test_the_policy_says_how_a_price_past_the_last_pillar_is_discounted(choice):
    events = [curve(DAY, "PRE", {126: 14.0, 252: 13.0}), position(DAY, "F", "LTN-2028-01-01", 1)]
    events.append(PolicyChange(Policy(PricePolicy(curve_extrapolation=choice))))
    beyond = papers.du(DAY, "2028-01-03") / 252 - 1
    onward = 1.13 if choice == "flat" else 1.13**2 / 1.14
    expected = 1000 / 1.13 / onward**beyond
    assert marks_of(events)["LTN-2028-01-01"].pu == pytest.approx(expected, abs=1e-3)

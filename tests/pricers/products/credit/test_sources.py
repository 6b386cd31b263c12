"""Each product's waterfall, through the engine. Expected values are worked out here."""

import math
import random
from statistics import NormalDist
from typing import get_args

import pytest

from apreco.schemas.events import Clock, Override
from apreco.schemas.terms.credit import Product
from apreco.streams.engine.ledger import Ledger
from tests.pricers.products.credit.papers import (
    HISTORY,
    TODAY,
    ahead,
    du,
    events,
    flat,
    overnight,
    paper,
    policy,
    priced,
    random_paper,
)
from tests.support import (
    close_of,
    closing,
    curve,
    day,
    feed,
    in_batches,
    ledger_of,
    live_marks,
    marks_of,
    moment,
    quote,
    redelivered,
    republished,
    timeless,
    trade,
)

NOW = Clock(moment(TODAY))
LONG_AGO, MATURITY = ahead(-40), ahead(252)
DAILY = 1.13741 ** (1 / 252) - 1


def note(name="P", maturity=MATURITY, **fields):
    """A 10% bullet, a year from maturity."""
    return paper(name, indexer="PRE", rate=10, start=LONG_AGO, maturity=maturity, **fields)


def pu_at(rate, date=TODAY, maturity=MATURITY):
    owed = 1000 * 1.1 ** (du(LONG_AGO, maturity) / 252)
    return owed / (1 + rate / 100) ** (du(date, maturity) / 252)


def deal(date, rate, volume, name="P", clock="11:00", **more):
    pu = pu_at(rate, date)
    return trade(f"{date} {clock}", name, f"{rate}", pu, volume / pu, **more)


def brokers(*rates, name="P", field="rate"):
    return [quote(TODAY, name, field, x, source=f"broker {n}") for n, x in enumerate(rates)]


def outcome(*given, name="P"):
    mark = marks_of([*given, NOW])[name]
    return mark.source, round(mark.rate, 4)


@pytest.mark.parametrize(
    "product", sorted(set(get_args(Product)) - {"LFSC", "DPGE", "REPO", "TDA"})
)
def test_each_product_takes_a_quote_then_the_brokers_then_its_purchase(product):
    held = note(product=product)
    assert priced(held, "rate", 12).pu == pytest.approx(pu_at(12), abs=2e-6)
    polled = ("purchase_rate", 10) if product == "RDB" else ("consensus", 12)
    assert outcome(held, *brokers(11, 12, 15)) == polled
    alone = marks_of([held, NOW])["P"]
    assert (alone.source, alone.level) == ("purchase_rate", 3)
    assert alone.pu == pytest.approx(pu_at(10), abs=2e-6)


def test_anbimas_pu_outranks_its_rate_and_an_override_outranks_both():
    official = [note(), closing(TODAY, "P", "rate", 12), closing(TODAY, "P", "price", pu_at(13))]
    assert outcome(*official) == ("published_pu", 13)
    override = Override(moment(TODAY), "P", "percent", 112, "desk", "synthetic", day(TODAY))
    mark = marks_of([paper(), flat(), override])["P"]
    assert (mark.source, mark.pu) == ("override", pytest.approx(997.520744, abs=1e-6))


@pytest.mark.parametrize("spread", ["compounded", "added"])
def test_yesterdays_published_spread_rides_on_todays_curve(spread):
    past = [flat(9, date=ahead(-1)), closing(ahead(-1), "P", "rate", 12)]
    expected = 17 if spread == "added" else round(100 * (1.14 * 1.12 / 1.09 - 1), 4)
    found = outcome(note(), *past, flat(14), policy(credit={"spread": spread}))
    assert found == ("last_published", expected)


def test_an_older_published_rate_is_stale_and_gives_way_to_the_brokers():
    past = [note(), closing(ahead(-3), "P", "rate", 12), NOW]
    mark = marks_of(past)["P"]
    assert (mark.source, mark.rate, mark.stale) == ("last_seen", 12, True)
    assert outcome(*past, *brokers(13, 14, 15)) == ("consensus", 14)
    assert outcome(*past, *brokers(13)) == ("thin_pool", 13)


def test_the_consensus_takes_the_latest_trade_of_the_highest_tier():
    deals = [deal(ahead(-21), 11, 6e6), deal(ahead(-5), 12, 2e6), deal(ahead(-4), 13, 3e6)]
    deals += [deal(TODAY, 14, 5e5), deal(TODAY, 20, 9e6, source="related")]
    assert outcome(note(), *deals) == ("consensus", 11)
    assert outcome(note(), *deals, Clock(moment(ahead(1)))) == ("consensus", 13)  # Its 23rd day.
    assert outcome(note(), *deals[3:]) == ("consensus", 14)
    assert outcome(note(), *deals[4:]) == ("purchase_rate", 10)
    assert outcome(note(), *deals, *brokers(15, 19)) == ("consensus", 15)


def test_a_closed_day_carries_its_trades_as_a_spread():
    ledger = ledger_of([note(), deal(ahead(-2), 12, 6e6), flat(9, date=ahead(-2))])
    ledger.close(day(ahead(-2)))
    mark = republished(ledger, [flat(14)])["P"]
    assert mark.pu == pytest.approx(pu_at(100 * (1.14 * 1.12 / 1.09 - 1)), abs=1e-6)


def test_a_brokers_bid_and_ask_count_as_their_middle():
    sides = [quote(TODAY, "P", f, pu_at(12) + x, source="b") for f, x in (("bid", -2), ("ask", 2))]
    assert outcome(note(), *sides, *brokers(11, 15)) == ("consensus", 12)


def test_the_poll_drops_quotes_beyond_the_mean_absolute_deviation():
    polled = [note(), policy(credit={"consensus": "filtered_mean"})]
    # The mean is 13 and the mean deviation 1.5.
    assert outcome(*polled, *brokers(11.6, 12, 12.4, 16)) == ("consensus", 12)
    assert outcome(*polled, *brokers(11.6, 12))[0] == "thin_pool"


@pytest.mark.parametrize(
    ("consensus", "rate"), [("median", 12.4), ("filtered_mean", 12.2), ("matrix", 15)]
)
def test_each_consensus_gives_its_own_price_from_the_same_market(consensus, rate):
    market = [note(issuer="A", product="CDB"), note("Q", issuer="A", product="CDB"), flat(9)]
    market += [*brokers(11.6, 12, 12.4, 16, 17), deal(TODAY, 15, 2e6, "Q")]
    # The mean is 13.8 and the mean deviation 2.16, which keeps 12 and 12.4.
    mark = marks_of([policy(credit={"consensus": consensus}), *market])["P"]
    assert mark.pu == pytest.approx(pu_at(rate), abs=2e-6)


def test_market_terms_that_lack_a_curve_leave_no_price():
    assert (
        "no PRE curve" in marks_of([paper(), *brokers(120, 121, 122, field="percent")])["P"].reason
    )


def test_the_matrix_weighs_a_groups_sizeable_trades_of_the_same_tenor_and_seniority():
    groups = policy(credit={"issuers": {"A": {"group": "G"}, "B": {"group": "G"}}})
    book = [
        note(issuer="A", maturity=ahead(200), product="CDB"),
        note("FAR", issuer="A", maturity=ahead(600), product="CDB"),
        note("JUNIOR", issuer="A", product="LFSN"),
        note("Q", issuer="B", product="LF"),
        note("OTHER", issuer="C"),
    ]
    days = [ahead(-15), ahead(-3), TODAY]
    deals = [deal(days[0], 30, 9e6, "Q"), deal(days[1], 12, 3e6, "Q"), deal(TODAY, 16, 2e6, "Q")]
    deals += [deal(TODAY, 25, 9e5, "Q"), deal(TODAY, 20, 9e6, "OTHER")]
    market = [groups, *book, *deals, *(flat(9, date=each) for each in days)]
    assert outcome(*market) == ("issuer_matrix", 13.6)
    assert {outcome(*market, name=x)[0] for x in ("FAR", "JUNIOR")} == {"purchase_rate"}
    by_matrix = [policy(credit={"consensus": "matrix"}), *market[1:]]
    assert outcome(*by_matrix, name="Q") == ("issuer_matrix", 13.6)


def test_a_proxy_lends_its_spread_across_indexers():
    other = [paper("Q", rate=1), quote(TODAY, "Q", "rate", 2), flat(10)]
    assert outcome(note(proxy={"instrument": "Q", "premium": 0.5}), *other) == ("proxy", 12.75)
    pair = [paper(proxy={"instrument": "Q"}), paper("Q", percent=105, maturity=ahead(700))]
    mark = marks_of([*pair, quote(TODAY, "Q", "percent", 112), flat()])["P"]
    assert mark.pu == pytest.approx(997.520744, abs=1e-6)


@pytest.mark.parametrize(("percent", "marked"), [(100, 104), (106, 106), (115, 108)])
def test_a_rate_outside_its_ratings_band_takes_the_nearest_edge(percent, marked):
    bands = {
        "short": {"up_to_days": 126, "min_percent": 100, "max_percent": 101},
        "long": {"up_to_days": 504, "min_percent": 104, "max_percent": 108},
        "longer": {"up_to_days": 999, "min_percent": 120, "max_percent": 130},
    }
    rules = policy(credit={"issuers": {"A": {"rating": "AA"}}, "bands": {"AA": bands}})
    mark = marks_of([rules, paper(percent=percent, issuer="A", product="CDB"), flat()])["P"]
    assert (mark.source, mark.percent) == ("rate_band", marked)
    ratio = (1 + DAILY * percent / 100) / (1 + DAILY * marked / 100)
    assert mark.pu == pytest.approx(1000 * ratio**243, abs=1e-7)


def test_the_trustees_price_serves_a_debenture_and_not_a_cdb():
    told = quote(TODAY, "P", "price", pu_at(11), source="trustee")
    assert outcome(note(product="DEBENTURE"), told) == ("trustee_price", 11)
    assert outcome(note(product="CDB"), told) == ("purchase_rate", 10)


def test_a_purchase_keeps_the_spread_of_its_day():
    bought = note(purchase={"date": ahead(-2), "rate": 12})
    moved = round(100 * (1.14 * 1.12 / 1.09 - 1), 4)
    mark = marks_of([bought, flat(9, date=ahead(-2)), flat(20, date=ahead(-1)), flat(14)])["P"]
    assert (mark.source, round(mark.rate, 4), mark.estimated) == ("purchase_rate", moved, None)
    assert (
        "give purchase.spread" in marks_of([bought, flat(9, date=ahead(-1)), flat()])["P"].estimated
    )
    assert outcome(note(purchase={"date": LONG_AGO, "spread": 2}), flat(10))[1] == 12.2


def test_the_s_clause_holds_the_contracts_rate():
    assert outcome(note(early_redemption=True), *brokers(11, 12, 15)) == ("early_redemption", 10)


def test_an_issuers_call_is_the_maturity_until_it_has_passed():
    calls = events((ahead(-1), "call"), (ahead(126), "call"))
    mark = priced(note(schedule=calls), "rate", 8)
    assert mark.pu == pytest.approx(pu_at(8, maturity=ahead(126)), abs=1e-7)


@pytest.mark.parametrize(("polled", "covered"), [(12, 10), (9, 9)])
def test_a_dpge_is_guaranteed_up_to_the_cap_and_an_lf_beyond_it(polled, covered):
    pool = brokers(polled, polled, polled)
    assert outcome(note(product="DPGE", units=30_000), *pool) == ("guaranteed", covered)
    rules = policy(credit={"dpge_guarantee": 20e6})
    mark = marks_of([rules, note(product="DPGE", units=30_000), *pool])["P"]
    share = 20e6 / (30_000 * pu_at(10))
    assert mark.source == "guaranteed_and_consensus"
    assert mark.pu == pytest.approx(share * pu_at(covered) + (1 - share) * pu_at(polled), abs=1e-6)


def test_a_perpetual_weighs_each_coupon_by_the_chance_that_it_was_not_called():
    calls = {2031: 0.3, 2032: 0.5}
    schedule = events(*((f"{year}-02-06", "call", 100 * p) for year, p in calls.items()))
    lfsc = paper(
        indexer="SELIC", product="LFSC", maturity=None, interest_months=12, schedule=schedule
    )
    expected, alive, before = 0.0, 1.0, 0
    for year in range(2027, 2101):
        days, called = du(TODAY, f"{year}-02-06"), calls.get(year, 0)
        coupon = (1 + 1.1 * DAILY) ** (days - before) - 1
        expected += 1000 * alive * (coupon + called) / (1 + 1.3 * DAILY) ** days
        alive, before = alive * (1 - called), days
    mark = priced(lfsc, "percent", 130, flat(name="SELIC"))
    assert mark.pu == pytest.approx(expected, abs=1e-6)
    assert priced(lfsc, "price", mark.pu, flat(name="SELIC")).percent == 130


def test_a_convertible_is_its_debt_and_calls_on_the_share():
    right = {"underlying": "ABCD3", "shares": 20, "price": 50, "date": MATURITY}
    market = [flat(10), quote(TODAY, "ABCD3", "price", 48)]
    held, vol = note(conversion=right), quote(TODAY, "P", "vol", 30)
    d1, cdf = math.log(48 * 1.1 / 50) / 0.3 + 0.15, NormalDist().cdf
    call = 48 * cdf(d1) - 50 / 1.1 * cdf(d1 - 0.3)
    mark = priced(held, "rate", 12, *market, vol)
    assert mark.pu == pytest.approx(pu_at(12) + 20 * call, abs=1e-7)
    assert priced(held, "price", mark.pu, *market, vol).rate == 12
    assert "no vol quote for P" in priced(held, "rate", 12, *market).reason


@pytest.mark.parametrize("order", [1, -1])
def test_a_debenture_with_no_terms_takes_the_published_pu_and_says_so(order):
    ledger = Ledger()
    for each in [closing(TODAY, "D", "price", 987.5), closing(TODAY, "D", "percent", 120)][::order]:
        republished(ledger, [each])
    assert (ledger.latest["D"].pu, ledger.latest["D"].source) == (987.5, "published_pu_no_terms")
    ledger.close(day(TODAY))
    mark = republished(ledger, [Clock(moment(ahead(1)))])["D"]
    assert (mark.pu, mark.source, mark.stale) == (987.5, "last_pu_no_terms", True)


def test_a_payment_does_not_break_the_price_band():
    held = paper(start=ahead(-60), schedule=events((TODAY, "interest")))
    given = [held, *overnight(ahead(-60))]
    for date in (ahead(-1), TODAY):
        given += [flat(14.9, date=date), closing(date, "P", "percent", 115)]
    assert not [x for x in close_of(given).rows if getattr(x, "rule", "") == "price_band"]
    given[-1] = closing(TODAY, "P", "percent", 150)
    assert [x for x in close_of(given).rows if getattr(x, "rule", "") == "price_band"]


def test_a_di1_tick_reprices_only_paper_with_a_flow_in_its_segments():
    pillars = [quote(TODAY, x, "rate", 14) for x in ("DI1N26", "DI1F27", "DI1F28", "DI1F30")]
    book = [paper("SHORT", maturity=ahead(50)), paper("LONG", maturity=ahead(700)), note("FIXED")]
    quotes = [quote(TODAY, name, "percent", 120) for name in ("SHORT", "LONG")]
    ledger = ledger_of([*pillars, *book, *quotes])
    ledger.cycle()
    feed(ledger, [quote(f"{TODAY} 10:01", "DI1F30", "rate", 14.5)])
    cycle = ledger.cycle()
    assert ({row.instrument for row in cycle.rows}, cycle.repriced) == ({"DI1F30", "LONG"}, 2)


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_repeated_and_rebatched_events_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    names = [f"P{n}" for n in range(10)]
    given = [*HISTORY[-40:], curve(TODAY, "IPCA", {100: 8.0, 800: 7.0})]
    for name in names:
        proxy = rng.choice([None, {"instrument": rng.choice(names)}])
        product = rng.choice([{}, {"product": "DEBENTURE"}, {"product": "DPGE", "units": 60_000}])
        given.append(random_paper(rng, name, issuer=rng.choice("AB"), proxy=proxy, **product))
    for number in range(50):
        when, name = f"{rng.choice([ahead(-1), TODAY])} 10:{number:02}", rng.choice(names[:7])
        source = rng.choice(["ANBIMA", "x", "y", "z", "trustee"])
        given += rng.sample(
            [
                quote(
                    when, rng.choice(["DI1F27", "DI1F28", "DI1F30"]), "rate", rng.uniform(13, 15)
                ),
                quote(when, name, "rate", rng.uniform(1, 3), source=source),
                quote(when, name, "price", rng.uniform(800, 1100), source=source),
                trade(when, name, number, rng.uniform(800, 1100), rng.choice([10, 2000, 9000])),
                quote(when, "NO_TERMS", rng.choice(["price", "rate"]), 12),
            ],
            2,
        )
    batches = in_batches(rng, redelivered(rng, given, 30), 11)
    full = marks_of([*HISTORY, *given])
    assert live_marks(batches, first=HISTORY[:-40]) == timeless(full)
    assert all(hasattr(full[name], "pu") for name in names)


@pytest.mark.parametrize("seed", range(3))
def test_live_ticks_within_one_day_give_the_marks_of_a_full_recompute(seed):
    rng = random.Random(seed)
    names = [f"P{n}" for n in range(8)]
    given = [random_paper(rng, x, issuer="A", proxy={"instrument": "P0"}) for x in names]
    given += [*HISTORY[:-3], flat(7, "IPCA")]
    late = list(HISTORY[-3:])
    for number in range(30):
        when = f"{TODAY} 10:{number:02}"
        late.append(quote(when, rng.choice(["DI1F27", "DI1F29"]), "rate", rng.uniform(13, 15)))
        late.append(trade(when, rng.choice(names[:3]), number, rng.uniform(800, 1100), 3000))
    rng.shuffle(late)
    ledger = ledger_of(given)
    for each in late:
        republished(ledger, [each])
    assert timeless(ledger.latest) == timeless(marks_of([*given, *late]))
